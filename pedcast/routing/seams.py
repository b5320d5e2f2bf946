"""Where a floor meets a link. The two lie apart in the plane, yet nobody may notice the join.

So each side goes on past the seam as an *apron*: a short corridor in which those across the seam are seen.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import ON_OUTLINE, inward, length_of, middle_of
from pedcast.geometry.rooms import in_front_of
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel

APRON = 2.4  # m: as far as any built-in model sees people
SHALLOWEST_APRON = 0.25  # m; the far wall of a shorter one would hold people back
_CLEAR = 1.5 * ON_OUTLINE


class Seams(NamedTuple):
    """Who is seen elsewhere: those in a rectangle in front of each seam."""

    borders: Floats  # the x at which each surface's stretch of the plane ends
    first: Ints  # surface k has the rows `first[k]:first[k + 1]`
    rectangles: Floats  # (seams, 7): a corner, the unit vector along the seam, width, depth, shift along x


def apron_depths(area: BaseGeometry, seams: list[Floats]) -> Floats:
    """How far each seam's apron can reach without meeting the surface's own area or another apron."""
    depths = np.full(len(seams), APRON)
    for k, seam in enumerate(seams):
        blocked = shapely.get_coordinates(area.intersection(in_front_of(seam, -_CLEAR, -APRON, _CLEAR)))
        depths[k] = ((seam[:2] - blocked) @ inward(seam) - 0.01).min(initial=APRON)
    for j, k in combinations(range(len(seams)), 2):
        while min(depths[[j, k]]) >= SHALLOWEST_APRON and in_front_of(
            seams[j], 0, -depths[j], _CLEAR
        ).intersects(in_front_of(seams[k], 0, -depths[k], _CLEAR)):
            depths[j if depths[j] > depths[k] else k] *= 0.9
    return depths


def apron_edges(seam: Floats, depth: float) -> Floats:
    """Its two sides, and last its far end."""
    far = seam - np.tile(depth * inward(seam), 2)
    return np.array([np.r_[seam[:2], far[:2]], np.r_[far[2:], seam[2:]], far])


def rectangle(area: BaseGeometry, seam: Floats, depth: float, shift: float) -> Floats:
    """A row of `Seams.rectangles`. It ends at the first wall, so that nobody behind that is seen."""
    middle, ahead = middle_of(seam), inward(seam)
    ray = shapely.LineString([middle + _CLEAR * ahead, middle + APRON * ahead])
    depth = ((shapely.get_coordinates(ray.intersection(area.boundary)) - middle) @ ahead).min(initial=depth)
    return np.r_[seam[:2], (seam[2:] - seam[:2]) / length_of(seam), length_of(seam), depth, shift]


@kernel
def with_images(seams: Seams, positions: Floats) -> tuple[Ints, Floats]:
    """Everyone's row and position, followed by those of their images in aprons."""
    found = [(0, 0.0)][:0]
    for i in range(len(positions)):
        surface = np.searchsorted(seams.borders, positions[i, 0])
        for k in range(seams.first[surface], seams.first[surface + 1]):
            x, y = positions[i, 0] - seams.rectangles[k, 0], positions[i, 1] - seams.rectangles[k, 1]
            ux, uy = seams.rectangles[k, 2], seams.rectangles[k, 3]
            if (
                0 <= x * ux + y * uy <= seams.rectangles[k, 4]
                and 0 <= y * ux - x * uy < seams.rectangles[k, 5]
            ):
                found.append((i, seams.rectangles[k, 6]))
    count = len(positions)
    person, seen = np.arange(count + len(found)), np.empty((count + len(found), 2))
    seen[:count] = positions
    for k, (i, shift) in enumerate(found):
        person[count + k], seen[count + k, 0], seen[count + k, 1] = (
            i,
            positions[i, 0] + shift,
            positions[i, 1],
        )
    return person, seen
