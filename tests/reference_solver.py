"""The scheme in plain NumPy, with no code of the package, in steps that a test can replace."""

import math

import numpy as np
from scipy.linalg import solve_banded


class Reference:
    """function(problem, t, x) for the Abel kernel. Keyword arguments replace its methods."""

    sweeps = 50
    tolerance = 1e-13

    def __init__(self, **changes):
        vars(self).update(changes)

    def order(self, problem):
        return problem.parameters["alpha"]

    def steps(self, t):
        return np.diff(t)

    def spacing(self, x):
        return x[1] - x[0]

    def theta(self, n):
        return 1.0 if n == 1 else 0.5

    def weights(self, t, n, alpha):
        """k_s w_ns for s = 1, ..., n, by (2.4) and (2.5) in extended precision."""
        t = t.astype(np.longdouble)
        rise = (t[n] - t[: n + 1]) ** (alpha + 1)
        rise[:n] -= (t[n - 1] - t[:n]) ** (alpha + 1)
        return (-np.diff(rise) / (t[n] - t[n - 1]) / math.gamma(alpha + 2)).astype(float)

    def history(self, weights, past):
        return weights[:-1] @ past

    def stored(self, V, old, new):
        return V

    def forcing(self, problem, x, t, n):
        return problem.f_average(x, t[n - 1], t[n])

    def initial(self, problem, x):
        return problem.u0(x)

    def ends(self, problem, x, t, n):
        return problem.exact(x[[0, -1]], t[n])

    def speed(self, V):
        return (V[:-2] + V[1:-1] + V[2:]) / 3

    def slope(self, h):
        """The coefficients of the left, centre and right value in u_x."""
        return -0.5 / h, 0.0, 0.5 / h

    def result(self, U):
        return U

    def __call__(self, problem, t, x):
        k, h, alpha = self.steps(t), self.spacing(x), self.order(problem)
        U, curvature = np.zeros((t.size, x.size)), np.zeros((t.size - 1, x.size - 2))
        U[0] = self.initial(problem, x)
        for n in range(1, t.size):
            weights, theta = self.weights(t, n, alpha), self.theta(n)
            source = self.history(weights, curvature[: n - 1]) + self.forcing(
                problem, x[1:-1], t, n
            )
            V, tau = U[n - 1].copy(), theta * k[n - 1]
            V[[0, -1]] += theta * (self.ends(problem, x, t, n) - V[[0, -1]])
            self.iterate(V, U[n - 1, 1:-1] + tau * source, tau, weights[-1], h)
            U[n] = U[n - 1] + (V - U[n - 1]) / theta
            curvature[n - 1] = np.diff(self.stored(V, U[n - 1], U[n]), 2) / h**2
        return self.result(U)

    def iterate(self, V, known, tau, a, h):
        """Lag the speed, and solve for the correction."""
        for _ in range(self.sweeps):
            pairs = list(zip(self.slope(h), (1, -2, 1), strict=True))
            lower, centre, upper = (tau * (self.speed(V) * s - a * d / h**2) for s, d in pairs)
            slope = sum(s * V[i : V.size - 2 + i] for i, (s, _) in enumerate(pairs))
            residual = V[1:-1] - known + tau * (self.speed(V) * slope - a * np.diff(V, 2) / h**2)
            bands = np.array([np.roll(upper, 1), 1 + centre, np.roll(lower, -1)])
            change = solve_banded((1, 1), bands, residual)
            V[1:-1] -= change
            if np.abs(change).max() <= self.tolerance * np.abs(V).max():
                return
