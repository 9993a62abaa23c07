"""Seeded searches for counterexamples with Hypothesis."""

from collections.abc import Callable
from random import Random
from typing import TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, find, settings
from hypothesis.errors import NoSuchExample
from hypothesis.strategies import SearchStrategy

Example = TypeVar("Example")


def smallest_failure(
    strategy: SearchStrategy[Example], fails: Callable[[Example], bool], examples: int, seed: int
) -> Example | None:
    """A shrunk example for which `fails` is true, if one is drawn."""
    options = settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    try:
        return find(strategy, fails, settings=options, random=Random(seed))
    except NoSuchExample:
        return None
