"""Studies over many parameter values."""
