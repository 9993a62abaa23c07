"""A kernel as a piecewise polynomial, which compiled code can evaluate and integrate exactly.

Panels halve towards t = 0 and are bisected until the kernel is resolved to rounding. So every
kernel costs the same in the march, however slow its formula is.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import NDArray

from solver.errors import AccuracyError, InputError
from solver.interfaces import Array, KernelLike
from solver.memory.chebyshev import to_series

SAMPLES = 20
TERMS = 24
CENTRE, INVERSE_RADIUS = TERMS, TERMS + 1
OCTAVES_BELOW_SHORTEST_STEP = 60

_NODES = -np.cos(np.linspace(0, np.pi, SAMPLES))
_TO_CHEBYSHEV = to_series(_NODES).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, SAMPLES - 1 - k)) for k in range(SAMPLES)]
)
_MOST_PANELS = 50_000
_FIRST_SPLIT = 32


class KernelTable(NamedTuple):
    """Row p holds a polynomial on panel p, mapped to (-1, 1), then its centre and 1/radius."""

    edges: Array
    beta: Array
    second_antiderivative: Array
    mass: Array
    """The integral of |beta| from 0 to each edge."""
    head: float
    """The integral of beta from 0 to the first edge."""


def depth_for(T: float, shortest_step: float) -> int:
    """Octaves from T down to the shortest step, rounded up so that runs can share a table."""
    return 16 * math.ceil((math.log2(T) - math.log2(shortest_step) + 1) / 16)


@lru_cache(maxsize=16)
def tabulate(kernel: KernelLike, T: float, depth: int) -> KernelTable:
    """The table of `kernel` on (0, T], for steps no shorter than T / 2**depth."""
    octaves = np.ldexp(T, -np.arange(depth + OCTAVES_BELOW_SHORTEST_STEP + 1))
    uniform = np.linspace(0, T, _FIRST_SPLIT + 1)[1:]
    edges = np.unique([*octaves[octaves > 1e-300], *uniform, *kernel.breakpoints(T)])
    edges, series, error, size = _resolve(kernel, edges)
    head = kernel.integral(float(edges[0]))
    mass = abs(head) + np.concatenate([[0], np.cumsum(size * np.diff(edges))])
    lost = error * np.diff(edges)
    if lost.sum() > 1e-11 * mass[-1]:
        raise AccuracyError(
            f"the kernel cannot be integrated to 1e-11 near t = {edges[lost.argmax()]:.6g}: "
            "it is unbounded or noisy there"
        )
    beta = series @ _TO_POWERS
    twice = _integrate_twice(beta, edges, head)
    return KernelTable(edges, _rows(beta, edges), _rows(twice, edges), mass, head)


def _resolve(kernel: KernelLike, edges: Array) -> tuple[Array, Array, Array, Array]:
    """Bisect panels. Return their edges, Chebyshev series, errors and mean |beta|."""
    lower, upper = edges[:-1], edges[1:]
    earlier_error = np.full(lower.size, np.inf)
    finished: list[tuple[Array, ...]] = []
    while lower.size:
        if lower.size + sum(part[0].size for part in finished) > _MOST_PANELS:
            raise AccuracyError(
                f"the kernel oscillates too fast, or is too noisy, near t = {np.median(lower):.3g}"
            )
        values = _sample(kernel, lower, upper)
        series = values @ _TO_CHEBYSHEV
        error = np.abs(series[:, -2:]).max(axis=1)
        done = _is_resolved(values, error, earlier_error, (upper - lower) / upper)
        finished.append((lower[done], series[done], error[done], np.abs(values[done]).mean(axis=1)))
        middle = (lower + upper)[~done] / 2
        lower, upper = np.append(lower[~done], middle), np.append(middle, upper[~done])
        earlier_error = np.tile(error[~done], 2)
    lower, series, error, size = (np.concatenate(column) for column in zip(*finished, strict=True))
    order = lower.argsort()
    return np.append(lower[order], edges[-1]), series[order], error[order], size[order]


def _sample(kernel: KernelLike, lower: Array, upper: Array) -> Array:
    t = lower[:, None] + (upper - lower)[:, None] * (_NODES + 1) / 2
    values = kernel(t.ravel()).reshape(t.shape)
    if not np.isfinite(values).all():
        raise InputError(f"the kernel is not finite at t = {t[~np.isfinite(values)].max():.6g}")
    return values


def _is_resolved(
    values: Array, error: Array, earlier_error: Array, width: Array
) -> NDArray[np.bool_]:
    size = np.abs(values).max(axis=1)
    # Rounding t itself moves beta by this much, so no bisection can do better.
    conditioning = 4e-16 * np.ptp(values, axis=1) / width
    is_noise = (error < 1e-12 * size) & (error > earlier_error / 8)
    accurate = (error <= 2e-14 * size + conditioning + 1e-300) | is_noise
    # Weights are accurate relative to beta on their own cells, so follow a steep fall.
    falls = (np.abs(values[:, -1]) < 1e-3 * size) & (width > 1e-6) & (size > 1e-280)
    return np.asarray((accurate & ~falls) | (width < 1e-15))


def _integrate_twice(beta: Array, edges: Array, head: float) -> Array:
    radius = np.diff(edges)[:, None] / 2
    result = beta
    for start in (head, head * edges[0]):
        result = np.asarray(polynomial.polyint(result * radius, lbnd=-1, axis=1), dtype=float)
        result[:, 0] += start + np.append(0, np.cumsum(result.sum(axis=1))[:-1])
    return result


def _rows(coefficients: Array, edges: Array) -> Array:
    rows = np.zeros((edges.size - 1, TERMS + 2))
    rows[:, : coefficients.shape[1]] = coefficients
    rows[:, CENTRE] = (edges[:-1] + edges[1:]) / 2
    rows[:, INVERSE_RADIUS] = 2 / np.maximum(np.diff(edges), 1e-307)
    return rows
