"""The solvers that a study can run: ours, a Python function, a file, or a program."""
