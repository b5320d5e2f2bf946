"""The source key `seats`: an audience in straight rows, with the seat backs as obstacles between them."""

import math
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from pydantic import Field, model_validator
from shapely.geometry.base import BaseGeometry

from pedcast.scene import limits
from pedcast.scene.fields import Area, Section
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_SLACK = 0.01  # m by which an area that was typed rounded may fall short of a whole row or seat
_THINNEST = 0.04  # m: of a seat back


class Seats(Section):
    """Rows run across `facing` from the rear of `area`. Each is a seat back and a way before it."""

    area: Area
    facing: float = Field(ge=-360, le=360)  # degrees, anticlockwise from the x axis
    row_pitch: float = Field(default=0.9, ge=0.5, le=10)  # m from one row to the next
    seat_width: float = Field(default=0.5, ge=0.4, le=5)
    clear_width: float = Field(default=0.5, ge=0.45, le=10)  # m of a row that are free to walk in
    backs: bool = True  # without them, people walk straight through the rows

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.clear_width > self.row_pitch:
            raise InputError("'clear_width' is part of a row, but exceeds 'row_pitch'. Lower it.")
        if np.prod(self._box[1] - self._box[0]) > limits.MAX_PEOPLE * self.row_pitch * self.seat_width:
            raise InputError(f"It spans more than {limits.MAX_PEOPLE:,} seats. Give its area in metres.")
        if not len(self.spots()):
            raise InputError("Its area is too small for one seat. Enlarge it, and give it in metres.")
        return self

    @property
    def _axes(self) -> Floats:
        """Unit vectors along the rows and ahead."""
        x, y = math.cos(math.radians(self.facing)), math.sin(math.radians(self.facing))
        return np.array([[y, -x], [x, y]]).round(15)

    @property
    def _box(self) -> Floats:
        corners = shapely.get_coordinates(self.area) @ self._axes.T
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @cached_property
    def _stretches(self) -> list[tuple[float, float, float]]:
        """Each unbroken stretch of a row: where it begins and ends, and where its rear edge is."""
        (left, rear), (right, front) = self._box
        turned = shapely.transform(self.area, lambda points: points @ self._axes.T)
        stretches = []
        for edge in rear + self.row_pitch * np.arange((front - rear + _SLACK) // self.row_pitch):
            way = edge + self.row_pitch - self.clear_width / 2
            inside = turned.intersection(shapely.LineString([(left - 1, way), (right + 1, way)]))
            for part in shapely.get_parts(shapely.line_merge(inside)):
                if part.length + _SLACK >= self.seat_width:
                    stretches.append((part.bounds[0], part.bounds[2], edge))
        return stretches

    def spots(self) -> Floats:
        """Where people stand when they have risen: before their seat, in the middle of the way."""
        rows = [np.empty((0, 2))]
        for left, right, edge in self._stretches:
            count = (right - left + _SLACK) // self.seat_width
            along = (left + right) / 2 + self.seat_width * (np.arange(count) - (count - 1) / 2)
            rows.append(
                np.column_stack([along, np.full_like(along, edge + self.row_pitch - self.clear_width / 2)])
            )
        return np.concatenate(rows) @ self._axes

    def solids(self) -> list[BaseGeometry]:
        """What is not clear of each row: its backs and folded seats."""
        depth = max(self.row_pitch - self.clear_width, _THINNEST) if self.backs else 0.0
        backs = [
            shapely.box(left, edge, right, edge + depth) for left, right, edge in self._stretches if depth
        ]
        return [shapely.transform(back, lambda points: (points @ self._axes).round(9)) for back in backs]
