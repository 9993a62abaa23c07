"""Compare one study with its baseline, or update the baseline."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solver.arguments import positive
from solver.errors import InputError
from verify.regression.baseline import Baseline, NewerFormat, baseline_of, read_baseline
from verify.results import Verdict
from verify.studies.outcome import Study
from verify.studies.study import plans_for, study


@dataclass(frozen=True)
class Comparison:
    name: str
    study: Study
    changes: tuple[str, ...]
    updated: bool = False

    @property
    def verdict(self) -> Verdict:
        return "fail" if self.changes and not self.updated else self.study.verdict

    @property
    def reason(self) -> str:
        if self.study.verdict != "pass":
            return self.study.reason
        if self.updated:
            return "The baseline was written."
        return (
            "The study has moved from its baseline." if self.changes else "It matches its baseline."
        )


def stored_baseline(path: Path, update: bool, remedy: str) -> Baseline | None:
    """The baseline at `path`. An update may replace a missing or damaged one, but no newer one."""
    try:
        return read_baseline(path, remedy)
    except InputError as error:
        if not update or isinstance(error, NewerFormat):
            raise
    return None


def rerun(problem: Any, options: dict[str, Any], baseline: Baseline | None) -> Study:
    """Run the study on the baseline's levels, wherever the options leave them open."""
    plans = plans_for(options.get("refine", "both"), options.get("N"), options.get("J"))
    for name, stored in (baseline.plans() if baseline else {}).items():
        asked = plans.get(name)
        if asked and asked.sizes in (None, stored.sizes) and asked.other in (None, stored.other):
            plans[name] = stored
    return study(problem, **options, _plans=plans)


def compare(
    name: str, result: Study, baseline: Baseline | None, path: Path, update: bool, tolerance: float
) -> Comparison:
    """With `update`, write the baseline, but only from a study that passes."""
    changes = baseline.changes(result, positive("tolerance", tolerance)) if baseline else []
    writes = update and result.verdict == "pass"
    if writes:
        baseline_of(result).write(path)
    return Comparison(name, result, () if update and not writes else tuple(changes), writes)
