"""Where a heading that suits a point would wedge a body, as behind a stub of wall."""

import numpy as np

from pedcast.geometry.sliding import slide
from pedcast.geometry.walls import WallIndex
from pedcast.routing.lattice import Lattice, interpolate
from pedcast.routing.shortest_path import distance_from
from pedcast.support.arrays import Bools, Floats

_SHOULDER = 0.2  # m
_STEP, _STEPS = 0.1, 4  # m, and how many a body tries from each node by a wall
_WEDGED = 0.25  # of a step
_REACH = 0.4  # m about a node from which a body gets wedged


def nooks(lattice: Lattice, walls: WallIndex, exit_index: int, heading: Floats) -> Bools:
    """The nodes near those from which a body that follows `heading`, in world axes, comes to rest."""
    spacing = lattice.grid.spacing
    nodes = np.flatnonzero((lattice.clearance > _SHOULDER / 2) & (lattice.clearance < _SHOULDER + spacing))
    points = lattice.points[nodes]
    for _ in range(_STEPS):
        steps = _STEP * np.nan_to_num(interpolate(lattice.grid, walls, heading, points))
        inside = slide(walls, points, steps, np.full(len(nodes), exit_index), _SHOULDER) > 1
        nodes, points, steps = nodes[inside], (points + steps)[inside], steps[inside]
    wedged = nodes[np.hypot(*steps.T) < _WEDGED * _STEP]
    return distance_from(lattice, wedged, _REACH) <= _REACH
