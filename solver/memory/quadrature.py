"""The product-integration weights (2.3), without the cancellation of formula (2.4).

k_n k_s w_ns is the integral of beta against a trapezium: the length of overlap of the two cells
at each lag. Its three straight pieces are integrated apart, so nothing is subtracted.
"""

import numpy as np

from solver.compilation import compiled_loop, entry_point
from solver.interfaces import Array
from solver.memory.table import CENTRE, INVERSE_RADIUS, TERMS, KernelTable

# Gauss rules of 3, 6 and 11 points on (0, 1), end to end. The last is exact on a whole panel.
_RULES = [np.polynomial.legendre.leggauss(points) for points in (3, 6, 11)]
_NODES = np.concatenate([(nodes + 1) / 2 for nodes, _ in _RULES])
_WEIGHTS = np.concatenate([weights / 2 for _, weights in _RULES])


@compiled_loop
def find_panel(edges: Array, lag: float) -> int:
    """The panel that holds `lag`, by bisection."""
    low, high = 0, edges.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= lag:
            low = middle
        else:
            high = middle
    return low


@compiled_loop
def walk_to_panel(edges: Array, lag: float, panel: int) -> int:
    """The panel that holds `lag`, from a nearby one."""
    while lag < edges[panel] and panel > 0:
        panel -= 1
    while lag >= edges[panel + 1] and panel < edges.size - 2:
        panel += 1
    return panel


@compiled_loop
def polynomial_at(rows: Array, panel: int, lag: float) -> float:
    """Horner's rule in four interleaved chains, which the processor overlaps."""
    s = (lag - rows[panel, CENTRE]) * rows[panel, INVERSE_RADIUS]
    fourth = (s * s) * (s * s)
    a = b = c = d = 0.0
    for k in range(TERMS - 4, -1, -4):
        a = a * fourth + rows[panel, k]
        b = b * fourth + rows[panel, k + 1]
        c = c * fourth + rows[panel, k + 2]
        d = d * fourth + rows[panel, k + 3]
    return float((a + s * b) + (s * s) * (c + s * d))


@compiled_loop
def ramp_mean(table: KernelTable, start: float, length: float, first: float, last: float) -> float:
    """The mean over (start, start + length) of beta times a line from `first` to `last`."""
    edges, rows = table.edges, table.beta
    total, done = 0.0, 0.0
    if start == 0:
        total, done = first * table.head / length, edges[0]
    panel = find_panel(edges, start)
    # Offsets from `start` keep the digits of a length that is far below it.
    while done < length:
        stop = length if panel == edges.size - 2 else min(length, edges[panel + 1] - start)
        share = (stop - done) * rows[panel, INVERSE_RADIUS] / 2
        begin, end = (0, 3) if share < 1 / 1024 else (3, 9) if share < 1 / 10 else (9, 20)
        part = 0.0
        for node in range(begin, end):
            offset = done + (stop - done) * _NODES[node]
            line = first + (last - first) * (offset / length)
            part += _WEIGHTS[node] * line * polynomial_at(rows, panel, start + offset)
        total += part * ((stop - done) / length)
        done = stop
        panel += 1
    return total


@compiled_loop
def weight(table: KernelTable, t: Array, n: int, s: int) -> float:
    """w_ns of (2.3), for 1 <= s <= n."""
    k_n, k_s = t[n] - t[n - 1], t[s] - t[s - 1]
    if s == n:
        return ramp_mean(table, 0.0, k_n, 1.0, 0.0)
    gap, short, long = t[n - 1] - t[s], min(k_n, k_s), max(k_n, k_s)
    slopes = ramp_mean(table, gap, short, 0.0, 1.0) + ramp_mean(table, gap + long, short, 1.0, 0.0)
    plateau = ramp_mean(table, gap + short, long - short, 1.0, 1.0)
    return float(slopes * (short / long) + plateau * ((long - short) / long))


@entry_point
def fill_weights(table: KernelTable, t: Array, out: Array) -> None:
    """Put w_ns in out[n - 1, s - 1]."""
    for n in range(1, t.size):
        for s in range(1, n + 1):
            out[n - 1, s - 1] = weight(table, t, n, s)
