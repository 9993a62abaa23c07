import csv
import math
from importlib import resources
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verify

H = 1 / np.array([16, 32, 64, 128])


def judge(errors, steps=H, expect=2, **options):
    return verify.order({"h": steps[: len(errors)], "error": errors}, expect, **options)


def with_rates(*rates):
    return 0.01 * np.exp2(-np.cumsum([0, *rates]))


@pytest.mark.parametrize(
    ("errors", "verdict", "phrase"),
    [
        (H**2, "pass", "agrees"),
        (H**2 + 2 * H**3, "pass", "agrees"),
        (H**2 - 2 * H**3, "pass", "agrees"),
        (H**2 * [1.01, 0.99, 1.01, 0.995], "pass", "agrees"),
        (H**2.5, "pass", "above the expected"),
        (H**1.75, "fail", "steadily below"),
        (H**1.9, "fail", "steadily below"),
        (H[:3], "fail", "steadily below"),
        (H**2 + 0.1, "fail", "levels off"),
        (H**2 + 1e-3, "fail", "keep falling"),
        (1 / H, "fail", "does not fall"),
        (H**2 + 2e-5, "inconclusive", "falling away"),
        (H**2 + 2e-6, "inconclusive", "falling away"),
        (H**2 - 2e-5, "inconclusive", "not settled"),
        (with_rates(-1, 4.3, 2), "inconclusive", "not settled"),
        (with_rates(1.0, 1.6, 1.95), "inconclusive", "not settled"),
        (with_rates(2.3, 2.15, 2.0), "inconclusive", "not settled"),
        (with_rates(3.02, -1.09, -0.28), "inconclusive", "rising"),
        (-(H**2) * np.log(H), "inconclusive", "rising"),
        (H[:2] ** 2, "inconclusive", "three levels"),
        (1e-12 * H**2, "inconclusive", "round-off"),
        ([3e-12, 2e-12, 4e-12, 3e-12], "inconclusive", "round-off"),
        (0 * H, "inconclusive", "round-off"),
        ([1e-2, math.nan, 6.25e-4, 1.5625e-4], "fail", "NaN"),
        ([1e-2, 2.5e-3, 6.25e-4, math.inf], "fail", "infinite"),
    ],
)
def test_verdicts(errors, verdict, phrase):
    result = judge(errors)
    assert result.verdict == verdict
    assert phrase in result.reason


def test_small_errors_of_a_small_solution_count():
    assert judge(1e-12 * H**2, scale=1e-12).verdict == "pass"


def test_a_declared_logarithm_passes_but_a_lower_order_does_not():
    h = H / 4
    assert judge(-(h**2) * np.log(h), h, logarithm=True).verdict == "pass"
    assert judge(h**1.75, h, logarithm=True).verdict == "fail"


@settings(max_examples=100)
@given(st.lists(st.floats(1.1, 4), min_size=2, max_size=6), st.floats(0.5, 4), st.randoms())
def test_any_ratios_in_any_order(ratios, order, random):
    steps = list(1 / np.cumprod([1, *ratios]))
    random.shuffle(steps)
    steps = np.array(steps)
    right, low = (judge(100 * steps**p, steps, order) for p in (order, 0.87 * order - 0.02))
    assert (right.verdict, low.verdict) == ("pass", "fail")
    assert right.observed_order == pytest.approx(order)


def test_no_published_table_fails():
    lines = resources.files("verify.paper").joinpath("published.csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if line[0] != "#")
    verdicts = []
    for (table, alpha), group in groupby(rows, lambda row: (row["table"], row["alpha"])):
        levels = list(group)
        size = "N" if levels[0]["refine"] == "time" else "J"
        columns = {name: [float(level[name]) for level in levels] for name in (size, "error")}
        verdicts.append(verify.order(columns, 1 + float(alpha) if table in "17" else 2).verdict)
    assert len(verdicts) == 40
    assert "fail" not in verdicts
