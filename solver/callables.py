"""Evaluate and integrate plain Python functions, of which only point values are known."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.errors import AccuracyError, InputError
from solver.interfaces import Array

_LOG_OF_SMALLEST = -680.0
_PANEL_IN_LOG = 20.0
_TOLERANCE = 1e-11


def on_array(name: str, function: Callable[..., Any], points: ArrayLike, *rest: float) -> Array:
    """function(points, *rest), also if it only takes scalars or returns a constant."""
    array = np.asarray(points, dtype=float)
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(array, *rest))
        except (TypeError, ValueError):
            values = _one_by_one(name, function, array, rest)
    if np.iscomplexobj(values):
        raise InputError(f"{name} returned complex values")
    try:
        return np.array(np.broadcast_to(values, array.shape), dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must return one number for each point: got shape {values.shape} "
            f"for points of shape {array.shape}"
        ) from None


def _one_by_one(
    name: str, function: Callable[..., Any], points: Array, rest: tuple[float, ...]
) -> Array:
    values = []
    for point in points.ravel().tolist():
        try:
            values.append(function(point, *rest))
        except (ArithmeticError, TypeError, ValueError) as error:
            place = ", ".join(f"{value:g}" for value in (point, *rest))
            raise InputError(f"{name}({place}) raised {error!r}") from error
    return np.reshape(values, points.shape)


def mean_over(name: str, function: Callable[[float], Array], lower: float, upper: float) -> Array:
    """The mean of `function` over (lower, upper); it may be singular at t = 0."""
    if lower > 0:
        return _mean(name, function, lower, upper)
    return _integral_from_zero(name, function, upper) / upper


def _mean(name: str, function: Callable[[float], Array], lower: float, upper: float) -> Array:
    from scipy.integrate import quad_vec

    def on_unit_interval(s: float) -> Array:
        return function(lower + s * (upper - lower))

    value, error = quad_vec(on_unit_interval, 0, 1, epsrel=1e-13, norm="max", limit=200)
    size = max(np.abs(value).max(), *(np.abs(on_unit_interval(s)).max() for s in (0.1, 0.7)))
    if error > 10 * _TOLERANCE * size:
        raise AccuracyError(f"{name} is too rough to integrate accurately; give it as a formula")
    return np.asarray(value)


def _integral_from_zero(name: str, function: Callable[[float], Array], upper: float) -> Array:
    """Integrate panel by panel in log t, and sum what doubles cannot reach as a power law."""

    def in_log(y: float) -> Array:
        return np.asarray(np.exp(y) * function(float(np.exp(y))))

    top = float(np.log(upper))
    width = min(_PANEL_IN_LOG, max(top - _LOG_OF_SMALLEST, 4.0) / 4)
    parts: list[Array] = []
    while len(parts) < 3 or top - width > _LOG_OF_SMALLEST:
        parts.append(width * _mean(name, in_log, top - width, top))
        top -= width
        total = np.sum(parts, axis=0)
        if not np.isfinite(total).all():
            raise InputError(f"{name} is not finite, or not integrable, near t = 0")
        if np.abs(in_log(top)).max() <= 1e-17 * np.abs(total).max():
            return np.asarray(total)
    return np.asarray(total + _power_law_tail(name, parts[-3:], float(np.abs(total).max())))


def _power_law_tail(name: str, parts: list[Array], size: float) -> Array:
    first, second, third = (float(np.abs(part).max()) for part in parts)
    if third >= second * (1 - 1e-9):
        raise InputError(f"{name} is not integrable at t = 0")
    factor, earlier_factor = third / (second - third), second / (first - second)
    if abs(factor - earlier_factor) * third > _TOLERANCE * (size + factor * third):
        raise AccuracyError(
            f"{name} is too singular at t = 0 to be integrated from its values; "
            "give it as a formula, or supply its integral"
        )
    return factor * parts[-1]
