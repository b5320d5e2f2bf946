"""The flow field −∇φ, where ∇²φ = −1, φ = 0 on the exit and no flux crosses a wall.

It keeps lanes round a bend, where shortest paths would squeeze everyone to the inner corner.
"""

import numpy as np

from pedcast.geometry.lattice import Lattice
from pedcast.support.arrays import Bools, Floats


def flow(lattice: Lattice, distance: Floats, region: Bools) -> Floats:
    """The flow at each node of `region`, in lattice axes.

    A link that leaves the region towards the exit, by `distance`, drains it as the exit does.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    direction = np.zeros((len(region), 2))
    nodes = np.flatnonzero(region)
    if not len(nodes):
        return direction
    number = np.cumsum(region) - 1
    links = lattice.links[nodes]
    inner = (links >= 0) & region[links]
    drain = ((links >= 0) & ~inner & (distance[links] < distance[nodes, None])).astype(float)
    drain[np.isin(nodes, lattice.at_exit), 3] = 2  # the exit is half a link away
    rows, sides = np.nonzero(inner)
    coupling = sparse.coo_array((np.ones(len(rows)), (rows, number[links[rows, sides]])), (len(nodes),) * 2)
    laplacian = sparse.diags_array(inner.sum(axis=1) + drain.sum(axis=1)) - coupling
    solver = splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    potential = solver.solve(np.ones(len(nodes)))
    outflow = np.where(inner, potential[:, None] - potential[number[links]], drain * potential[:, None])
    direction[nodes] = outflow[:, 0::2] - outflow[:, 1::2]
    return direction
