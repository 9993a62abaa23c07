"""The same problem with pycaputo's trapezoidal method.

The unknowns are w = u - (the integral of f) and v = I^alpha u, so w' = v_xx - u u_x and
D^alpha v = u. Newton's method uses the exact Jacobian: as the dense matrix that pycaputo's
interface describes, or reduced by hand to one tridiagonal solve.
"""

from dataclasses import dataclass

import numpy as np
from pycaputo.controller import GivenStepController
from pycaputo.derivatives import CaputoDerivative
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from scipy.linalg.lapack import dgtsv

from solver.stencils import convection, mean, second_difference


def neighbours(interior):
    padded = np.concatenate([[0], interior, [0]])
    return padded[:-2], interior, padded[2:]


def convection_bands(u, h):
    left, centre, right = neighbours(u)
    slope, speed = (right - left) / (6 * h), mean(left, centre, right) / (2 * h)
    return slope - speed, slope, slope + speed


def solve(problem, t, x, eliminate_v):
    """The interior of u at T, for a problem with zero initial and boundary values."""
    h, size, alpha = x[1], x.size - 2, problem.parameters["alpha"]
    integrals = t[1:, None] * problem.f_average(x[1:-1], 0, t[1:, None])

    def integral_of_f(time):
        return integrals[np.abs(t[1:] - time).argmin()] if time > 0 else 0

    def source(time, y):
        u = y[:size] + integral_of_f(time)
        rate = second_difference(*neighbours(y[size:]), h) - convection(*neighbours(u), h)
        return np.concatenate([rate, u])

    def dense_correction(u, c, residual):
        jacobian, j = np.eye(2 * size), np.arange(size)
        for offset, band in zip((-1, 0, 1), convection_bands(u, h), strict=True):
            rows = j[max(0, -offset) : size - max(0, offset)]
            jacobian[rows, rows + offset] += c[0] * band[rows]
            jacobian[rows, size + rows + offset] -= c[0] * (1 if offset else -2) / h**2
        jacobian[size + j, j] -= c[-1]
        return np.linalg.solve(jacobian, residual)

    def tridiagonal_correction(u, c, residual):
        lower, centre, upper = (c[0] * band for band in convection_bands(u, h))
        stiffness = c[0] * c[-1] / h**2
        right = residual[:size] + c[0] * second_difference(*neighbours(residual[size:]), h)
        dw = dgtsv(
            lower[1:] - stiffness, 1 + centre + 2 * stiffness, upper[:-1] - stiffness, right
        )[3]
        return np.concatenate([dw, residual[size:] + c[-1] * dw])

    correction = tridiagonal_correction if eliminate_v else dense_correction

    @dataclass(frozen=True)
    class Newton(Trapezoidal):
        def solve(self, time, y, c, r):
            for _ in range(20):
                change = correction(y[:size] + integral_of_f(time), c, y - c * source(time, y) - r)
                y = y - change
                if np.abs(change).max() <= 1e-8 * np.abs(y).max():
                    break
            return y

    method = Newton(
        ds=(CaputoDerivative(1.0),) * size + (CaputoDerivative(alpha),) * size,
        control=GivenStepController(
            tstart=0.0, tfinal=t[-1], nsteps=t.size - 1, timesteps=np.diff(t)
        ),
        source=source,
        source_jac=None,
        y0=(np.zeros(2 * size),),
    )
    *_, last = evolve(method, dtinit=t[1])
    return last.y[:size] + integrals[-1]
