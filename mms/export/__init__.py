"""u, f and its step average as code for other solvers."""
