"""Check one identity: prove it, and test it in rationals and in floats."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from random import Random
from typing import Any, TypeAlias

from hypothesis import strategies as st

from solver import arguments
from solver.errors import InputError, VmmsError
from verify.identities.grid import Grid, GridFunction, Identity, Stencils, argument_names, sides
from verify.identities.prover import prove
from verify.identities.scalars import Rounded, Scalar, Unprovable
from verify.identities.search import smallest_failure
from verify.output.document import Code, Document, Line
from verify.results import Result, Verdict
from verify.solvers.function import summary
from verify.strategies import grid_functions

Example: TypeAlias = Mapping[str, Any]
"""h, and the values of each grid function at the J + 1 nodes."""

_USUAL_LARGEST_J = 12
_EVERY_J_UP_TO = 64


@dataclass(frozen=True, repr=False)
class Check(Result):
    """Whether a statement holds, and whether that is proved for every J or only tested."""

    name: str
    holds: bool
    proved: bool
    detail: str
    counterexample: str | None = None
    """Python that reproduces the failure."""

    @property
    def verdict(self) -> Verdict:
        return "pass" if self.holds else "fail"

    def __bool__(self) -> bool:
        return self.holds

    def _facts(self) -> dict[str, Any]:
        return asdict(self)

    def _document(self) -> Document:
        status = "FAILS" if not self.holds else "is proved" if self.proved else "holds"
        code = [Code(self.counterexample)] if self.counterexample else []
        return [Line(f"{self.name} {status}: {self.detail}", self.verdict), *code]


def check_identity(
    identity: Identity,
    stencils: Stencils | None = None,
    *,
    example: Example | None = None,
    examples: int = 40,
    seed: int = 0,
) -> Check:
    """Prove `identity` for every J, or find a shrunk counterexample.

    The identity is a function(grid, w, v, ...) that returns (left, right). With `example`, only
    that case is evaluated, as a pasted counterexample does.
    """
    arguments.count("examples", examples, 1)
    if len(argument_names(identity)) < 2 or "h" in argument_names(identity)[1:]:
        raise InputError("an identity is a function(grid, w, ...); the mesh width is grid.h")
    case = _Case(identity, stencils or Stencils())
    if example is not None:
        return case.failure(example) if case.fails(example) else case.success("for this example")
    # Run on plain rationals first, so that a mistake in the function is reported as that.
    case.fails(case.generic(3, Random(seed)))
    try:
        proof = prove(identity, case.stencils)
    except Unprovable as reason:
        found = case.search(examples, seed) or case.search_every_size(_EVERY_J_UP_TO, seed)
        tested = f"tested for J up to {_EVERY_J_UP_TO}, but not proved, as {reason}"
        return case.failure(found) if found else case.success(tested)
    if proof.flux is None:
        found = case.search_every_size(proof.largest_J_needed, seed) or case.search(examples, seed)
        return case.failure(found) if found else Check(case.name, False, False, "it has no flux")
    if found := case.search(examples, seed):
        return case.failure(found)
    return case.success(f"the summand is F[j+1] - F[j], with F = {proof.flux}", proved=True)


class _Case:
    def __init__(self, identity: Identity, stencils: Stencils) -> None:
        self.identity, self.stencils = identity, stencils
        self.name = getattr(identity, "__name__", "identity")
        self.functions = argument_names(identity)[1:]

    def sides(self, example: Example) -> tuple[Any, Any] | None:
        """Both sides, or None where the identity divides by zero."""
        rows = [example.get(name, ()) for name in self.functions]
        J = len(rows[0]) - 1
        if "h" not in example or J < 2 or any(len(w) != J + 1 or w[0] or w[J] for w in rows):
            names = ", ".join(self.functions)
            raise InputError(f"an example needs h, and J + 1 values with zero ends for {names}")
        kind = Rounded if isinstance(example["h"], float) else Scalar
        number: Callable[[Any], Scalar] = Rounded if kind is Rounded else Scalar.constant

        def function(values: list[Any]) -> GridFunction:
            return GridFunction(lambda j: number(values[j] if 0 < j < J else 0))

        def total(at: Callable[[int], Any], first: int) -> Any:
            return sum(map(at, range(first, J)), kind.constant(0))

        grid = Grid(number(example["h"]), J, self.stencils, total)
        try:
            return sides(self.identity, grid, [function(row) for row in rows])
        except ZeroDivisionError:
            return None
        except VmmsError:
            raise
        except Exception as error:
            raise InputError(
                f"{self.name} raised {summary(error)}. Identities and stencils may use "
                "+ - * /, whole powers, abs and comparisons."
            ) from None

    def fails(self, example: Example) -> bool:
        both = self.sides(example)
        if both is None:
            return False
        gap = both[0] - both[1]
        return bool(abs(gap.value) > getattr(gap, "bound", 0))

    def generic(self, J: int, random: Random) -> Example:
        values = {
            n: [0, *(random.randint(-99, 99) for _ in range(J - 1)), 0] for n in self.functions
        }
        return {"h": Fraction(random.randint(1, 9), 11), **values}

    def strategy(self, kind: str, sizes: st.SearchStrategy[int]) -> st.SearchStrategy[Example]:
        h: st.SearchStrategy[Any] = st.integers(1, 64).map(lambda cells: Fraction(1, cells))
        h = st.floats(1e-3, 1) if kind == "float" else h
        return sizes.flatmap(
            lambda J: st.fixed_dictionaries(
                {"h": h, **dict.fromkeys(self.functions, grid_functions(J=J, kind=kind))}
            )
        )

    def search(self, examples: int, seed: int) -> Example | None:
        sizes = st.integers(2, _USUAL_LARGEST_J)
        exact = smallest_failure(self.strategy("rational", sizes), self.fails, examples, seed)
        return exact or smallest_failure(self.strategy("float", sizes), self.fails, examples, seed)

    def search_every_size(self, largest: int, seed: int) -> Example | None:
        """Find the least J at which generic values fail, and shrink there."""
        random = Random(seed)
        for J in range(2, largest + 1):
            for example in (self.generic(J, random) for _ in range(3)):
                if self.fails(example):
                    strategy = self.strategy("rational", st.just(J))
                    return smallest_failure(strategy, self.fails, 200, seed) or example
        if all(self.sides(self.generic(J, random)) is None for J in range(2, 9)):
            raise InputError(f"{self.name} divides by zero on every grid, so it cannot be checked")
        return None

    def success(self, detail: str, proved: bool = False) -> Check:
        return Check(self.name, True, proved, detail)

    def failure(self, example: Example) -> Check:
        both = self.sides(example)
        assert both is not None
        left, right = both
        J = len(example[self.functions[0]]) - 1
        detail = f"at J = {J} the left side is {left.value} and the right side is {right.value}"
        return Check(self.name, False, False, detail, self.reproduction(example))

    def reproduction(self, example: Example) -> str:
        name = _name(self.identity, "identity")
        imports = ["from fractions import Fraction", "import verify"]
        if getattr(self.identity, "__module__", "") == "verify.lemmas":
            imports.append(f"from verify.lemmas import {name}")
        own = [
            f"{role}={_name(function, role)}"
            for role, function in vars(self.stencils).items()
            if function is not getattr(Stencils, role)
        ]
        stencils = f"verify.Stencils({', '.join(own)}), " if own else ""
        values = ", ".join(f'"{key}": {_literal(example[key])}' for key in ("h", *self.functions))
        return "\n".join(
            [*imports, f"verify.assert_identity({name}, {stencils}example={{{values}}})"]
        )


def _name(function: Any, otherwise: str) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else otherwise


def _literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return str(value) if isinstance(value, Fraction) and value.denominator == 1 else repr(value)
