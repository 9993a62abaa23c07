"""Checks of plain arguments, with messages that name the argument and its value."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from solver.errors import InputError


def count(name: str, value: Any, least: int) -> int:
    """Return `value` if it is a whole number that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {name} = {value!r}")
    return int(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float if it is finite and above zero."""
    try:
        number = math.nan if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{name} must be a positive, finite number; got {name} = {value!r}")
    return number


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(
            f"{name} must be one of {', '.join(options)}; got {value!r}."
            + suggestion(str(value), options)
        )
    return value


def suggestion(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the option nearest to a misspelt word, or nothing."""
    by_lower_case = {option.lower(): option for option in options}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
