"""One direction of refinement, and estimates of the error that each direction adds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solver.interfaces import Array
from solver.mesh import graded_mesh
from verify.studies.judge import ROUND_OFF
from verify.studies.prediction import Expectation
from verify.studies.runner import Grid, Runner

RESOLVED = 0.02
"""The relative error below which a grid counts as resolving the solution."""


@dataclass(frozen=True)
class Direction:
    """The direction that is refined. `size` counts its steps, and `other` those of the other."""

    name: str
    expectation: Expectation
    runner: Runner
    norm: str

    @property
    def other_name(self) -> str:
        return "space" if self.name == "time" else "time"

    def grid(self, size: int, other: int) -> Grid:
        return (size, other) if self.name == "time" else (other, size)

    def turned(self) -> "Direction":
        return replace(self, name=self.other_name)

    def error(self, size: int, other: int) -> float:
        return self.runner.error(self.grid(size, other), self.norm)

    def scale(self, size: int, other: int) -> float:
        return self.runner.scale(self.grid(size, other), self.norm)

    def differences(self, sizes: Sequence[int], other: int) -> list[float]:
        """The norms of the differences of successive runs."""
        grids = [self.grid(size, other) for size in sizes]
        self.runner.fetch(grids)
        return [self.runner.difference(*pair, self.norm) for pair in pairwise(grids)]

    def own_error(self, size: int, other: int) -> float:
        """Richardson's estimate of the error that this direction adds on one grid."""
        coarsen = size % 4 == 0 and size >= 16
        sizes = [size // 4, size // 2, size] if coarsen else [size, 2 * size, 4 * size]
        first, second = self.differences(sizes, other)
        if second <= ROUND_OFF * self.scale(size, other):
            return second
        ratio = min(max(first / second, 1.05), 4.0)
        return second / (ratio - 1) if coarsen else first * ratio / (ratio - 1)

    def other_error(self, size: int, other: int) -> float:
        return self.turned().own_error(other, size)

    def resolves(self, size: int) -> bool:
        """Whether the exact solution is close to its piecewise linear interpolant."""
        problem, exact = self.runner.problem, self.runner.exact
        if exact is None:
            return True
        across = (np.arange(16) + 0.43) / 16
        if self.name == "time":
            nodes = graded_mesh(size, self.runner.grading, problem.T)
            values = exact(problem.L * across, _with_inner_points(nodes)[:, None])
        else:
            nodes = np.linspace(0, problem.L, size + 1)
            values = exact(_with_inner_points(nodes), problem.T * across[:, None]).T
        misfit = np.abs(values[1::2] - 0.63 * values[:-1:2] - 0.37 * values[2::2]).max(axis=1)
        return bool(np.diff(nodes) @ misfit / nodes[-1] <= RESOLVED * np.abs(values).max())


def _with_inner_points(nodes: Array) -> Array:
    return np.insert(nodes, np.arange(1, nodes.size), nodes[:-1] + 0.37 * np.diff(nodes))
