"""The parts of the scene key `street`. Lengths are metres, times seconds and angles degrees."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import shapely
from pydantic import BeforeValidator, ConfigDict, Field, model_validator
from shapely.geometry.base import BaseGeometry

from pedcast.scene import limits
from pedcast.scene.fields import Area, Point, Section
from pedcast.support.errors import InputError

LEVELS = {"L": 0.0, "M": 5.0, "H": 10.0}
COLOURS = {"food": "#e8719f", "clothing": "#3f8fd2", "crafts": "#e0b400", "other": "#8a8a8a"}

Score = Annotated[float, Field(ge=0, le=10)]
Size = Annotated[float, Field(ge=0.05, le=limits.MAX_EXTENT)]


class Rating(Section):
    """Chen's guide to rating a new object."""

    gathering: Score
    placement: Score
    performances: Score
    sign: Score

    @property
    def level(self) -> float:
        """The mean, rounded to a level; a tie goes up."""
        return 5.0 * int((self.gathering + self.placement + self.performances + self.sign) / 20 + 0.5)


def _level(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Rating.model_validate(value).level
    if isinstance(value, str) and value.strip().isalpha():
        if value.strip().upper() not in LEVELS:
            raise InputError(f"'{value[:40]}' is no level. Give L, M, H, or a number from 0 to 10.")
        return LEVELS[value.strip().upper()]
    return value


Level = Annotated[Score, BeforeValidator(_level)]


class Place(Section):
    """What draws people, from `start` to `end`."""

    attraction: Level
    start: float = Field(default=0, ge=0, le=limits.MAX_TIME)
    end: float | None = Field(default=None, le=limits.MAX_TIME)

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise InputError(
                "Its 'end' is not after its 'start'. Give both in seconds from the start of the run."
            )
        return self


class Shop(Place):
    at: Point
    sells: Literal["food", "clothing", "crafts", "other"] = "other"

    @property
    def shape(self) -> BaseGeometry:
        return shapely.Point(self.at)


class StreetObject(Place):
    """Furniture, a fountain, a market, a square, a stand or a performance."""

    at: Point | None = None
    radius: Size | None = None
    size: tuple[Size, Size] | None = None
    area: Area = None
    solid: bool = True

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        given = {name for name in ("at", "radius", "size", "area") if getattr(self, name) is not None}
        if given not in ({"at", "radius"}, {"at", "size"}, {"area"}):
            raise InputError("Give its shape as 'at' with 'radius', as 'at' with 'size', or as 'area'.")
        return self

    @property
    def shape(self) -> BaseGeometry:
        if self.at is None:
            return self.area
        if self.size is None:
            # 32 sides that touch the circle from outside, so that nobody is ever inside it.
            return shapely.Point(self.at).buffer(1.005 * (self.radius or 0), quad_segs=8)
        (x, y), (width, height) = self.at, self.size
        return shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


class Kind(Section):
    count: int = Field(default=0, ge=0, le=5000)
    pace: float = Field(default=60, gt=0, le=180)  # steps per minute
    step: float = Field(default=0.3, ge=0.05, le=1)
    comfort: float = Field(default=0.9, ge=0, le=5)
    sight: float = Field(default=30, gt=0, le=limits.MAX_EXTENT)  # D
    angle: float = Field(default=90, gt=0, le=360)  # F, the whole fan


class Kinds(Section):
    reactive: Kind = Kind()
    proactive: Kind = Kind()
    motivated: Kind = Kind()


class Habits(Section):
    """What Chen describes in words only. The values are chosen, not measured."""

    model_config = ConfigDict(validate_default=True)  # floats stay floats, so the kernels compile once

    reach: float = Field(default=2, gt=0, le=50)  # from a place, to have arrived
    stay: float = Field(default=6, gt=0, le=3600)  # per unit of attraction
    patience: float = Field(default=30, ge=0)  # before a goal is abandoned,
    patience_per_metre: float = Field(default=10, ge=0)  # and this for each metre to it
    herding: float = Field(default=0.1, ge=0, le=100)  # gain in weight per person stopped at a place,
    herd_limit: int = Field(default=10, ge=0, le=15_000)  # up to this many
    tries: int = Field(default=10, ge=1, le=100)  # for a valid step, before resting
    spread: float = Field(default=20, ge=0, le=180)  # by which each try may stray further from the goal
