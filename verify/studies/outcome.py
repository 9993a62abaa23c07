"""The results of a study."""

from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from solver.files import PathLike
from solver.interfaces import Array
from verify.output.document import Document, Fact, Line, Table, number, observed, order
from verify.results import Result, Verdict, worst
from verify.studies.norms import NORMS, Errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Level:
    """One run. `error` is the figure that is judged; `norms` has the error in all four norms."""

    N: int
    J: int
    error: float
    rate: float | None
    norms: Errors | None


@dataclass(frozen=True)
class Extrapolation:
    """Richardson extrapolation from the two finest runs."""

    estimated_error: float
    gci: float
    """The grid convergence index, relative to the size of the solution."""
    u_at_T: tuple[float, ...]
    """The extrapolated solution, on the nodes of the second finest run."""


@dataclass(frozen=True)
class Convergence:
    """The study of one direction, "time" or "space"."""

    direction: str
    verdict: Verdict
    reason: str
    predicted_order: float | None
    grading: float
    observed_order: float | None = None
    uncertainty: float | None = None
    levels: tuple[Level, ...] = ()
    measure: str = "error"
    """"error" against u, or "difference" from the next coarser run."""
    norm: str = "error_l2"
    """The norm of the levels' `error`: the one asked for, unless its maximum over time decides."""
    richardson: Extrapolation | None = None

    def to_dict(self) -> dict[str, Any]:
        facts = asdict(self)
        for level in facts["levels"]:
            level.update(level.pop("norms") or {})
        return facts

    @staticmethod
    def from_dict(facts: dict[str, Any]) -> "Convergence":
        levels = tuple(
            Level(
                level["N"],
                level["J"],
                level["error"],
                level["rate"],
                Errors(**{name: level[name] for name in NORMS}) if "error_l2" in level else None,
            )
            for level in facts["levels"]
        )
        stored = facts["richardson"]
        richardson = stored and Extrapolation(**stored | {"u_at_T": tuple(stored["u_at_T"])})
        return replace(Convergence(**facts), levels=levels, richardson=richardson)


@dataclass(frozen=True)
class Curves:
    """What the plots show besides the tables."""

    errors: dict[tuple[int, int], tuple[Array, Array]]
    """Times and the L2 error at each, for the runs of the first direction."""
    x: Array
    times: Array
    levels: Array
    exact: Array | None
    latex: dict[str, str]


@dataclass(frozen=True, repr=False)
class Study(Result):
    """The outcome of `verify.study`. `time` or `space` is None if it was not refined."""

    time: Convergence | None
    space: Convergence | None
    problem: dict[str, Any]
    """The problem as it was understood."""
    settings: dict[str, Any]
    notes: tuple[str, ...]
    _curves: Curves | None = field(default=None, compare=False)

    @property
    def verdict(self) -> Verdict:
        """ "pass" only if every refined direction passes."""
        return worst(part.verdict for part in directions(self))

    @property
    def reason(self) -> str:
        """Why, for the directions that decide the verdict."""
        deciding = [part for part in directions(self) if part.verdict == self.verdict]
        return " ".join(f"{part.direction.capitalize()}: {part.reason}" for part in deciding)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Plot the orders, the error against time and the solution; save as PNG, SVG or PDF."""
        from verify.output.plots import save, study_figure

        figure = study_figure(self)
        if path is not None:
            save(figure, path)
        return figure

    def report(self, path: PathLike, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is shown as the way to reproduce it."""
        from verify.output.report import write_report

        write_report(self, path, command)

    def _facts(self) -> dict[str, Any]:
        parts = {"time": self.time, "space": self.space}
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            **{name: part and part.to_dict() for name, part in parts.items()},
            "problem": self.problem,
            "settings": self.settings,
            "notes": self.notes,
        }

    def _document(self) -> Document:
        latex = self._curves.latex if self._curves else {}
        document: Document = [*problem_facts(self.problem, latex), _scheme(self.settings)]
        for part in directions(self):
            document += [_table(part), *_conclusion(part)]
        notes = [Line(f"Note: {note}") for note in self.notes]
        return [*document, *notes, Line(f"Verdict: {self.verdict}", self.verdict)]


def directions(study: Study) -> list[Convergence]:
    """The directions that were refined."""
    return [part for part in (study.time, study.space) if part is not None]


def study_from_dict(facts: dict[str, Any]) -> Study:
    """The inverse of `Study.to_dict`, without the curves."""
    time, space = (facts[name] and Convergence.from_dict(facts[name]) for name in ("time", "space"))
    return Study(time, space, facts["problem"], facts["settings"], tuple(facts["notes"]))


def problem_facts(problem: dict[str, Any], latex: dict[str, str]) -> list[Fact]:
    """The echo of a problem that starts every report."""
    names = ["u" if problem.get("u") else "u0", "kernel", "f"]
    facts = [Fact(name, problem[name], latex.get(name)) for name in names if name in problem]
    values = problem.get("parameters", {}) | {name: f"{problem[name]:.12g}" for name in ("L", "T")}
    return [*facts, Fact("with", ", ".join(f"{name} = {value}" for name, value in values.items()))]


def _scheme(settings: dict[str, Any]) -> Fact:
    sigma = "" if settings["sigma"] is None else f" (sigma = {settings['sigma']:.4g})"
    scheme = f"grading {settings['grading']:.6g}{sigma}, {settings['forcing']} forcing"
    return Fact("solver", f"{settings['solver']}, {scheme}")


def _table(part: Convergence) -> Table:
    others = [name for name in NORMS if name != part.norm] if part.measure == "error" else []
    rows = [
        [
            *(str(level.N), str(level.J), number(level.error), order(level.rate)),
            *(number(getattr(level.norms, name)) for name in others),
        ]
        for level in part.levels
    ]
    what = "error" if part.measure == "error" else "difference from the coarser run"
    title = f"{part.direction.capitalize()} refinement: {what} in the {NORMS[part.norm]}"
    return Table(part.direction, title, ["N", "J", part.measure, "rate", *others], rows)


def _conclusion(part: Convergence) -> list[Line]:
    lines = observed(part.observed_order, part.uncertainty, "predicted", part.predicted_order)
    if part.richardson:
        estimate, gci = part.richardson.estimated_error, part.richardson.gci
        lines.append(
            Line(f"Richardson error estimate {estimate:.2e}, grid convergence index {gci:.2e}.")
        )
    return [*lines, Line(f"{part.verdict}: {part.reason}", part.verdict)]
