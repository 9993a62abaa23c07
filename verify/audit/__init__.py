"""The audit of a new kernel."""
