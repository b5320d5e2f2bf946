"""The linear system of a field over part of a lattice."""

import numpy as np

from pedcast.support.arrays import Bools, Floats, Ints


def solve(own: Floats, inner: Bools, others: Ints, coupling: Floats, source: Floats) -> Floats:
    """The x for which own · x − Σ coupling · x[others] = source, summed over each node's `inner` links."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    rows = np.nonzero(inner)[0]
    links = sparse.coo_array((coupling[inner], (rows, others[inner])), (len(own),) * 2)
    matrix = (sparse.diags_array(own) - links).tocsc()
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve(source)
