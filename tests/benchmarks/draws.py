"""How often does our own, correct solver pass on drawn problems?

Run: python -m tests.benchmarks.draws [SEED]
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

import mms
import verify
from verify.strategies import kernels, manufactured_solutions


def draw(count, number):
    """Distinct combinations of solution, kernel, grading and forcing rule."""
    found = {}

    @seed(number)
    @settings(
        max_examples=8 * count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(
        manufactured_solutions(zero_boundary=False),
        kernels(),
        st.sampled_from(["auto", 1, 1.5, 2, 3]),
        st.sampled_from(["average", "midpoint", "trapezoid"]),
    )
    def collect(u, kernel, grading, forcing):
        # Hypothesis varies one part at a time, so keep each pair of u and kernel once.
        found.setdefault((u, repr(kernel)), (u, kernel, grading, forcing))

    collect()
    cases = list(found.values())
    return cases[:: max(1, len(cases) // count)][:count]


def study(case):
    u, kernel, grading, forcing = case
    problem = mms.manufacture(u, kernel)
    if forcing == "trapezoid" and not abs(problem.f(0.3, 0.0)) < float("inf"):
        forcing = "midpoint"
    with warnings.catch_warnings(action="ignore"):
        return verify.study(problem, grading=grading, forcing=forcing)


def main(number=0):
    cases, verdicts = draw(200, int(number)), Counter()
    with ProcessPoolExecutor() as pool:
        for case, result in zip(cases, pool.map(study, cases), strict=True):
            verdicts[result.verdict] += 1
            if result.verdict != "pass":
                print(result.verdict, case, result.reason, flush=True)
    print(f"of {len(cases)} draws: {dict(verdicts)}")
    return verdicts["fail"] > 0 or verdicts["pass"] < 0.95 * len(cases)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
