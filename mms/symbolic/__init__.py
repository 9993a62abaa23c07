"""Exact mathematics: calculus, convolutions in closed form, and behaviour at t = 0."""
