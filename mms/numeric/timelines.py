"""Time factors as numbers: their values, and their means over steps.

Each method returns one row for each time. There is one column, or, for a factor that also
depends on space, one for each point.
"""

from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np

from mms.numeric.interpolant import Interpolant, Sampler, gauss_in_log
from solver.interfaces import Array

NEGLIGIBLE = 2.0**-56
"""Below this fraction of an interval, a bounded function adds nothing to its integral."""


class Timeline(Protocol):
    def at(self, times: Array) -> Array: ...

    def average(self, starts: Array, ends: Array) -> Array: ...


class PowerSum:
    """The sum of coefficients * t**exponents, with exact means."""

    def __init__(self, coefficients: Array, exponents: Array, raised: Array) -> None:
        """`raised` is exponents + 1, rounded once: it may be far smaller than they are."""
        self._coefficients, self._exponents, self._raised = coefficients, exponents, raised

    def at(self, times: Array) -> Array:
        with np.errstate(all="ignore"):
            return times[:, None] ** self._exponents @ self._coefficients[:, None]

    def average(self, starts: Array, ends: Array) -> Array:
        """t1**p (1 - (t0/t1)**(p + 1)) / ((p + 1) (1 - t0/t1)), with no digits lost."""
        share = ((ends - starts) / ends)[:, None]
        with np.errstate(all="ignore"):
            log_ratio = np.where(share < 0.5, np.log1p(-share), np.log(starts / ends)[:, None])
            growth = -np.expm1(self._raised * log_ratio) / self._raised
            growth = np.where(self._raised == 0, -log_ratio, growth)
            means = ends[:, None] ** self._exponents * growth / share
            return np.asarray(means @ self._coefficients[:, None])


class Tabulated:
    """Any time factor, integrated through its interpolant."""

    def __init__(
        self,
        table: Interpolant,
        head: Callable[[float], Array],
        at_zero: Callable[[], Array],
        sample: Sampler | None = None,
    ) -> None:
        """`head` integrates from 0. Values come from `sample` if that is cheap enough to give."""
        self.table, self.head, self._at_zero, self._sample = table, cache(head), at_zero, sample

    def at(self, times: Array) -> Array:
        later = times > 0
        if later.all():
            return self._sample(times)[0] if self._sample else self.table.at(times)
        initial = self._at_zero()
        if not later.any():
            return np.tile(initial, (times.size, 1))
        values = self.at(times[later])
        result = np.empty((times.size, values.shape[1]))
        result[later], result[~later] = values, initial
        return result

    def average(self, starts: Array, ends: Array) -> Array:
        table, from_zero = self.table, starts == 0
        floor = table.floor(NEGLIGIBLE * ends[from_zero].min()) if from_zero.any() else 0.0
        lower = np.where(from_zero, floor, starts)
        table.cover(float(lower.min()), float(ends.max()))
        # Cut each step at the panel edges inside it.
        first = table.panel_of(lower)
        pieces = table.panel_of(ends) - first + 1
        rows = np.repeat(np.arange(ends.size), pieces)
        panel = first[rows] + np.arange(rows.size) - (np.cumsum(pieces) - pieces)[rows]
        left, right = table.edges[panel], table.edges[panel + 1]
        is_last = np.append(rows[1:] != rows[:-1], True)
        a, b = np.maximum(lower[rows], left), np.where(is_last, ends[rows], right)
        is_short = (np.log(b / a) < np.log(right / left) / 200).all()
        times, weights = gauss_in_log(a, b, 4 if is_short else 16)
        weights /= (ends - starts)[rows, None]
        means = table.sums(rows.repeat(times.shape[1]), times.ravel(), weights.ravel(), ends.size)
        if floor and table.sizes(np.array([floor]))[0] > 100 * np.nanmin(np.abs(means[from_zero])):
            means[from_zero] += self.head(floor) / ends[from_zero, None]
        return means


class Rate:
    """A time derivative. Where it may be singular, its mean is a difference quotient."""

    def __init__(
        self, derivative: Timeline, rise: Callable[[Array, Array], Array], breaks: list[float]
    ) -> None:
        self.at = derivative.at
        self._derivative, self._rise, self._rough = derivative, rise, np.array([0.0, *breaks])

    def average(self, starts: Array, ends: Array) -> Array:
        steps = ends - starts
        distance = np.abs((starts + ends)[:, None] / 2 - self._rough).min(axis=1)
        near = distance < np.maximum(steps, 1e-4 * ends)
        if not near.any():
            return self._derivative.average(starts, ends)
        quotients = self._rise(starts[near], ends[near]) / steps[near, None]
        result = np.empty((steps.size, quotients.shape[1]))
        result[near] = quotients
        if not near.all():
            result[~near] = self._derivative.average(starts[~near], ends[~near])
        return result
