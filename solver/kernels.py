"""Kernels given by Python functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from solver.callables import mean_over, on_array
from solver.errors import InputError
from solver.interfaces import Array, KernelLike


@dataclass(frozen=True, eq=False)
class Kernel:
    """A memory kernel given by a function of t.

    `antiderivative(t)` is the integral of beta over (0, t). It is needed only when beta is
    nearly as singular as 1/t and is not a single power there. `breaks` are the times at which
    beta jumps or has a kink; naming them keeps a narrow feature from being missed.
    """

    beta: Callable[..., Any]
    antiderivative: Callable[[float], float] | None = None
    breaks: tuple[float, ...] = ()

    def __call__(self, t: ArrayLike) -> Array:
        return on_array("the kernel", self.beta, t)

    def integral(self, upper: float) -> float:
        """The integral of beta over (0, upper)."""
        if self.antiderivative is not None:
            return float(self.antiderivative(upper))
        return upper * float(mean_over("the kernel", self, 0.0, upper))

    def breakpoints(self, T: float) -> tuple[float, ...]:
        """The declared breaks that lie in (0, T)."""
        return tuple(time for time in self.breaks if 0 < time < T)


def abel(alpha: float) -> Kernel:
    """The Abel kernel t**(alpha - 1) / Gamma(alpha) of (1.4)."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie in (0, 1); got alpha = {alpha}")
    return Kernel(partial(_power, float(alpha)), partial(_power, float(alpha) + 1))


def _power(order: float, t: Any) -> Any:
    return np.power(t, order - 1) / math.gamma(order)


def as_kernel(kernel: KernelLike | Callable[..., Any]) -> KernelLike:
    """Wrap a plain function; leave a kernel as it is."""
    if not callable(kernel):
        raise InputError(
            f"kernel must be a function of t, such as solver.abel(0.5); got {kernel!r}. "
            "mms.kernel makes one from a formula."
        )
    return cast(KernelLike, kernel) if hasattr(kernel, "breakpoints") else Kernel(kernel)
