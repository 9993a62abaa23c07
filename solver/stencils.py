"""The difference operators of Section 2.2, as plain functions of neighbouring values.

They work on floats, arrays, fractions and symbols. The march inlines these very functions, and
the lemmas are proved on them.
"""

from typing import Any


def difference(left: Any, right: Any) -> Any:
    """Δ, Δ₊ or Δ₋, according to which two neighbours are passed."""
    return right - left


def mean(left: Any, centre: Any, right: Any) -> Any:
    """∇W_j = (W_{j-1} + W_j + W_{j+1}) / 3."""
    return (left + centre + right) / 3


def second_difference(left: Any, centre: Any, right: Any, h: Any) -> Any:
    """δ_x² W_j = (Δ₊W_j - Δ₋W_j) / h²."""
    return (difference(centre, right) - difference(left, centre)) / (h * h)


def convection(left: Any, centre: Any, right: Any, h: Any) -> Any:
    """∇W_j Δ_x W_j, the form (3.12) of u u_x."""
    return mean(left, centre, right) * difference(left, right) / (2 * h)
