"""Compile with Numba, with a disk cache that cannot go stale."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from solver import stencils

Function = TypeVar("Function", bound=Callable[..., Any])

_EXACT_ORDER = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}

for _stencil in (stencils.difference, stencils.mean, stencils.second_difference):
    register_jitable(**_EXACT_ORDER)(_stencil)
register_jitable(**_EXACT_ORDER)(stencils.convection)


def compiled(function: Function) -> Function:
    """Mark a function that compiled code calls, and that allocates."""
    return cast(Function, register_jitable(**_EXACT_ORDER)(function))


def compiled_loop(function: Function) -> Function:
    """Mark a function that compiled code calls, and that needs no reference counting."""
    return cast(Function, register_jitable(_nrt=False, **_EXACT_ORDER)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder is writable."""
    # Numba watches one file for changes. The digest in the name extends that to the package.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_EXACT_ORDER)(function)
    except RuntimeError:
        dispatcher = numba.njit(nogil=True, **_EXACT_ORDER)(function)
    compile_uncached = dispatcher._compiler.compile

    @wraps(compile_uncached)
    def compile_with_notice(*arguments: Any) -> Any:
        _announce()
        return compile_uncached(*arguments)

    dispatcher._compiler.compile = compile_with_notice
    return cast(Function, dispatcher)


@cache
def _announce() -> None:
    logging.getLogger("solver").warning("Compiling the solver for this machine; this happens once.")


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
