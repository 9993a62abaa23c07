"""Problems given by Python functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import arguments
from solver.callables import mean_over, on_array
from solver.errors import InputError
from solver.interfaces import Array, KernelLike
from solver.kernels import as_kernel


class Problem:
    """u_t + u u_x - beta * u_xx = f on (0, L) x (0, T], from plain functions.

    `u0(x)`, `f(x, t)` and `f_average(x, t0, t1)` are called with an array x and one time.
    Without `f_average`, step averages come from adaptive quadrature of `f`. `boundary(t)`
    returns u(0, t) and u(L, t), which are zero by default.
    """

    def __init__(
        self,
        u0: Callable[..., Any],
        f: Callable[..., Any],
        kernel: KernelLike | Callable[..., Any],
        *,
        L: float = 1.0,
        T: float = 1.0,
        f_average: Callable[..., Any] | None = None,
        boundary: Callable[[float], tuple[float, float]] | None = None,
    ) -> None:
        if not (callable(u0) and callable(f)):
            raise InputError("u0 and f must be functions; mms.define takes formulas")
        self.L = arguments.positive("L", L)
        self.T = arguments.positive("T", T)
        self.kernel = as_kernel(kernel)
        self._u0, self._f, self._f_average, self._boundary = u0, f, f_average, boundary

    def u0(self, x: ArrayLike) -> Array:
        """The initial value."""
        return on_array("u0", self._u0, x)

    def f(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The forcing at one time, or at a column of times."""
        return _time_by_time(lambda time: self._f_at(x, time), t)

    def f_average(self, x: ArrayLike, t0: ArrayLike, t1: ArrayLike) -> Array:
        """The mean of the forcing over one step, or over a column of steps."""

        def average(start: float, end: float) -> Array:
            if self._f_average is not None:
                return on_array("f_average", self._f_average, x, start, end)
            return mean_over("f", lambda time: self._f_at(x, time), start, end)

        return _time_by_time(average, t0, t1)

    def boundary(self, t: ArrayLike) -> Array:
        """u(0, t) and u(L, t), along a last axis of length 2."""
        if self._boundary is None:
            return np.zeros((*np.shape(t), 2))
        return _time_by_time(self._boundary, t)

    def _f_at(self, x: ArrayLike, t: float) -> Array:
        try:
            return on_array("f", self._f, x, t)
        except ZeroDivisionError:
            return np.full(np.shape(x), np.inf)


def _time_by_time(function: Callable[..., Any], *times: ArrayLike) -> Array:
    columns = [np.ravel(column).tolist() for column in times]
    rows = np.array([function(*row) for row in zip(*columns, strict=True)], dtype=float)
    return rows if np.ndim(times[0]) else rows[0]
