"""How long whole commands take, in seconds and as multiples of importing NumPy, SymPy and Numba.

Run: python -m tests.benchmarks.commands
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from tests.conftest import EXAMPLE_1, EXAMPLE_2, VMMS, reference_rows


def seconds(command, repeats=3, **environment):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measurements():
    """Yield the name, the seconds and their target."""
    small = [VMMS, "solve", "--u", EXAMPLE_2, "--alpha", "0.5", "-N", "100"]
    with tempfile.TemporaryDirectory() as empty:
        yield "compilation", seconds(small, 1, NUMBA_CACHE_DIR=empty) - seconds(small), 15
    yield "--help", seconds([VMMS, "--help"], 9), 0.3
    yield "paper", seconds([VMMS, "paper"]), 5
    cases = [
        (u, alpha)
        for u in (EXAMPLE_1, EXAMPLE_2)
        for alpha in ("0.05", "0.25", "0.5", "0.75", "0.95")
    ]
    yield (
        "study, slowest",
        max(seconds([VMMS, "study", "--u", u, "--alpha", a]) for u, a in cases),
        3,
    )
    rows = [["--u", row["u"], "--kernel", row["kernel"]] for row in reference_rows("forcing")]
    yield (
        "derive, slowest",
        max(seconds([VMMS, "derive", *row, "--at", "x=0.3,t=0.7"]) for row in rows),
        2,
    )
    yield (
        "solve, slowest",
        max(seconds([VMMS, "solve", *row, "-N", "256", "-J", "64"], 1) for row in rows),
        5,
    )


def main():
    imports = seconds([sys.executable, "-c", "import numpy, sympy, numba"], 5)
    print(f"imports: {imports:.2f} s")
    missed = False
    for name, figure, target in measurements():
        missed |= figure > target
        print(
            f"{name}: {figure:.2f} s = {figure / imports:.1f} imports (target {target} s)",
            flush=True,
        )
    return missed


if __name__ == "__main__":
    sys.exit(main())
