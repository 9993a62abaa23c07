import math

import mpmath
import numpy as np
import pytest

import mms
import solver

mp = mpmath.mp.clone()
mp.dps = 100


def exact_weight(second_antiderivative, t, n, s):
    """Formula (2.4) for any kernel, where 100 digits outlast its cancellation."""
    a, b, c, d = (mp.mpf(float(t[index])) for index in (n - 1, n, s - 1, s))

    def at(lag):
        return second_antiderivative(lag) if lag > 0 else 0

    return (at(b - c) - at(b - d) - at(a - c) + at(a - d)) / ((b - a) * (d - c))


def worst_error(w, second_antiderivative, t, scale=None):
    N, random = len(t) - 1, np.random.default_rng(1)
    rows = {1, 2, 3, N // 2, N - 1, N, *random.integers(1, N, 8).tolist()}
    cells = {(n, s) for n in rows for s in (1, 2, n // 2, n - 2, n - 1, n) if 1 <= s <= n}
    exact = {cell: exact_weight(second_antiderivative, t, *cell) for cell in cells}
    return max(abs(w[n - 1, s - 1] - e) / (scale or abs(e)) for (n, s), e in exact.items())


def power(order):
    return lambda lag: lag ** (mp.mpf(order) + 1) / mp.gamma(mp.mpf(order) + 2)


@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.5, 0.99])
@pytest.mark.parametrize(("N", "grading"), [(64, 1), (1024, 6), (256, 12)])
def test_abel_weights_have_twelve_digits(alpha, N, grading):
    t = solver.graded_mesh(N, grading)
    for kernel in (solver.abel(alpha), mms.kernel("abel(alpha)", {"alpha": alpha})):
        assert worst_error(solver.weights(kernel, t), power(alpha), t) < 1e-12


def test_abel_weights_on_the_hardest_mesh():
    t = solver.graded_mesh(4096, 12)
    w = solver.weights(solver.abel(0.01), t)
    assert worst_error(w, power(0.01), t) < 1e-12
    assert w[np.tril_indices_from(w)].min() > 0


def test_the_printed_formula_fails_the_same_comparison():
    t, alpha = solver.graded_mesh(1024, 6), 0.1
    lags = np.maximum(t[:, None] - t, 0) ** (alpha + 1) / math.gamma(alpha + 2)
    printed = -np.diff(np.diff(lags, axis=0), axis=1) / np.outer(np.diff(t), np.diff(t))
    assert worst_error(printed, power(alpha), t) > 1e-3


def tempered(lag):
    a = mp.mpf(3) / 10
    moments = [mp.gammainc(a + k, 0, 20 * lag) / 20 ** (a + k) for k in (0, 1)]
    return (lag * moments[0] - moments[1]) / mp.gamma(a)


def mittag_leffler(lag):
    a = mp.mpf(3) / 5
    return lag**2 * mp.fsum((-(lag**a)) ** k * mp.rgamma(a * k + 3) for k in range(200))


def logarithmic(lag):
    return ((1 + lag) ** 2 * mp.log1p(lag) - lag**2 * mp.log(lag) - lag) / 2


@pytest.mark.parametrize(
    ("kernel", "second_antiderivative"),
    [
        ("tempered(0.3, 20)", tempered),
        ("exponential(60)", lambda lag: (mp.expm1(-60 * lag) + 60 * lag) / 3600),
        ("-log(t)", lambda lag: lag**2 * (3 - 2 * mp.log(lag)) / 4),
        ("logarithmic()", logarithmic),
        ("mittag_leffler(0.6, 1, -t**0.6)", mittag_leffler),
        ("multiterm(2, 0.01, 1, 0.02)", lambda lag: 2 * power("0.01")(lag) + power("0.02")(lag)),
        (lambda t: t**-0.99 / math.gamma(0.01), power("0.01")),
        (lambda t: math.exp(-20 * t) * t**-0.7 / math.gamma(0.3), tempered),
    ],
)
def test_weights_of_other_kernels(kernel, second_antiderivative):
    t = solver.graded_mesh(128, 8)
    w = solver.weights(kernel if callable(kernel) else mms.kernel(kernel), t)
    assert worst_error(w, second_antiderivative, t) < 1e-11


def test_weights_of_the_distributed_order_kernel():
    t = solver.graded_mesh(16, 8)
    w = solver.weights(mms.kernel("distributed(0, 1)"), t)
    for n, s in [(1, 1), (2, 1), (16, 15), (16, 16)]:
        with mp.workdps(30):
            exact = mp.quad(lambda nu, n=n, s=s: exact_weight(power(nu), t, n, s), [0, 0.2, 1])
        assert w[n - 1, s - 1] == pytest.approx(float(exact), rel=1e-11)


@pytest.mark.parametrize(
    ("kernel", "second_antiderivative"),
    [
        ("cos(40*t)", lambda lag: (1 - mp.cos(40 * lag)) / 1600),
        ("t < 0.3", lambda lag: (lag**2 - max(lag - mp.mpf("0.3"), 0) ** 2) / 2),
    ],
)
def test_weights_of_kernels_that_vanish(kernel, second_antiderivative):
    t = solver.graded_mesh(100, 3)
    w = solver.weights(mms.kernel(kernel), t)
    assert worst_error(w, second_antiderivative, t, scale=1) < 1e-12


def test_a_function_too_singular_to_integrate_is_refused():
    with pytest.raises(solver.AccuracyError, match="too singular"):
        solver.weights(lambda t: t**-0.999 + t**-0.995, [0, 1])
    with pytest.raises(solver.InputError, match="not integrable"):
        solver.weights(lambda t: 1 / t, [0, 1])
