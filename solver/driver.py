"""Where problem, kernel, mesh and history meet."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import arguments, mesh
from solver.errors import InputError, VmmsWarning
from solver.interfaces import Array, KernelLike, ProblemLike
from solver.kernels import as_kernel
from solver.memory.table import depth_for, tabulate
from solver.solution import Solution
from solver.stepping.forcing import RULES

HISTORIES = ("auto", "direct", "fast")
ITERATIONS = ("newton", "fixed-point")
MEMORY_LIMIT = 4 * 2**30
_FAST_FROM = 65
# Rows of J values that the march needs besides the levels it stores.
_WORKING_ROWS = 1000


def solve(
    problem: ProblemLike,
    N: int | None = None,
    J: int = 128,
    *,
    grading: float = 1.0,
    t: ArrayLike | None = None,
    forcing: str = "average",
    history: str = "auto",
    keep: str = "all",
    iteration: str = "newton",
    tolerance: float = 1e-14,
    max_iterations: int = 300,
    observe: Callable[[Array, Array], None] | None = None,
) -> Solution:
    """Run scheme (3.19)-(3.22) with J cells, on N graded steps or on the times `t`.

    forcing: "average" (5.1), "midpoint" or "trapezoid".
    history: "direct" costs O(N²), "fast" O(N log N), and "auto" picks the faster one.
    keep: "all" levels, or only the "last".
    iteration: "newton" or "fixed-point", to a `tolerance` relative to the size of the solution.
    observe: called as observe(t, U) with each run of new levels; it must copy what it keeps.
    """
    check_problem(problem)
    time_mesh = _time_mesh(problem, N, grading, t)
    J = arguments.count("J", J, 2)
    arguments.choice("forcing", forcing, RULES)
    arguments.choice("history", history, HISTORIES)
    kept = time_mesh.N + 1 if arguments.choice("keep", keep, ("all", "last")) == "all" else 1
    settings = (
        arguments.choice("iteration", iteration, ITERATIONS) == "newton",
        arguments.positive("tolerance", tolerance),
        arguments.count("max_iterations", max_iterations, 1),
    )
    _check_memory(time_mesh.N, J, kept + time_mesh.N * (history == "direct"))

    # Numba is slow to import, so it waits until the arguments are known to be good.
    from solver.stepping.implicit import Iteration
    from solver.stepping.run import levels

    kernel = as_kernel(problem.kernel)
    depth = depth_for(time_mesh.end, time_mesh.shortest_step)
    table = tabulate(kernel, time_mesh.end, depth)
    safe_gaps = _choose_history(history, kernel, time_mesh, depth)
    if not safe_gaps.size:
        _check_memory(time_mesh.N, J, kept + time_mesh.N)
    x, U, filled = np.linspace(0, problem.L, J + 1), np.empty((kept, J + 1)), 0
    for times, rows in levels(
        problem, time_mesh, x, forcing, table, safe_gaps, Iteration(*settings)
    ):
        if observe is not None:
            observe(times, rows)
        if keep == "all":
            U[filled : filled + times.size] = rows
            filled += times.size
    U[-1] = rows[-1]
    kept_times = time_mesh.levels(time_mesh.N + 1 - kept, time_mesh.N)
    return Solution(kept_times, x, U, "fast" if safe_gaps.size else "direct")


def weights(kernel: KernelLike | Callable[..., Any], t: ArrayLike) -> Array:
    """The lower triangular matrix with w_ns of (2.3) in row n - 1 and column s - 1."""
    time_mesh = mesh.from_times(t)
    if 8 * time_mesh.N**2 > MEMORY_LIMIT:
        raise InputError(f"the weights of {time_mesh.N} steps exceed the memory limit of 4 GiB")

    from solver.memory.quadrature import fill_weights

    depth = depth_for(time_mesh.end, time_mesh.shortest_step)
    matrix = np.zeros((time_mesh.N, time_mesh.N))
    table = tabulate(as_kernel(kernel), time_mesh.end, depth)
    fill_weights(table, time_mesh.levels(0, time_mesh.N), matrix)
    return matrix


def check_problem(problem: object) -> None:
    """Refuse anything that is not a problem."""
    if not hasattr(problem, "f_average"):
        raise InputError(
            f"problem must come from mms.manufacture, mms.define or solver.Problem; got {problem!r}"
        )


def _time_mesh(
    problem: ProblemLike, N: int | None, grading: float, t: ArrayLike | None
) -> mesh.Mesh:
    if t is None:
        if N is None:
            raise InputError("give the number of steps N, or an array of times t")
        return mesh.graded(N, grading, problem.T)
    if N is not None or grading != 1:
        raise InputError("give either N and grading, or an array of times t, not both")
    given = mesh.from_times(t)
    if given.end > problem.T * (1 + 1e-12):
        raise InputError(f"the mesh ends at {given.end:g}, after the problem's T = {problem.T:g}")
    return given


def _check_memory(N: int, J: int, stored_rows: int) -> None:
    needed = 8 * (J + 1) * (stored_rows + min(_WORKING_ROWS, 200 + 4 * N))
    if needed > MEMORY_LIMIT:
        raise InputError(
            f"N = {N} and J = {J} need more memory than the limit of 4 GiB; "
            "lower them, or keep only the last level and use the fast history"
        )


def _choose_history(history: str, kernel: KernelLike, time_mesh: mesh.Mesh, depth: int) -> Array:
    """The gaps from which the past may be compressed; none for the direct history."""
    from solver.memory.interpolation import safe_gaps_of

    if history == "direct" or (history == "auto" and time_mesh.N < _FAST_FROM):
        return np.empty(0)
    safe_gaps = safe_gaps_of(kernel, time_mesh.end, depth)
    # Where even short intervals need a long gap, the kernel has a kink or a jump at that lag.
    rough_lag = safe_gaps[min(safe_gaps.size - 1, 60)]
    if rough_lag < time_mesh.end / 1000:
        return safe_gaps
    outcome = "using the direct history" if history == "auto" else "it sums shorter lags directly"
    warnings.warn(
        f"the fast history cannot reach its tolerance near t = {rough_lag:.3g}, where the kernel "
        f"is not smooth; {outcome}",
        VmmsWarning,
        stacklevel=3,
    )
    return np.empty(0) if history == "auto" else safe_gaps
