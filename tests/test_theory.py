"""Each property holds where it should, and fails on something broken."""

import math

import numpy as np
import pytest
from hypothesis import given

import mms
import solver
from tests.reference_solver import Reference
from verify import Stencils, theory
from verify.strategies import kernels, time_meshes

ABEL = solver.abel(0.1)
ROUGH = mms.define("sign(x - 0.4)*x*(1 - x)*4", "sin(20*x)", parameters={"alpha": 0.5})


def printed_weights(kernel, t):
    lags = np.maximum(t[:, None] - t, 0) ** 1.1 / math.gamma(2.1)
    return -np.diff(np.diff(lags, axis=0), axis=1) / np.outer(np.diff(t), np.diff(t))


def test_lemma_2_1():
    assert theory.taylor_remainder([1, 2, 3, 4, 5, 6, 7], 0.25)
    exact_to_degree_3 = Stencils(
        second_difference=lambda a, b, c, h: (a - 2 * b + c) / h**2 + a * b * c
    )
    assert not theory.taylor_remainder([1, 2, 3, 4, 5], 0.25, exact_to_degree_3)


def test_consistency_rejects_a_stencil_that_conserves_energy_trivially():
    assert theory.convection_consistency(2, 3, 0.5)
    assert not theory.convection_consistency(2, 3, 0.5, Stencils(convection=lambda a, b, c, h: 0))


def test_lemma_4_7():
    u, e = [0, 1, 2, 3, 2, 1, 0], [0, 1, 1, 0, 0, 0, 0]
    assert theory.convection_bound(u, e)
    assert not theory.convection_bound(u, e, Stencils(difference=lambda a, b: 2 * (b - a)))


def test_mesh_constants_of_the_quadratic_mesh():
    found = theory.mesh_constants(solver.graded_mesh(50, 2), 2)
    assert found == pytest.approx((2 - 1 / 50, 1, 4, 2, 2, True))


@pytest.mark.parametrize(
    ("t", "broken"),
    [
        (solver.graded_mesh(200, 1), "(2.9) fails"),
        (solver.graded_mesh(200, 4), "(2.10) fails"),
        (np.sin(np.linspace(0, np.pi / 2, 200)) ** 2, "(2.11) fails"),
    ],
)
def test_mesh_hypotheses(t, broken):
    assert theory.mesh_hypotheses(solver.graded_mesh(200, 2), 2)
    check = theory.mesh_hypotheses(t, 2)
    assert not check
    assert broken in check.detail


def test_2_11_as_printed_is_false_for_the_graded_mesh_below_grading_2():
    for N in (100, 10_000):
        found = theory.mesh_constants(solver.graded_mesh(N, 1.5), 1.5)
        assert found.growth == pytest.approx((3**1.5 - 2 * 2**1.5 + 1) * math.sqrt(N))
        assert found.growth_without_min < 0.8


@given(kernels(), time_meshes())
def test_row_sums_and_positivity_hold_for_drawn_kernels(kernel, t):
    assert theory.row_sums(kernel, t)
    assert theory.positivity(kernel, t)


@pytest.mark.parametrize(
    ("check", "broken"),
    [
        (theory.positive_weights, printed_weights),
        (theory.row_sums, lambda kernel, t: solver.weights(kernel, t) * (1 + 1e-9)),
        (theory.positivity, lambda kernel, t: np.tril(solver.weights(kernel, t), -1)),
    ],
)
def test_broken_weights_break_each_property(check, broken):
    t = solver.graded_mesh(256, 12)
    assert check(ABEL, t)
    assert not check(ABEL, t, weights=broken)


@given(kernels(positive_type=False))
def test_positivity_fails_for_other_kernels(kernel):
    assert not theory.positivity(kernel, solver.graded_mesh(16))


def test_lemma_4_5(example_2):
    def off(kernel, t):
        return 1.0001 * solver.weights(kernel, t)

    assert theory.truncation_sum(example_2, grading=1)
    assert not theory.truncation_sum(example_2, grading=1, weights=off)


@pytest.mark.parametrize(
    "change",
    [
        {"theta": lambda n: 0.5},
        {"speed": lambda V: V[1:-1]},
        {"tolerance": 1e-4},
        {"initial": lambda problem, x: 1.001 * problem.u0(x)},
    ],
)
def test_theorem_4_1(change):
    t, x = solver.graded_mesh(20, 2), np.linspace(0, 1, 17)
    assert theory.scheme_residual(ROUGH, t, solver.solve(ROUGH, J=16, t=t).U)
    assert not theory.scheme_residual(ROUGH, t, Reference(ends=lambda *_: 0, **change)(ROUGH, t, x))


def test_theorem_4_2():
    t, x = solver.graded_mesh(20, 2), np.linspace(0, 1, 17)
    unstable = Reference(ends=lambda *_: 0, history=lambda w, past: -w[:-1] @ past)
    assert theory.stability(ROUGH, t, solver.solve(ROUGH, J=16, t=t).U)
    assert not theory.stability(ROUGH, t, unstable(ROUGH, t, x))


def test_theorem_4_4():
    known = [0, 3, -2, 1, 3, -3, 0]
    assert theory.uniqueness(known, 0.01)
    assert not theory.uniqueness(known, 0.01, step_solver=lambda guess, *_: guess / 2)
    assert not theory.uniqueness(known, 50.0, kernel=lambda t: 1e-9 + 0 * t)
