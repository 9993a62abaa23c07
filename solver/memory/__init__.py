"""The memory term: the tabulated kernel, its weights, and the history sum."""
