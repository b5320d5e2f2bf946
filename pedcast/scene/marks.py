"""Things to draw on a plan besides its walls and exits."""

from typing import NamedTuple

from shapely.geometry.base import BaseGeometry


class Mark(NamedTuple):
    name: str
    geometry: BaseGeometry  # a point, a line or a polygon
    colour: str  # as #rrggbb
