"""Measure a list of levels in one direction, and judge them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from verify.studies.direction import RESOLVED, Direction
from verify.studies.judge import ROUND_OFF, Judgement, Margins, judge, local_rates
from verify.studies.norms import over_time
from verify.studies.outcome import Convergence, Extrapolation, Level

_MOST_CONTAMINATION = 0.1
_SLIGHT = 0.3
_DEEP = 2048
# Roache's factor for a study with three or more grids.
_SAFETY = 1.25


@dataclass(frozen=True)
class Measured:
    result: Convergence
    settled: bool


def by_errors(direction: Direction, sizes: Sequence[int], other: int) -> Measured:
    """Judge the errors against the exact solution, where the other direction leaves them clean."""
    direction.runner.fetch(direction.grid(size, other) for size in sizes)
    direction, judgement = _in_both_norms(direction, _judge_errors, sizes, other)
    errors = [direction.error(size, other) for size in sizes]
    return _finish(direction, judgement, sizes, other, errors, "error")


def by_differences(direction: Direction, sizes: Sequence[int], other: int) -> Measured:
    """Judge the differences of successive runs, in which the other direction's error cancels."""
    direction, judgement = _in_both_norms(direction, _judge_differences, sizes, other)
    gaps = direction.differences(sizes, other)
    measured = _finish(direction, judgement, sizes[1:], other, gaps, "difference")
    if judgement.order is None or judgement.order < 0.05:
        return measured
    # An order above the expected one would shrink the error band without good reason.
    order = min(judgement.order, direction.expectation.order or math.inf)
    factor = 1 / ((sizes[-1] / sizes[-2]) ** order - 1)
    coarse, fine = (direction.runner.run(direction.grid(size, other)).U[-1] for size in sizes[-2:])
    fine = fine[:: (fine.size - 1) // (coarse.size - 1)]
    extrapolation = Extrapolation(
        estimated_error=factor * gaps[-1],
        gci=_SAFETY * factor * gaps[-1] / direction.scale(sizes[-1], other),
        u_at_T=tuple((fine + factor * (fine - coarse)).tolist()),
    )
    return replace(measured, result=replace(measured.result, richardson=extrapolation))


def against_exact(
    direction: Direction, measured: Measured, finest: tuple[int, int], balanced: tuple[int, int]
) -> Measured:
    """Differences cannot see convergence to a wrong function, so account for the true error.

    `finest` is the last level's size and other size, and `balanced` a run that is fine in both.
    """
    direction = replace(direction, norm=over_time(direction.norm))
    if measured.result.verdict == "fail":
        return measured
    for size, other in dict.fromkeys([balanced, finest]):
        error, explained = direction.error(size, other), _explained(direction, size, other)
        if error <= 1.5 * explained + 100 * ROUND_OFF * direction.scale(size, other):
            return measured
        # Where two error terms cancel, successive runs agree by chance and explain too little.
        # A wrong limit, unlike that, is as far from u on the finest level.
        if error - explained <= direction.error(*finest) + _explained(direction, *finest):
            break
    certain = error > 4 * explained and direction.expectation.doubt is None
    if certain and size % 2 == 0:
        certain = error > direction.own_error(size // 2, other)
    N, J = direction.grid(size, other)
    reason = (
        f"The runs {'do' if certain else 'may'} not converge to u: at N = {N}, J = {J} the error "
        f"is {error:.2g}, and the grid explains only {explained:.2g}."
    )
    result = replace(measured.result, verdict="fail" if certain else "inconclusive", reason=reason)
    return Measured(result, settled=True)


def _explained(direction: Direction, size: int, other: int) -> float:
    return direction.own_error(size, other) + direction.other_error(size, other)


def joint_failure(direction: Direction, sizes: Sequence[int]) -> str | None:
    """Why the solver fails with N = J, where the errors of the two directions need no separating.

    This is what convicts an unstable solver, whose errors belong to neither direction.
    """
    direction = replace(direction, norm=over_time(direction.norm))
    direction.runner.fetch((size, size) for size in sizes)
    errors, scale = (
        [direction.error(size, size) for size in sizes],
        direction.scale(sizes[0], sizes[0]),
    )
    place = f"With N = J from {sizes[0]} to {sizes[-1]}"
    if errors[-1] > max(scale, 10 * min(errors)):
        return f"{place}, the error grows to {errors[-1]:.2g}, so the solver is unstable."
    # Well below the slower direction's order, so that no slow start can explain it.
    least = 0.7 * direction.expectation.joint_order
    judgement = (
        judge([1 / size for size in sizes], errors, least, Margins(scale)) if least else None
    )
    if judgement and judgement.verdict == "fail":
        return f"{place}, the error falls at order {judgement.order:.2f} only."
    return None


def _in_both_norms(
    direction: Direction,
    assess: Callable[[Direction, Sequence[int], int], Judgement],
    sizes: Sequence[int],
    other: int,
) -> tuple[Direction, Judgement]:
    """Judge the error at T and its maximum over time. Return the one to tabulate, too.

    At T, an early mistake may have decayed, and two error terms of a correct solver may cancel.
    """
    at_T, peak = assess(direction, sizes, other), replace(direction, norm=over_time(direction.norm))
    if peak.norm == direction.norm or at_T.verdict == "fail":
        return direction, at_T
    overall = assess(peak, sizes, other)
    reason = _qualified("In the maximum over time", overall.reason)
    if overall.verdict == "fail" or (overall.is_low and at_T.verdict == "pass"):
        return direction, replace(
            at_T, verdict=overall.verdict, reason=reason, settled=overall.settled
        )
    is_erratic = at_T.verdict == "inconclusive" and not (at_T.settled or at_T.is_low)
    # On coarser levels, erratic rates at T may be the first sign of a weak mistake.
    if is_erratic and overall.verdict == "pass" and sizes[-1] >= _DEEP:
        return peak, replace(overall, reason=reason)
    return direction, at_T


def _qualified(where: str, reason: str) -> str:
    return f"{where}, {reason[0].lower()}{reason[1:]}"


def _judge_errors(direction: Direction, sizes: Sequence[int], other: int) -> Judgement:
    errors = [direction.error(size, other) for size in sizes]
    foreign, scale = direction.other_error(sizes[-1], other), direction.scale(sizes[-1], other)
    shares = [foreign / error if error > 10 * ROUND_OFF * scale else 0.0 for error in errors]
    clean = next((i for i, share in enumerate(shares) if share > _MOST_CONTAMINATION), len(sizes))
    noise = 0.0
    if clean > 1:
        noise = abs(shares[clean - 1] - shares[clean - 2])
        noise /= math.log(sizes[clean - 1] / sizes[clean - 2])
    judgement = _judge(direction, sizes[:clean], errors[:clean], scale, noise)
    if clean == len(sizes):
        return judgement
    own, fixed = ("N", "J") if direction.name == "time" else ("J", "N")
    place = f"from {own} = {sizes[clean]} on"
    hit = f"has hit the {direction.other_name} error (about {foreign:.1e}) {place}"
    reason = _qualified(f"The study {hit}; before that", judgement.reason)
    if judgement.verdict == "inconclusive":
        reason = f"The {direction.name} study {hit}; raise {fixed}, or let the study choose it."
    return replace(judgement, reason=reason, settled=True)


def _judge_differences(direction: Direction, sizes: Sequence[int], other: int) -> Judgement:
    gaps, scale = direction.differences(sizes, other), direction.scale(sizes[-1], other)
    judgement = _judge(direction, sizes[1:], gaps, scale, 0.0)
    if judgement.verdict == "fail" and not direction.runner.exact and gaps[-1] > RESOLVED * scale:
        return _too_coarse(judgement, "The runs still differ too much for an order to show")
    if judgement.verdict == "fail" and _may_be_foreign(direction, judgement, sizes[-2:], other):
        reason = f"{judgement.reason[:-1]}, but the {direction.other_name} error hides the cause."
        return replace(judgement, verdict="inconclusive", reason=reason)
    return judgement


def _may_be_foreign(
    direction: Direction, judgement: Judgement, pair: Sequence[int], other: int
) -> bool:
    """Whether the difference of two runs may be a part of the other direction's error.

    That error cancels only if it is smooth. A rough one converges slowly in this direction, and
    no theorem bounds a difference that is far below the error.
    """
    (gap,) = direction.differences(pair, other)
    if direction.runner.exact and (
        (judgement.uncertainty or 0) >= 0.03 or gap < _SLIGHT * direction.error(pair[-1], other)
    ):
        return True
    (with_finer_other,) = direction.differences(pair, 2 * other)
    return with_finer_other < gap / 2


def _judge(
    direction: Direction, sizes: Sequence[int], errors: Sequence[float], scale: float, noise: float
) -> Judgement:
    expectation = direction.expectation
    shortfall = expectation.shortfall(*sizes[-2:]) if len(sizes) > 1 else 0.0
    # A logarithm in u enters the error as log(t) + c, whose rate can be far from that of log(t).
    leeway = (3 * shortfall if expectation.logs else 0.0) + expectation.drift / 2
    steps = [1 / size for size in sizes]
    judgement = judge(steps, errors, expectation.order, Margins(scale, noise, shortfall, leeway))
    if judgement.verdict == "fail" and len(sizes) > 2 and not direction.resolves(sizes[-2]):
        return _too_coarse(judgement, "The levels are too coarse to resolve u")
    return judgement


def _too_coarse(judgement: Judgement, why: str) -> Judgement:
    return replace(
        judgement, verdict="inconclusive", reason=f"{why}; refine further.", settled=False
    )


def _finish(
    direction: Direction,
    judgement: Judgement,
    sizes: Sequence[int],
    other: int,
    errors: Sequence[float],
    measure: str,
) -> Measured:
    expectation, verdict, reason = direction.expectation, judgement.verdict, judgement.reason
    settled = judgement.settled
    if expectation.trivial and verdict != "fail":
        verdict, reason, settled = (
            "inconclusive",
            f"No order can show: {expectation.trivial}.",
            True,
        )
    elif expectation.doubt and verdict == "fail":
        verdict = "inconclusive"
        reason = f"{reason[:-1]}, but the theorem does not apply, as {expectation.doubt}."
    rates = local_rates([1 / size for size in sizes], errors)
    grids = [direction.grid(size, other) for size in sizes]
    levels = tuple(
        Level(*grid, error, rate, direction.runner.run(grid).errors)
        for grid, error, rate in zip(grids, errors, rates, strict=True)
    )
    orders = (expectation.order, direction.runner.grading, judgement.order, judgement.uncertainty)
    result = Convergence(direction.name, verdict, reason, *orders, levels, measure, direction.norm)
    return Measured(result, settled)
