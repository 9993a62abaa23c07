"""Compile with Numba, with a disk cache that cannot go stale."""

import gc
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from solver import stencils

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums are never reordered. Nothing is allocated, so nothing needs reference counts.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_entry_points: list[Any] = []

for _stencil in (stencils.difference, stencils.mean, stencils.second_difference):
    register_jitable(**_OPTIONS)(_stencil)
register_jitable(**_OPTIONS)(stencils.convection)


def compiled_loop(function: Function) -> Function:
    """Mark a function that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Mark a function that mostly calls others: Numba compiles callees anew at each call level."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder is writable."""
    # Numba watches one file for changes. The digest in the name extends that to the package.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    _entry_points.append(dispatcher)
    return cast(Function, dispatcher)


class _WhileCompiling(event.Listener):  # type: ignore[misc]
    """Give notice, and pause the garbage collector, which would rescan the compiler's objects."""

    was_collecting = False

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in _entry_points:
            _announce()
            self.was_collecting = gc.isenabled()
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in _entry_points and self.was_collecting:
            gc.enable()


event.register("numba:compile", _WhileCompiling())


@cache
def _announce() -> None:
    logging.getLogger("solver").warning("Compiling the solver for this machine; this happens once.")


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
