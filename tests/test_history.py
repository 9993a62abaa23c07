import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mms
import solver
from solver.memory import interpolation
from verify.strategies import kernels, time_meshes


def problem_with(kernel, T=1):
    return mms.define("sin(pi*x) + sin(7*pi*x)/5", "cos(9*t)*x", kernel, T=T)


def disagreement(problem, **options):
    fast, direct = (solver.solve(problem, J=12, history=h, **options) for h in ("fast", "direct"))
    assert (fast.history, direct.history) == ("fast", "direct")
    return np.abs(fast.U - direct.U).max() / np.abs(direct.U).max()


@given(kernels(), st.integers(60, 700), st.floats(1, 12), st.sampled_from([1, 0.01, 5]))
def test_fast_agrees_with_direct_on_graded_meshes(kernel, N, grading, T):
    assert disagreement(problem_with(kernel, T), N=N, grading=grading) < 1e-10


@given(kernels(), time_meshes(max_N=12, graded=False))
def test_fast_agrees_with_direct_where_steps_jump(kernel, coarse):
    t = np.interp(np.arange(40 * (coarse.size - 1) + 1) / 40, np.arange(coarse.size), coarse)
    assert disagreement(problem_with(kernel), t=t) < 1e-10


@pytest.mark.parametrize("kernel", ["abel(0.01)", "exp(-t)*cos(300*t)", "-log(t)", "exp(-1e5*t)"])
def test_fast_agrees_with_direct_for_hard_kernels(kernel):
    assert disagreement(problem_with(kernel), N=1500, grading=2) < 1e-10


def test_compressing_without_the_check_would_disagree(monkeypatch):
    unchecked = np.exp2(-np.arange(200) / 4) / 1e6
    monkeypatch.setattr(interpolation, "safe_gaps_of", lambda *_: unchecked)
    assert disagreement(problem_with("exp(-t)*cos(300*t)"), N=1500, grading=2) > 1e-8


@pytest.mark.parametrize("kernel", ["max(0.5 - t, 0)", "max(0.37 - t, 0)"])
def test_auto_falls_back_with_a_notice_at_a_kink(kernel):
    with pytest.warns(solver.VmmsWarning, match="cannot reach its tolerance.*direct history"):
        assert solver.solve(problem_with(kernel), 400, 8).history == "direct"
    with pytest.warns(solver.VmmsWarning, match="not smooth"):
        assert disagreement(problem_with(kernel), N=900) < 1e-10


def test_auto_picks_by_length(example_2):
    assert [solver.solve(example_2, N, 8).history for N in (16, 500)] == ["direct", "fast"]


def test_memory_does_not_grow_with_the_steps(example_2):
    def peak(N):
        tracemalloc.start()
        solver.solve(example_2, N, 64, grading=2, keep="last")
        largest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return largest

    peak(100)
    assert peak(200_000) < 1.5 * peak(4000)
