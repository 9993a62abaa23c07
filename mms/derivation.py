"""Derive the forcing, initial value and boundary data of a manufactured solution."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mms import kernels
from mms.numeric import crosscheck
from mms.numeric.domain import check_finite
from mms.numeric.evaluation import evaluate, number, precise
from mms.numeric.field import Field, Points
from mms.parsing import inputs
from mms.parsing.inputs import Formula, Parameters
from mms.parsing.scope import Scope
from mms.symbolic import equation as equations
from mms.symbolic import printing
from mms.symbolic.algebra import check_size, derivative_size, generic_value, size, substitute
from mms.symbolic.calculus import differentiate
from mms.symbolic.closed_forms import resolve
from mms.symbolic.nodes import SPACE, VARIABLES, Box, Convolution, Distributed, Expr, t
from mms.symbolic.separation import convolution, tidy
from mms.symbolic.series import NoLimit, initial_value
from solver.errors import InputError
from solver.interfaces import Array

_CHECK_TIMES = np.array([0.0113, 0.371, 0.934])
_CHECK_PLACES = np.array([0.217, 0.583, 0.871])


@dataclass(frozen=True, eq=False, repr=False)
class Formulas:
    """The expressions behind a derivation, in the package's own node classes."""

    u: Expr
    typed_u: Expr
    """With its parameters as names."""
    kernel: kernels.Kernel
    equation: Expr
    typed_f: Expr
    """The equation applied to u, with nothing rearranged."""
    box: Box
    parameters: dict[str, Expr]

    @cached_property
    def separated_f(self) -> Expr:
        """With the factors that are free of t outside the memory integrals."""
        return self.typed_f.replace(Convolution, convolution)

    @cached_property
    def f(self) -> Expr:
        """With closed forms wherever a rule applies."""
        f = tidy(resolve(self.separated_f))
        check_size(size(f) // 4, "f")
        return f

    @cached_property
    def initial(self) -> Expr:
        try:
            return initial_value(self.u)
        except NoLimit as reason:
            raise InputError(f"u {reason}; it must be bounded, with a limit") from None

    @cached_property
    def space(self) -> tuple[Expr, ...]:
        """The directions in use, from x on."""
        used = [i for i, v in enumerate(SPACE) if self.u.has(v) or self.typed_f.has(v)]
        return tuple(SPACE[: max(used, default=0) + 1])

    @cached_property
    def missing(self) -> list[Expr]:
        """The parameters without a value."""
        symbols = self.u.free_symbols | self.typed_f.free_symbols
        return sorted(symbols - set(VARIABLES), key=str)

    def require_values(self, purpose: str) -> None:
        if self.missing:
            name = self.missing[0].name
            flag = "--alpha VALUE" if name == "alpha" else f"--set {name}=VALUE"
            raise InputError(f"{purpose} needs a value for the parameter '{name}'; use {flag}")

    def on_side(self, expr: Expr, variable: Expr, place: Expr) -> Expr:
        """`expr` on one side of the domain, as a limit where it cannot be substituted."""
        value = substitute(expr, {variable: place})
        if not value.has(sympy.nan, sympy.zoo):
            return value
        time = sympy.Dummy(positive=True)
        inward = substitute(expr, {t: time, variable: t if place == 0 else place - t})
        try:
            return substitute(initial_value(inward), {time: t})
        except NoLimit:
            return sympy.zoo

    def check(self, field: Field, points: Points | None = None, times: Array | None = None) -> None:
        """Compare the field, and the closed form if there is one, with independent quadrature."""
        places = points or check_points(self.space, self.box)
        candidates = {"f": lambda at: field.at(places, at)}
        if not self.f.has(Convolution):
            candidates["the closed form of f"] = lambda at: evaluate(
                self.f, {**places.values, t: at[:, None]}, along_rows=True
            )
        times = self.box.extent(t) * _CHECK_TIMES if times is None else times
        crosscheck.check_values(self.typed_f, candidates, places, times, self.box)


def check_points(space: tuple[Expr, ...], box: Box) -> Points:
    """A few unremarkable points inside the domain."""
    return Points.of({v: box.extent(v) * np.roll(_CHECK_PLACES, i) for i, v in enumerate(space)})


def formulas_for(u: Formula, kernel: Any, equation: str, box: Box, scope: Scope) -> Formulas:
    """Parse and differentiate; the result is not yet cross-checked."""
    beta = kernels.kernel_in(kernel, scope)
    solution = inputs.parse("u", u, scope)
    for variable in VARIABLES:
        check_size(derivative_size(solution, variable), f"the derivative of u in {variable}")
    generic = {symbol: generic_value(symbol) for symbol in solution.free_symbols - set(VARIABLES)}
    formulas = Formulas(
        u=solution,
        typed_u=inputs.understood("u", u, scope),
        kernel=beta,
        equation=equations.understood(equation, scope),
        typed_f=sympy.S.Zero,
        box=box,
        parameters=dict(scope.parameters),
    )
    initial = formulas.initial
    check_finite("u", substitute(solution, generic), box)
    check_finite("u at t = 0", substitute(initial, generic), box)
    if formulas.equation.has(sympy.Function("memory")):
        beta.check_on(box)
    if not any(re.match(r"u(_|$)", symbol.name) for symbol in formulas.equation.free_symbols):
        raise InputError("the equation does not contain u")
    return replace(formulas, typed_f=equations.apply(equation, solution, beta.expr, box, scope))


class Derivation:
    """The data that make u solve an equation; make one with `mms.derive`.

    Its formulas are SymPy expressions.
    """

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas

    @property
    def f(self) -> Expr:
        """The forcing. It holds an Integral where no closed form is known."""
        return printing.plain(self._formulas.f)

    @property
    def closed_form(self) -> bool:
        """Whether f is free of integrals."""
        return not self._formulas.f.has(Convolution, Distributed)

    @property
    def initial(self) -> Expr:
        """u at t = 0."""
        return printing.plain(self._formulas.initial)

    @property
    def boundary(self) -> dict[str, Expr]:
        """u on each side, keyed like "x=0"."""
        return self._on_sides(lambda variable: self._formulas.u)

    @property
    def flux(self) -> dict[str, Expr]:
        """The derivative of u across each side, in the direction of the growing coordinate."""
        formulas = self._formulas
        return self._on_sides(lambda variable: differentiate(formulas.u, variable, formulas.box))

    def value(self, **point: Formula) -> float:
        """f at one point, as in value(x=0.3, t=0.7), cross-checked at that point."""
        formulas = self._formulas
        formulas.require_values("the value of f")
        exact = _exact_point(point, formulas)
        time = number(exact[t])
        box = Box(formulas.box.L, max(formulas.box.T, exact[t]))
        points = Points.of({v: np.array([number(exact[v])]) for v in formulas.space})
        field = Field(formulas.separated_f, box)
        if time == 0 or formulas.f.has(Convolution):
            value = float(field.at(points, np.array([time]))[0, 0])
        else:
            value = float(precise(formulas.f, exact))
        if not np.isfinite(value):
            place = ", ".join(f"{name} = {given}" for name, given in point.items())
            raise InputError(f"f is infinite or undefined at {place}")
        if time > 0:
            # The other points set the scale where f happens to vanish.
            others = check_points(formulas.space, box).values
            both = Points.of({v: np.append(points.values[v], others[v]) for v in others})
            replace(formulas, box=box).check(field, both, np.array([time]))
        return value

    def code(self, language: str) -> str:
        """u, f and its step average in latex, python, c, fortran, matlab, julia or fparser."""
        from mms.export.document import export

        return export(self._formulas, language)

    def to_dict(self) -> dict[str, Any]:
        """The formulas as text."""
        formulas = self._formulas
        return describe(formulas.typed_u, formulas.kernel, formulas.parameters, formulas.box) | {
            "equation": f"{printing.text(formulas.equation)} = f",
            "f": printing.text(formulas.f),
            "closed_form": self.closed_form,
            "initial": printing.text(formulas.initial),
            "boundary": {side: printing.text(value) for side, value in self.boundary.items()},
            "flux": {side: printing.text(value) for side, value in self.flux.items()},
        }

    def __repr__(self) -> str:
        return f"Derivation(f = {printing.text(self._formulas.f)})"

    def _repr_latex_(self) -> str:
        return f"$f = {printing.latex(self._formulas.f)}$"

    def _on_sides(self, expr_for: Callable[[Expr], Expr]) -> dict[str, Expr]:
        formulas = self._formulas
        return {
            f"{variable}={printing.text(place)}": printing.plain(
                formulas.on_side(expr_for(variable), variable, place)
            )
            for variable in formulas.space
            for place in (sympy.S.Zero, formulas.box.L)
        }


def describe(
    u: Expr | None, kernel: kernels.Kernel, parameters: Mapping[str, Expr], box: Box
) -> dict[str, Any]:
    """What every report echoes: the problem as it was understood."""
    return {
        "u": None if u is None else printing.text(u),
        "kernel": str(kernel),
        "parameters": {name: printing.text(value) for name, value in parameters.items()},
        "L": number(box.L),
        "T": number(box.T),
    }


def derive(
    u: Formula,
    kernel: Formula | Callable[..., Any] = kernels.DEFAULT,
    parameters: Parameters | None = None,
    L: Formula = 1,
    T: Formula = 1,
    *,
    equation: str = equations.DEFAULT,
) -> Derivation:
    """Derive f so that u solves `equation` = f, and cross-check it.

    A parameter without a value stays a symbol, and is taken to lie in (0, 1).
    """
    values = inputs.exact_parameters(parameters)
    box, scope = inputs.domain(L, T, values), Scope(VARIABLES, values, symbolic=True)
    if "memory" not in inputs.as_text("the equation", equation) and kernel == kernels.DEFAULT:
        kernel = 0
    formulas = formulas_for(u, kernel, equation, box, scope)
    generic = {symbol: generic_value(symbol) for symbol in formulas.missing}
    sample = replace(formulas, typed_f=substitute(formulas.typed_f, generic))
    # Check the very formula that will be shown, not one derived again for the sample values.
    vars(sample)["f"] = substitute(formulas.f, generic)
    sample.check(Field(sample.separated_f, box))
    return Derivation(formulas)


def _exact_point(point: Mapping[str, Formula], formulas: Formulas) -> dict[Expr, Expr]:
    needed = [v for v in (*formulas.space, t) if v == t or formulas.f.has(v)]
    known = {variable.name: variable for variable in VARIABLES}
    if not {variable.name for variable in needed} <= set(point) <= set(known):
        raise InputError(
            f"the point needs values for {', '.join(map(str, needed))}; got {', '.join(point)}"
        )
    exact = dict.fromkeys(formulas.space, formulas.box.L / 2)
    exact |= {
        known[k]: inputs.constant(k, value, formulas.parameters) for k, value in point.items()
    }
    if exact[t] < 0:
        raise InputError(f"t must not be negative; got t = {point['t']}")
    return exact
