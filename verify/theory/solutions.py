"""Statements about computed and exact solutions: Lemma 4.5 and Theorems 4.1, 4.2 and 4.4."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import solver
from solver.arguments import choice
from solver.errors import InputError
from solver.interfaces import Array, ProblemLike
from solver.stepping.forcing import RULES
from verify.identities.checking import Check
from verify.studies.prediction import predict
from verify.theory.weights import Weights, weight_matrix

StepSolver: TypeAlias = Callable[[Array, Array, float, float, float], Array]
"""function(guess, known, tau, a, h) that solves V + tau (V V_x - a V_xx) = known for V."""


def _grid(problem: ProblemLike, t: ArrayLike, U: ArrayLike) -> tuple[Array, Array, Array]:
    times, levels = np.asarray(t, dtype=float), np.asarray(U, dtype=float)
    if levels.ndim != 2 or levels.shape[0] != times.size or min(levels.shape) < 2:
        raise InputError(
            f"U must have one row for each of the {times.size} times; got {levels.shape}"
        )
    return times, np.linspace(0, problem.L, levels.shape[1]), levels


def _forcing(problem: ProblemLike, rule: str, x: Array, t: Array) -> Array:
    before, after = t[:-1, None], t[1:, None]
    if choice("forcing", rule, RULES) == "average":
        return problem.f_average(x, before, after)
    if rule == "midpoint":
        return problem.f(x, (before + after) / 2)
    return (problem.f(x, before) + problem.f(x, after)) / 2


def _residual(
    problem: ProblemLike, t: Array, x: Array, U: Array, rule: str, weights: Weights
) -> tuple[Array, Array]:
    """The residual of (3.19)-(3.20), and the size of its operands, with no code of the march."""
    k, h = np.diff(t), x[1]
    bar = np.vstack([U[1], (U[2:] + U[1:-1]) / 2])
    left, centre, right = bar[:, :-2], bar[:, 1:-1], bar[:, 2:]
    rate = np.diff(U[:, 1:-1], axis=0) / k[:, None]
    convection = (centre * (right - left) + right**2 - left**2) / (6 * h)
    quadrature = weight_matrix(weights, problem.kernel, t)[1] * k
    memory = quadrature @ (left - 2 * centre + right) / h**2
    f = _forcing(problem, rule, x[1:-1], t)
    peak = np.maximum(np.abs(U[1:]), np.abs(U[:-1])).max(axis=1)
    size = peak / k + peak**2 / h + np.abs(quadrature) @ peak / h**2 + np.abs(f).max(axis=1)
    return rate + convection - memory - f, size


def _norms(levels: Array, h: float) -> Array:
    return np.asarray(np.sqrt(h) * np.hypot.reduce(levels, axis=1, initial=0))


def scheme_residual(
    problem: ProblemLike,
    t: ArrayLike,
    U: ArrayLike,
    *,
    forcing: str = "average",
    tolerance: float = 1e-11,
) -> Check:
    """Theorem 4.1: the levels U[n, j] satisfy (3.19)-(3.22), relative to the operands."""
    times, x, levels = _grid(problem, t, U)
    residual, size = _residual(problem, times, x, levels, forcing, solver.weights)
    data = [
        levels[0, 1:-1] - problem.u0(x[1:-1]),
        levels[1:, [0, -1]] - problem.boundary(times[1:]),
    ]
    data_gap = max(np.abs(gap).max() for gap in data) / (np.abs(levels).max() + 1e-300)
    gaps = np.append(data_gap, np.abs(residual).max(axis=1) / (size + 1e-300))
    step = int(np.argmax(gaps))
    place = f"step {step}" if step else "the initial or boundary data"
    detail = f"the largest relative residual is {gaps[step]:.1e}, in {place}"
    return Check("Theorem 4.1 residual", bool(gaps[step] <= tolerance), False, detail)


def stability(
    problem: ProblemLike, t: ArrayLike, U: ArrayLike, *, forcing: str = "average"
) -> Check:
    """Theorem 4.2: ‖U^n‖ <= ‖U^0‖ + 2 Σ k_l ‖f^{l-1/2}‖ at every level."""
    times, x, levels = _grid(problem, t, U)
    if np.abs(problem.boundary(times)).max() > 1e-13 * np.abs(levels).max():
        raise InputError("Theorem 4.2 needs zero boundary values, and this problem has others")
    norms = _norms(levels[:, 1:-1], x[1])
    forcing_norms = _norms(_forcing(problem, forcing, x[1:-1], times), x[1])
    bounds = norms[0] + 2 * np.cumsum(np.diff(times) * forcing_norms)
    n = int(np.argmax(norms[1:] - bounds))
    holds = bool(np.all(norms[1:] <= bounds * (1 + 1e-12)))
    detail = f"at level {n + 1} the norm is {norms[n + 1]:.6g} and the bound is {bounds[n]:.6g}"
    return Check("Theorem 4.2 stability", holds, False, detail)


def truncation_sum(
    problem: Any,
    *,
    grading: Any = "auto",
    forcing: str = "average",
    weights: Weights = solver.weights,
) -> Check:
    """Lemma 4.5: with u put into the scheme, Σ k_n ‖R^{n-1/2}‖ falls like K_L + h².

    The rate is taken from N = 256 to 512, with J = 4N. The sum is that of the whole residual
    R₁ + R₂, which is what the convergence proof uses.
    """
    prediction = predict(problem, grading, forcing)
    if not hasattr(problem, "exact") or prediction.time.order is None:
        raise InputError("Lemma 4.5 needs a manufactured problem whose sigma can be derived")
    sums = []
    for N in (256, 512):
        t, x = (
            solver.graded_mesh(N, prediction.grading, problem.T),
            np.linspace(0, problem.L, 4 * N + 1),
        )
        residual, _ = _residual(problem, t, x, problem.exact(x, t[:, None]), forcing, weights)
        sums.append(float(np.diff(t) @ _norms(residual, x[1])))
    rate = math.log2(sums[0] / sums[1]) if sums[1] > 0 else math.nan
    bound_rate = prediction.time.order - prediction.time.shortfall(256, 512)
    detail = f"the sum falls at rate {rate:.2f}, and its bound at rate {bound_rate:.2f}"
    return Check("4.5 truncation sum", rate >= bound_rate - 0.05, False, detail)


def _newton(guess: Array, known: Array, tau: float, a: float, h: float) -> Array:
    from solver.stepping.implicit import WORK_ROWS, Iteration, iterate_from

    V, work = guess.copy(), np.zeros((WORK_ROWS, known.size))
    residual = iterate_from(V, known.copy(), tau, a, h, Iteration(True, 1e-14, 300), work)
    return V if residual == 0 else np.full_like(V, np.nan)


def uniqueness(
    known: ArrayLike,
    k: float,
    *,
    kernel: Any = None,
    guesses: int = 8,
    step_solver: StepSolver = _newton,
) -> Check:
    """Theorem 4.4: on a step of length k, different starting guesses reach one solution.

    `known` is the right side W of the step's equation, at the J + 1 nodes of (0, 1). The guesses
    are drawn from the ball that holds every solution, by the proof of Theorem 4.1.
    """
    interior = np.array(known, dtype=float)[1:-1]
    own_share = k * float(solver.weights(kernel or solver.abel(0.5), [0, k])[0, 0])
    directions = np.random.default_rng(0).normal(size=(guesses, interior.size))
    radius = float(np.hypot.reduce(interior, initial=0))
    starts = [0 * interior, *(radius * d / np.linalg.norm(d) for d in directions)]
    h = 1 / (interior.size + 1)
    roots = np.array(
        [step_solver(np.pad(start, 1), interior, k / 2, own_share, h) for start in starts]
    )
    spread = float(np.ptp(roots, axis=0).max())
    detail = f"{len(starts)} guesses end {spread:.1e} apart"
    return Check("Theorem 4.4 uniqueness", spread <= 1e-10 * radius + 1e-300, False, detail)
