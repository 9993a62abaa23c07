"""From values at Chebyshev points to the coefficients of their interpolant."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from solver.interfaces import Array


def to_series(nodes: Array) -> Array:
    """The inverse of the Vandermonde matrix at Chebyshev points of either kind on [-1, 1].

    It follows from discrete orthogonality. LAPACK's last digits can depend on its number of
    threads, and a cluster's results would then differ from the serial ones.
    """
    basis = chebvander(nodes, nodes.size - 1)
    weighted = basis.T * np.where(np.abs(nodes) == 1, 0.5, 1.0)
    inverse = weighted / np.einsum("kj,jk->k", weighted, basis)[:, None]
    # Rounded nodes are not quite orthogonal; one Newton step makes up for that.
    defect = np.eye(nodes.size) - np.einsum("ik,kj->ij", basis, inverse)
    return np.ascontiguousarray(inverse + np.einsum("ik,kj->ij", inverse, defect))
