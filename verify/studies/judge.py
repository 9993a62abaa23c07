"""Decide whether a table of errors shows the expected order.

No line is fitted: a fit hides a rate that drifts. The verdict rests on the last local rates and
on where they are heading. docs/verdicts.md states the rules.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from verify.results import Verdict

ROUND_OFF = 1e-13
"""Relative to the size of the solution."""
_NEAR_ROUND_OFF = 1e-10
_LEAST_RATIO = 1.3
# However it creeps, a rate of 1.75 must never pass for 2.
_LONGEST_LAG = 0.2


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    order: float | None = None
    uncertainty: float | None = None
    settled: bool = True
    """False while finer levels could still change the verdict."""
    is_low: bool = False
    """Whether the last rate is below the expected order with no sign of recovery."""


@dataclass(frozen=True)
class Margins:
    """What is known besides the errors."""

    scale: float = 1.0
    """The size of the solution."""
    contamination: float = 0.0
    """How far errors from another source can have moved the last rate."""
    shortfall: float = 0.0
    """How far the theorem's own bound is below its order at these levels, as with a logarithm."""
    leeway: float = 0.0
    """How far below the order a correct solver's rate may linger, beyond that."""


def local_rates(steps: Sequence[float], errors: Sequence[float]) -> list[float | None]:
    """The rate between each level and the one before it; None for the first."""
    rates = [
        (math.log(e0) - math.log(e1)) / math.log(h0 / h1)
        if 0 < e0 < math.inf and 0 < e1 < math.inf
        else None
        for (h0, e0), (h1, e1) in pairwise(zip(steps, errors, strict=True))
    ]
    return [None, *rates][: len(steps)]


def judge(
    steps: Sequence[float], errors: Sequence[float], expected: float | None, margins: Margins
) -> Judgement:
    """The verdict on errors at falling step sizes."""
    if not all(map(math.isfinite, errors)):
        return Judgement("fail", "An error is NaN or infinite.")
    usable = len(errors)
    while usable and errors[usable - 1] <= ROUND_OFF * margins.scale:
        usable -= 1
    if (usable < min(3, len(errors))) or min(errors[:usable], default=1) == 0:
        return Judgement("inconclusive", "The errors are at round-off, so they show no order.")
    trend = _Trend(*_spread_out(steps[:usable], errors[:usable]))
    if usable < 3:
        reason = f"An order needs at least three levels, and there are only {usable}."
        return Judgement("inconclusive", reason, trend.rates[-1] if trend.rates else None)
    uncertainty = max(abs(trend.change), 0.005) + margins.contamination
    verdict: Verdict = "inconclusive"
    if expected is None:
        reason = (
            f"The observed order is {trend.last:.2f}, but none is predicted; set an expected one."
        )
    else:
        verdict, reason = _decide(trend, expected, margins)
    if verdict != "pass" and (usable < len(errors) or errors[-1] < _NEAR_ROUND_OFF * margins.scale):
        reason = f"The errors are too near round-off to tell (the last rates are {trend})."
        return Judgement("inconclusive", reason, trend.last, uncertainty)
    if verdict == "pass" and expected is not None:
        settled = trend.is_calm(expected, margins.contamination)
    else:
        settled = verdict == "fail" or (expected is None and abs(trend.change) < 0.02)
    is_low = verdict != "pass" and expected is not None and _is_low(trend, expected, margins)
    return Judgement(verdict, reason, trend.last, uncertainty, settled, is_low)


def _window(expected: float) -> float:
    """How far below the expected order a rate may be: 0.08 for order 2."""
    return min(max(0.04 * expected, 0.03), 0.08 * math.sqrt(expected / 2))


def _is_low(trend: "_Trend", expected: float, margins: Margins) -> bool:
    deficit = expected - min(trend.last, trend.last + trend.change / 2)
    recovers = trend.creeps_up_to(expected) and deficit <= 3 * margins.shortfall
    return deficit > 1.5 * _window(expected) + margins.contamination and not recovers


def _spread_out(steps: Sequence[float], errors: Sequence[float]) -> tuple[list[float], list[float]]:
    """Skip levels that lie so close that their rate is mostly noise, if three are left."""
    kept: list[int] = []
    for index in reversed(range(len(steps))):
        if not kept or steps[index] >= _LEAST_RATIO * steps[kept[0]]:
            kept.insert(0, index)
    kept = kept if len(kept) >= 3 else list(range(len(steps)))
    return [steps[index] for index in kept], [errors[index] for index in kept]


class _Trend:
    """The last three local rates, and their changes for each halving of the step."""

    def __init__(self, steps: list[float], errors: list[float]) -> None:
        self.errors = errors
        self.rates = [rate for rate in local_rates(steps, errors) if rate is not None][-3:]
        spans = [math.log2(h0 / h2) / 2 for h0, h2 in zip(steps, steps[2:], strict=False)][-2:]
        changes = [b - a for a, b in pairwise(self.rates)]
        self.changes = [step / min(span, 1) for step, span in zip(changes, spans, strict=True)]
        self.span = spans[-1] if spans else 1.0

    def __str__(self) -> str:
        return ", ".join(f"{rate:.2f}" for rate in self.rates)

    @property
    def last(self) -> float:
        return self.rates[-1]

    @property
    def change(self) -> float:
        return self.changes[-1]

    def limit(self, noise: float = 0.0) -> float:
        """Where the rates end if their changes, less the noise, keep shrinking as they do."""
        earlier = self.changes[0]
        change = math.copysign(max(abs(self.change) - noise, 0.0), self.change)
        if len(self.changes) < 2:
            return self.last + change
        if earlier * change <= 0:
            return self.last + change / 2
        shrink = min(max(change / earlier, 0.5), 0.7)
        return self.last + change * shrink / (1 - shrink)

    def accelerates(self, noise: float) -> bool:
        """Whether the changes grow, as when a second error term takes over."""
        earlier = self.changes[0]
        grows = earlier * self.change > 0 and abs(self.change) > 1.2 * abs(earlier)
        return grows and abs(self.change) > noise

    def creeps_up_to(self, order: float, share: float = 0.5) -> bool:
        """Whether the rates rise at this share of the pace that h**order log(h) would set."""
        pace = self.change / max(self.span, 1)
        return pace >= share * math.log(2) * (order - self.last) ** 2

    def is_calm(self, order: float, noise: float) -> bool:
        sinks = self.change < -0.002 - noise and self.change < 0.9 * self.changes[0]
        return abs(self.change) < 0.03 + noise and not (sinks and self.last < order + 0.1)


def _decide(trend: _Trend, expected: float, margins: Margins) -> tuple[Verdict, str]:
    window, deficit, wanted = _window(expected), expected - trend.last, f"{expected:.3g}"
    if success := _success(trend, expected, window, margins):
        return "pass", success
    if failure := _failure(trend, expected, window, margins):
        return "fail", failure
    if deficit > window and trend.change > 0:
        return (
            "inconclusive",
            f"The rates {trend} are still rising towards {wanted}; refine further.",
        )
    if deficit > 0 and trend.change < -0.01:
        return "inconclusive", f"The rates {trend} are falling away from {wanted}; refine further."
    return "inconclusive", f"The rates {trend} have not settled at {wanted}; refine further."


def _success(trend: _Trend, expected: float, window: float, margins: Margins) -> str | None:
    deficit, noise, room = expected - trend.last, margins.contamination, max(1, trend.last / 2)
    observed, wanted = f"The observed order {trend.last:.2f}", f"the expected {expected:.3g}"
    if abs(trend.change) > 0.15 * room + noise or abs(trend.changes[0]) > 0.5 * room:
        return None
    leaves = trend.accelerates(noise + (0.02 if trend.change < 0 else 0.05))
    if min(trend.limit(), trend.last - window) > expected + window and (
        trend.change < 0 or not leaves
    ):
        return f"{observed} is above {wanted}, which is only a bound; a rougher u would test more."
    descends_to_it = deficit <= 0 and -0.08 <= trend.change <= 0
    stays = not leaves and trend.limit(noise) + noise >= expected - window
    if descends_to_it or (stays and deficit <= window and deficit + noise <= 2 * window):
        exceeds = -deficit > window
        return f"{observed} {'reaches' if exceeds else 'agrees with'} {wanted}."
    # The further a rate lags behind the bound's own, the more it must keep a logarithm's pace.
    creeps = any(
        deficit <= lag * margins.shortfall
        and deficit <= most
        and trend.creeps_up_to(expected, pace)
        for lag, most, pace in ((1.1, 0.1, 0.15), (1.5, _LONGEST_LAG, 0.5), (3, _LONGEST_LAG, 0.9))
    )
    if creeps and deficit > 0 and trend.change < 0.1:
        return f"The rates {trend} rise towards {wanted}, as slowly as the error bound implies."
    return None


def _failure(trend: _Trend, expected: float, window: float, margins: Margins) -> str | None:
    rates, noise, wanted = trend.rates, margins.contamination, f"{expected:.3g}"
    constant = len(rates) == 3 and max(rates) - min(rates) <= 0.005 + noise / 2
    gap = (
        max(window if constant else 2.5 * window, margins.shortfall + 0.02) + noise + margins.leeway
    )
    # So low an order cannot be told from no convergence, unless the error plainly grows.
    is_faint = expected - gap < 0.05 and trend.last > -0.3
    if max(rates[-2:]) >= expected - gap or is_faint:
        return None
    if trend.errors[-1] >= trend.errors[0] and max(rates[-2:]) < 0.1 * expected:
        return f"The error does not fall under refinement (rates {trend}); {wanted} is expected."
    falls = len(rates) == 3 and expected + window > rates[0] > rates[1] > rates[2]
    steady = (
        all(abs(change) <= 0.1 for change in trend.changes[-1:]) and abs(trend.changes[0]) <= 0.25
    )
    recovers = trend.creeps_up_to(expected) or trend.limit() >= expected - gap
    if steady and not recovers:
        if abs(trend.last) < 0.1 * expected:
            return f"The error levels off at {trend.errors[-1]:.2g}; order {wanted} is expected."
        return f"The observed order {trend.last:.2f} is steadily below the expected {wanted}."
    return f"The rates {trend} keep falling below the expected {wanted}." if falls else None
