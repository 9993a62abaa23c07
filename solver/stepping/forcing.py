"""The three choices of f^{n-1/2} in (2.6)."""

import numpy as np

from solver.errors import InputError
from solver.interfaces import Array, ProblemLike

RULES = ("average", "midpoint", "trapezoid")


def step_forcing(problem: ProblemLike, rule: str, x: Array, t: Array) -> Array:
    """f^{n-1/2} at the nodes x, one row for each step of t."""
    column, shape = t[:, None], (t.size - 1, x.size)
    if rule == "average":
        values = problem.f_average(x, column[:-1], column[1:])
    elif rule == "midpoint":
        values = problem.f(x, (column[:-1] + column[1:]) / 2)
    else:
        at_levels = problem.f(x, column)
        if t[0] == 0 and not np.isfinite(at_levels[0]).all():
            raise InputError(
                "the trapezoid rule needs f at t = 0, where this f is infinite or undefined; "
                "use the average or the midpoint forcing"
            )
        values = (at_levels[:-1] + at_levels[1:]) / 2
    if not np.isfinite(values).all():
        n, j = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"f is not finite at x = {x[j]:g}, between t = {t[n]:g} and t = {t[n + 1]:g}"
        )
    return np.require(
        values if values.shape == shape else np.broadcast_to(values, shape), float, ["C", "W"]
    )
