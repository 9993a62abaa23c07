import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import mms

settings.register_profile(
    "quick",
    max_examples=20,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
VMMS = str(Path(sys.executable).with_name("vmms"))
EXAMPLE_1 = "sin(pi*x) - t**(alpha + 1)/gamma(alpha + 2)*sin(2*pi*x)"
EXAMPLE_2 = "t**alpha/gamma(alpha + 1)*sin(pi*x)"


def reference_rows(name):
    """Values from 30-digit quadrature, and from a separate solver with 30-digit weights."""
    return list(csv.DictReader((DATA / f"{name}.csv").read_text().splitlines()))


@pytest.fixture(scope="session")
def example_2():
    return mms.manufacture(EXAMPLE_2, parameters={"alpha": 0.5})


@pytest.fixture
def vmms(tmp_path):
    """Run the installed command in an empty folder, and check its exit status."""

    def run(*words, status=0, **options):
        done = subprocess.run(
            [VMMS, *map(str, words)], cwd=tmp_path, capture_output=True, text=True, **options
        )
        assert "Traceback" not in done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        if "--json" in words:
            done.json = json.loads(done.stdout, parse_constant=pytest.fail)
            assert done.json["schema"] == 1
        return done

    return run
