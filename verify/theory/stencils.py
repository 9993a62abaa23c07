"""Statements about the stencils that are not summation identities. They are checked exactly."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import factorial, perm
from typing import Any

from solver.errors import InputError
from verify.identities.checking import Check
from verify.identities.grid import Stencils
from verify.identities.scalars import Scalar, as_fraction


def _exactly(stencil: Any, *arguments: Fraction) -> Fraction:
    return Fraction((Scalar.constant(0) + stencil(*map(Scalar, arguments))).value)


def taylor_remainder(
    coefficients: Sequence[Any], h: Any, stencils: Stencils | None = None
) -> Check:
    """Lemma 2.1 at x = 0, for the polynomial G with these coefficients, lowest first."""
    c, step = [as_fraction(value) for value in (*coefficients, 0, 0, 0)], as_fraction(h)
    values = [
        sum((a * (side * step) ** k for k, a in enumerate(c)), Fraction(0)) for side in (-1, 0, 1)
    ]
    discrete = _exactly((stencils or Stencils()).second_difference, *values, step)
    # The integral of z**m (1 - z)**3 over (0, 1) is 6 m! / (m + 4)!. Odd powers cancel.
    integral = sum(
        2 * perm(k, 4) * c[k] * step ** (k - 4) * Fraction(6 * factorial(k - 4), factorial(k))
        for k in range(4, len(c), 2)
    )
    right = discrete - step**2 / 6 * integral
    detail = f"G'' is {2 * c[2]}, and the stencil with its remainder gives {right}"
    return Check("2.1 Taylor remainder", 2 * c[2] == right, False, detail)


def convection_consistency(
    value: Any, slope: Any, h: Any, stencils: Stencils | None = None
) -> Check:
    """(3.12): a second-order form of u u_x is exact for a linear u."""
    u, u_x, step = map(as_fraction, (value, slope, h))
    neighbours = [u + side * step * u_x for side in (-1, 0, 1)]
    discrete = _exactly((stencils or Stencils()).convection, *neighbours, step)
    detail = f"u u_x is {u * u_x}, and the stencil gives {discrete}"
    return Check("(3.12) convection is consistent", discrete == u * u_x, False, detail)


def convection_bound(u: Sequence[Any], e: Sequence[Any], stencils: Stencils | None = None) -> Check:
    """Lemma 4.7: |⟨R₄, e⟩| <= (c0 / 2) ‖e‖² on (0, 1), with c0 the largest slope of u.

    The paper's c0 also bounds |u|, so this is the sharper statement.
    """
    u, e = [as_fraction(value) for value in u], [as_fraction(value) for value in e]
    if len(u) != len(e) or len(u) < 3 or any((u[0], u[-1], e[0], e[-1])):
        raise InputError("u and e must have the same length, at least 3, and be zero at both ends")
    h, delta = Fraction(1, len(u) - 1), (stencils or Stencils()).difference
    R4 = [
        -(
            e[j] * _exactly(delta, u[j - 1], u[j + 1])
            + _exactly(delta, e[j - 1] * u[j - 1], e[j + 1] * u[j + 1])
        )
        / (6 * h)
        for j in range(1, len(u) - 1)
    ]
    left = abs(h * sum(r * value for r, value in zip(R4, e[1:-1], strict=True)))
    bound = max(abs(b - a) for a, b in pairwise(u)) / 2 * sum(value**2 for value in e)
    return Check("4.7 convection bound", left <= bound, False, f"{left} against the bound {bound}")
