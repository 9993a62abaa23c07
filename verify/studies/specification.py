"""A problem as plain data, which a command line, a study file or a worker process can hold."""

from dataclasses import dataclass, field
from typing import Any

import mms
from mms.kernels import DEFAULT as DEFAULT_KERNEL
from mms.parsing.inputs import Formula
from solver.errors import InputError


@dataclass(frozen=True)
class Specification:
    u: Formula = None
    u0: Formula = None
    f: Formula = None
    kernel: Any = DEFAULT_KERNEL
    parameters: dict[str, Formula] = field(default_factory=dict)
    L: Formula = 1
    T: Formula = 1

    def __post_init__(self) -> None:
        if (self.u is None) == (self.u0 is None and self.f is None):
            raise InputError("give either a solution (--u), or data (--u0 and --f), but not both")

    def problem(self) -> mms.Problem:
        rest = (self.kernel, self.parameters, self.L, self.T)
        if self.u is not None:
            return mms.manufacture(self.u, *rest)
        return mms.define(0 if self.u0 is None else self.u0, 0 if self.f is None else self.f, *rest)
