"""Choose the levels of one direction: separate the errors, and refine until the order settles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from solver.errors import InputError
from verify.results import Verdict
from verify.solvers.base import BuiltIn, SolverFailure
from verify.studies.direction import Direction
from verify.studies.judge import ROUND_OFF
from verify.studies.measuring import (
    Measured,
    against_exact,
    by_differences,
    by_errors,
    joint_failure,
)
from verify.studies.norms import over_time
from verify.studies.outcome import Convergence

MOST_VALUES = (2**21, 2**24)
"""The largest N*J that a study picks by itself: at first, and if that leaves it undecided."""
LARGEST_SIZE = 2**16
_COARSEST, _FIRST_LEVELS = 8, 5
_FIRST_OTHER, _OTHER_FOR_DIFFERENCES = 64, 128
_CLEAN = 0.03
# A weak low-order term shows late, and a slow start recovers late: so look this deep at least.
_DEPTH = {"time": 256, "space": 128}
_DEEPER_TO_FAIL = 4
_DEEP_ENOUGH_TO_PASS = 1024


@dataclass(frozen=True)
class Plan:
    """What the user has fixed. None leaves the choice to the study."""

    sizes: tuple[int, ...] | None = None
    other: int | None = None
    by_differences: bool = False


def refine(direction: Direction, plan: Plan, seconds: float) -> Convergence:
    """Study one direction within a budget of solver time, on small grids if they can decide."""
    result = _refine_up_to(direction, plan, seconds, MOST_VALUES[0])
    if result.verdict != "inconclusive" or not result.levels or direction.expectation.trivial:
        return result
    if reason := _joint_failure(direction, plan, result):
        return replace(result, verdict="fail", reason=reason)
    if (plan.sizes and plan.other) or direction.expectation.order is None:
        return result
    return _refine_up_to(direction, plan, seconds, MOST_VALUES[1])


def _joint_failure(direction: Direction, plan: Plan, result: Convergence) -> str | None:
    finest, runner = result.levels[-1], direction.runner
    if finest.norms is None or direction.expectation.doubt:
        return None
    is_large = finest.norms.max_error_l2 > 0.1 * runner.scale((finest.N, finest.J), "error_l2")
    coarsest = max(_first_resolving(each, 32) for each in (direction, direction.turned()))
    sizes = [coarsest * 2**level for level in range(4)]
    is_cheap = 3 * runner.estimated_seconds((sizes[-1], sizes[-1])) < min(runner.solver.timeout, 30)
    if (plan.sizes and not is_large) or coarsest > 256 or not is_cheap:
        return None
    try:
        return joint_failure(direction, sizes)
    except SolverFailure as failure:
        return None if failure.diverged else str(failure)


def _refine_up_to(
    direction: Direction, plan: Plan, seconds: float, most_values: int
) -> Convergence:
    boost = 1
    while True:
        try:
            return _Refinement(direction, plan, seconds, most_values, boost).run()
        except SolverFailure as failure:
            # Levels that we picked may simply be too coarse for the nonlinear iteration.
            excused = failure.diverged and _is_unstable(direction)
            is_fixed = bool(plan.sizes and plan.other)
            if excused or not failure.diverged or boost == 16 or is_fixed:
                # If our own iteration gives up on levels that we picked, no order was seen.
                is_ours = isinstance(direction.runner.solver, BuiltIn)
                excused |= failure.diverged and is_ours and not is_fixed
                verdict: Verdict = "inconclusive" if excused else "fail"
                order, reason = direction.expectation.order, str(failure)
                return Convergence(direction.name, verdict, reason, order, direction.runner.grading)
            boost *= 4


def _is_unstable(direction: Direction) -> bool:
    return "positive type" in (direction.expectation.doubt or "")


class _Refinement:
    def __init__(
        self, direction: Direction, plan: Plan, seconds: float, most_values: int, boost: int
    ) -> None:
        self.direction, self.runner, self.plan = direction, direction.runner, plan
        self.seconds, self.most_values = seconds, most_values
        self.sizes = list(plan.sizes or _first_sizes(direction, boost))
        self.other = (
            plan.other or _first_resolving(direction.turned(), _FIRST_OTHER // 4 * boost) * 4
        )
        self.differences = plan.by_differences or self.runner.exact is None
        if self.runner.exact is None:
            self.other = plan.other or max(self.other, _OTHER_FOR_DIFFERENCES)
        self.best_resolved: tuple[int, int] | None = None

    def run(self) -> Convergence:
        plain_pass = None
        while True:
            measured = self.measure()
            if not self.differences and measured.result.verdict == "pass":
                plain_pass = measured.result
            if self.plan.sizes or self.is_finished(measured):
                break
            if not self.can_refine():
                measured = _out_of_budget(measured, self.seconds)
                break
            self.sizes.append(2 * self.sizes[-1])
        if self.differences and self.runner.exact is not None:
            finest = (self.sizes[-1], self.other)
            measured = against_exact(self.direction, measured, finest, self.best_resolved or finest)
            if plain_pass and measured.result.verdict == "pass":
                return plain_pass
        return measured.result

    def measure(self) -> Measured:
        is_mixed = not self.differences and not self.plan.other and not self.separate()
        if is_mixed and _is_nested(self.sizes) and len(self.sizes) > 3:
            self.switch_to_differences()
        if not self.differences:
            return by_errors(self.direction, self.sizes, self.other)
        if not _is_nested(self.sizes):
            raise InputError(
                "without an exact solution, the levels must grow by one whole factor, "
                f"as 8,16,32,64 do; got {','.join(map(str, self.sizes))}"
            )
        return by_differences(self.direction, self.sizes, self.other)

    def switch_to_differences(self) -> None:
        self.differences, self.best_resolved = True, (self.sizes[-1], self.other)
        resolving = _first_resolving(self.direction.turned(), _OTHER_FOR_DIFFERENCES)
        self.other = min(self.other, resolving)

    def separate(self) -> bool:
        """Refine the other direction until its error is negligible, if the budget allows."""
        size = self.sizes[-1]
        for direction in (
            self.direction,
            replace(self.direction, norm=over_time(self.direction.norm)),
        ):
            while not _is_clean(direction, size, self.other):
                if not self.affords(size, 2 * self.other, share=0.6) or self.is_hopeless(direction):
                    return False
                self.other *= 2
        return True

    def is_hopeless(self, direction: Direction) -> bool:
        """Whether the other direction's error would outlast the largest grid."""
        size, other = self.sizes[-1], self.other
        if size * other < self.most_values // 16 or other < 64:
            return False
        foreign = direction.other_error(size, other)
        pace = min(max(direction.other_error(size, other // 2) / foreign, 1.0), 4.0)
        doublings = math.log2(self.most_values / (size * other))
        own = max(direction.own_error(size, other), direction.error(size, other) - foreign)
        return bool(foreign / pace**doublings > 2 * _CLEAN * own)

    def is_finished(self, measured: Measured) -> bool:
        size, verdict = self.sizes[-1], measured.result.verdict
        if verdict == "pass" and size >= _DEEP_ENOUGH_TO_PASS * self.sizes[0] // _COARSEST:
            return True
        depth = _DEPTH[self.direction.name]
        if verdict == "fail" and not _is_gross(measured.result):
            depth *= _DEEPER_TO_FAIL
        return measured.settled and (size >= depth or not self.can_refine(share=0.3))

    def can_refine(self, share: float = 1.0) -> bool:
        size = 2 * self.sizes[-1]
        if size > LARGEST_SIZE:
            return False
        if self.affords(size, self.other, share):
            return True
        # Differences need no fine grid in the other direction, so they can go on.
        cheaper = share == 1 and not self.plan.other and self.other > _OTHER_FOR_DIFFERENCES
        if cheaper and not self.differences and self.affords(size, _OTHER_FOR_DIFFERENCES, 1):
            self.switch_to_differences()
            return True
        return False

    def affords(self, size: int, other: int, share: float) -> bool:
        cost = self.runner.estimated_seconds(self.direction.grid(size, other))
        # The coarser levels beside a run cost about as much again.
        in_budget = self.runner.spent + 2 * cost <= share * self.seconds
        return (
            size * other <= self.most_values and in_budget and 3 * cost < self.runner.solver.timeout
        )


def _is_clean(direction: Direction, size: int, other: int) -> bool:
    floor = 10 * ROUND_OFF * direction.scale(size, other)
    return direction.other_error(size, other) <= _CLEAN * direction.error(size, other) + floor


def _is_gross(result: Convergence) -> bool:
    """Whether the order is steady at well under the predicted one, which no slow start explains."""
    observed, predicted = result.observed_order or 0.0, result.predicted_order or 0.0
    return observed < 0.6 * predicted and (result.uncertainty or 0.0) < 0.05


def _first_sizes(direction: Direction, boost: int) -> list[int]:
    first = max(_COARSEST * boost, _first_resolving(direction, _COARSEST) // 4)
    return [first * 2**level for level in range(_FIRST_LEVELS)]


def _first_resolving(direction: Direction, size: int) -> int:
    while size < 512 and not direction.resolves(size):
        size *= 2
    return size


def _is_nested(sizes: Sequence[int]) -> bool:
    return len({fine / coarse for coarse, fine in pairwise(sizes)}) <= 1 and all(
        fine % coarse == 0 for coarse, fine in pairwise(sizes)
    )


def _out_of_budget(measured: Measured, seconds: float) -> Measured:
    result = measured.result
    if result.verdict != "inconclusive":
        return measured
    spent = f", and the budget ({seconds:g} s, N*J up to {MOST_VALUES[-1]}) is spent."
    reason = result.reason.removesuffix("; refine further.").removesuffix(".") + spent
    return replace(measured, result=replace(result, reason=reason))
