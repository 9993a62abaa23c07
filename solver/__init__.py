"""The graded-mesh Crank-Nicolson product-integration scheme of Qiu, Xiao and Li."""

from solver.driver import solve, weights
from solver.errors import AccuracyError, ConvergenceError, InputError, VmmsError, VmmsWarning
from solver.kernels import Kernel, abel
from solver.mesh import graded_mesh
from solver.problem import Problem
from solver.solution import Solution

__all__ = [
    "AccuracyError",
    "ConvergenceError",
    "InputError",
    "Kernel",
    "Problem",
    "Solution",
    "VmmsError",
    "VmmsWarning",
    "abel",
    "graded_mesh",
    "solve",
    "weights",
]
