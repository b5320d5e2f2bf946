"""The flow field −∇φ, where ∇²φ = −1, φ = 0 on the exit and no flux crosses a wall.

It keeps lanes round a bend, where shortest paths would squeeze everyone to the inner corner.
"""

import numpy as np

from pedcast.routing.lattice import Lattice
from pedcast.routing.sparse_solve import solve
from pedcast.support.arrays import Bools, Floats


def flow(lattice: Lattice, distance: Floats, region: Bools) -> Floats:
    """The flow at each node of `region`, in lattice axes.

    A link that leaves the region towards the exit, by `distance`, drains it as the exit does.
    """
    direction = np.zeros((len(region), 2))
    nodes = np.flatnonzero(region)
    if not len(nodes):
        return direction
    number = np.cumsum(region) - 1
    links = lattice.links[nodes]
    inner = (links >= 0) & region[links]
    drain = ((links >= 0) & ~inner & (distance[links] < distance[nodes, None])).astype(float)
    drain[np.isin(nodes, lattice.at_exit), 3] = 2  # the exit is half a link away
    own = inner.sum(axis=1) + drain.sum(axis=1)
    potential = solve(own, inner, number[links], np.ones(inner.shape), np.ones(len(nodes)))
    outflow = np.where(inner, potential[:, None] - potential[number[links]], drain * potential[:, None])
    direction[nodes] = outflow[:, 0::2] - outflow[:, 1::2]
    return direction
