"""Manufactured solutions: from a typed solution and kernel to the exact forcing."""

import importlib.util
from pathlib import Path

_solver = importlib.util.find_spec("solver")
if _solver and _solver.origin and Path(_solver.origin).parent.parent != Path(__file__).parents[1]:
    raise ImportError(
        f"{_solver.origin} shadows the 'solver' package of volterra-mms. Rename it, or use the "
        "vmms command, which loads it by path: --solver solver.py:NAME"
    )

from mms.derivation import Derivation, derive  # noqa: E402
from mms.kernels import Kernel, kernel  # noqa: E402
from mms.problem import Problem, define, manufacture  # noqa: E402

__all__ = ["Derivation", "Kernel", "Problem", "define", "derive", "kernel", "manufacture"]
