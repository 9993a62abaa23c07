"""The small matrix products of the history sum.

They are too small for a threaded BLAS to help, and its threads would fight a parallel sweep.
"""

from solver.compilation import compiled_loop
from solver.interfaces import Array


@compiled_loop
def add_product(out: Array, rows: int, a: Array, b: Array, first: int, last: int) -> None:
    """out[:rows] += a[:rows, first:last] @ b[first:last], in tiles of four by four."""
    tiled_rows, tiled_last = rows - rows % 4, last - (last - first) % 4
    for k in range(first, tiled_last, 4):
        b0, b1, b2, b3 = b[k], b[k + 1], b[k + 2], b[k + 3]
        for i in range(0, tiled_rows, 4):
            p0, p1, p2, p3 = a[i, k], a[i, k + 1], a[i, k + 2], a[i, k + 3]
            q0, q1, q2, q3 = a[i + 1, k], a[i + 1, k + 1], a[i + 1, k + 2], a[i + 1, k + 3]
            r0, r1, r2, r3 = a[i + 2, k], a[i + 2, k + 1], a[i + 2, k + 2], a[i + 2, k + 3]
            s0, s1, s2, s3 = a[i + 3, k], a[i + 3, k + 1], a[i + 3, k + 2], a[i + 3, k + 3]
            p, q, r, s = out[i], out[i + 1], out[i + 2], out[i + 3]
            for j in range(p.size):
                c0, c1, c2, c3 = b0[j], b1[j], b2[j], b3[j]
                p[j] = p[j] + p0 * c0 + p1 * c1 + p2 * c2 + p3 * c3
                q[j] = q[j] + q0 * c0 + q1 * c1 + q2 * c2 + q3 * c3
                r[j] = r[j] + r0 * c0 + r1 * c1 + r2 * c2 + r3 * c3
                s[j] = s[j] + s0 * c0 + s1 * c1 + s2 * c2 + s3 * c3
    for i in range(rows):
        add_combination(out[i], a[i], b, tiled_last if i < tiled_rows else first, last)


@compiled_loop
def add_combination(out: Array, a: Array, b: Array, first: int, last: int) -> None:
    """out += a[first:last] @ b[first:last]."""
    tiled_last = last - (last - first) % 4
    for k in range(first, tiled_last, 4):
        a0, a1, a2, a3 = a[k], a[k + 1], a[k + 2], a[k + 3]
        b0, b1, b2, b3 = b[k], b[k + 1], b[k + 2], b[k + 3]
        for j in range(out.size):
            out[j] = out[j] + a0 * b0[j] + a1 * b1[j] + a2 * b2[j] + a3 * b3[j]
    for k in range(tiled_last, last):
        a0, b0 = a[k], b[k]
        for j in range(out.size):
            out[j] += a0 * b0[j]


@compiled_loop
def copy_rows(target: Array, start: int, source: Array, first: int, last: int) -> None:
    """Copy source[first:last] to the rows from `start` on; safe when rows move up in one array."""
    for row in range(first, last):
        into, out_of = target[start + row - first], source[row]
        for j in range(into.size):
            into[j] = out_of[j]


@compiled_loop
def clear(array: Array) -> None:
    """Fill a matrix with zeros."""
    for i in range(array.shape[0]):
        for j in range(array.shape[1]):
            array[i, j] = 0.0
