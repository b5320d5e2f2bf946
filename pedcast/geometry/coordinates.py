"""From the coordinates that a plan is given in to true metres, and back.

pyproj measures the ground at the middle of the plan, and one linear map serves for all of it. So straight
walls stay straight, and an exit stays on its wall. Lengths are true to 0.03 % within a kilometre of the
middle, up to 60° of latitude.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

if TYPE_CHECKING:
    import pyproj

METRES_PER = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "us-ft": 1200 / 3937}
LONGITUDE_LATITUDE = "EPSG:4326"
_TRUE_ENOUGH = 0.002  # a grid such as UTM is within this of true metres, and is kept as it is
_MOST_DEGREES = 0.35  # across a plan in longitude and latitude; in metres, nobody would fit in
_NEAR_ORIGIN = 1e4


@dataclass(frozen=True)
class Coordinates:
    """How a plan's own coordinates become metres: `(point - origin) @ matrix`.

    >>> Coordinates.in_unit("mm").to_metres([2500, 400]).tolist()
    [2.5, 0.4]
    """

    crs: str | None = None  # the coordinate reference system, as pyproj takes it
    unit: str = "m"
    origin: tuple[float, float] = (0.0, 0.0)
    matrix: tuple[tuple[float, float], tuple[float, float]] = ((1.0, 0.0), (0.0, 1.0))

    @classmethod
    def in_unit(cls, unit: str) -> Coordinates:
        """Plain coordinates in a unit of `METRES_PER`."""
        return cls(unit=unit, matrix=((METRES_PER[unit], 0.0), (0.0, METRES_PER[unit])))

    @classmethod
    def on_map(cls, crs: str, floor: BaseGeometry) -> Coordinates:
        """Metres from the lower left corner of `floor`, which is given in the system `crs`."""
        system = parse_crs(crs)
        name, axis = crs_name(crs), system.axis_info[0]
        x0, y0, x1, y1 = floor.bounds
        if is_on_map(crs, floor):
            matrix = _ground_metres(crs, (x0 + x1) / 2, (y0 + y1) / 2)
        else:
            matrix = axis.unit_conversion_factor * np.eye(2)
        if np.abs(matrix - np.eye(2)).max() <= _TRUE_ENOUGH:
            return cls(name)
        (a, b), (c, d) = matrix.tolist()
        return cls(name, axis.unit_name, (x0, y0), ((a, b), (c, d)))

    @property
    def are_metres(self) -> bool:
        """Whether coordinates are used just as they are given."""
        return (self.origin, self.matrix) == (Coordinates.origin, Coordinates.matrix)

    @property
    def are_degrees(self) -> bool:
        return self.crs is not None and parse_crs(self.crs).is_geographic

    def to_metres(self, points: ArrayLike) -> Floats:
        """Points (..., 2) of the plan as the metres that the simulation works in."""
        points = np.asarray(points, float)
        return points if self.are_metres else (points - self.origin) @ np.array(self.matrix)

    def from_metres(self, points: ArrayLike) -> Floats:
        """Points (..., 2) of a result in the plan's own coordinates."""
        return np.asarray(points, float) @ np.linalg.inv(self.matrix) + self.origin

    def describe(self) -> str:
        """One sentence for a reader."""
        if self.crs is None:
            return f"The plan is in {self.unit}; positions are metres."
        system = (
            f"{self.crs} ({parse_crs(self.crs).name})" if len(self.crs) < 40 else parse_crs(self.crs).name
        )
        if self.are_metres:
            return f"The plan and all positions are in {system}."
        x, y = self.origin
        return f"The plan is in {system}; positions are metres from its point ({x:.12g}, {y:.12g})."

    def as_dict(self) -> dict[str, Any]:
        """The entry `coordinates` of a summary."""
        return {
            "crs": self.crs,
            "unit": self.unit,
            "origin": list(self.origin),
            "matrix": [list(row) for row in self.matrix],
            "description": None if self == Coordinates() else self.describe(),
        }


@lru_cache(maxsize=32)
def parse_crs(crs: str) -> pyproj.CRS:
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs).to_2d()
    except (pyproj.exceptions.CRSError, ValueError) as error:
        raise InputError(
            f"The coordinate system '{crs[:80]}' is unknown. Give its code, as in crs: EPSG:25832, or "
            "crs: none for plain metres."
        ) from error
    if len(system.axis_info) != 2:
        raise InputError(f"'{crs[:80]}' is no system of x and y. Give one of a map, as in crs: EPSG:25832.")
    return system


def crs_name(crs: str) -> str:
    """The short code of a system, such as EPSG:3857, or its own text if it has none."""
    code = parse_crs(crs).to_authority(min_confidence=100)
    return ":".join(code) if code else crs


def is_on_map(crs: str, floor: BaseGeometry) -> bool:
    """Whether a floor has a place on the globe. One at the origin of a grid was drawn without a map."""
    system = parse_crs(crs)
    return system.is_geographic or (system.is_projected and np.abs(floor.bounds).max() > _NEAR_ORIGIN)


def could_be_degrees(shape: BaseGeometry) -> bool:
    """Whether a shape makes sense as a floor in longitude and latitude."""
    x0, y0, x1, y1 = shape.bounds
    return max(-x0, x1) <= 360 and max(-y0, y1) <= 90 and max(x1 - x0, y1 - y0) < _MOST_DEGREES


def reproject(points: Floats, source: str, target: str) -> Floats:
    """Points (points, 2) of one system in another. x is the longitude or the easting in both."""
    if parse_crs(source).equals(parse_crs(target), ignore_axis_order=True):
        return points
    moved = np.column_stack(_transformer(source, target).transform(*points.T.tolist()))
    if not np.isfinite(moved).all():
        raise InputError(f"It has a point that is nowhere on the map of {crs_name(target)}. Check its 'crs'.")
    return moved


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"There is no way from {crs_name(source)[:80]} to {crs_name(target)[:80]}. Use one system."
        ) from error


def _ground_metres(crs: str, x: float, y: float) -> Floats:
    """The matrix that turns steps near a point into metres on the ground, and keeps the x axis."""
    system = parse_crs(crs)
    step = 1e-5 if system.is_geographic else 1.0
    points = np.array([[x, y], [x + step, y], [x, y + step]])
    base, ellipsoid = system.geodetic_crs, system.get_geod()
    assert base is not None and ellipsoid is not None  # both kinds of system have them
    to_degrees = np.degrees(base.axis_info[0].unit_conversion_factor)  # some count in grads
    longitude, latitude = to_degrees * reproject(points, crs, base.to_wkt()).T
    bearing, _, length = ellipsoid.inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])
    (along_x, along_y), angle = length / step, np.radians(bearing[1] - bearing[0])
    # Square axes stay exactly square, so that walls along y do too.
    shear = np.cos(angle) if abs(np.cos(angle)) > 1e-6 else 0.0
    matrix = np.array([[along_x, 0.0], [along_y * shear, along_y * np.sqrt(1 - shear**2)]])
    if not (np.abs(latitude).max() < 90 and np.isfinite(matrix).all() and np.linalg.det(matrix) > 1e-12):
        raise InputError(
            f"The point ({x:.10g}, {y:.10g}) is nowhere on the map of {crs_name(crs)[:80]}. Give the "
            "longitude or the easting first, and check 'crs'."
        )
    return matrix
