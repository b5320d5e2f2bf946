"""The scene keys of a building: floors, links, exits, doors and places. Lengths are metres, times seconds."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from pedcast.scene import limits
from pedcast.scene.fields import Area, Name, Obstacle, Point, Section, Segment, typed_segment
from pedcast.scene.people import Delay
from pedcast.support.errors import InputError

_AS_LIST = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Elevation = Annotated[float, Field(ge=-1e4, le=1e4)]
Direction = Literal["left_to_right", "right_to_left"]
# As seen from a line's first point, looking at its second. `true` is the first of the two.
OneWay = Annotated[
    Direction | None,
    BeforeValidator(lambda value: (None, "left_to_right")[value] if isinstance(value, bool) else value),
]


class FloorKeys(Section):
    area: Area
    obstacles: Annotated[list[Obstacle], _AS_LIST] = Field(default=[])
    elevation: Elevation = 0


class LineKeys(Section):
    """A line on a floor. Two points alone stand for the line."""

    floor: Name | None = None
    line: Segment

    @model_validator(mode="before")
    @classmethod
    def _from_points(cls, value: Any) -> Any:
        if isinstance(value, Mapping | Section):
            return value
        return {"line": typed_segment(value)}  # checked here, so that a fault names no key that was not typed

    @model_serializer(mode="wrap")
    def _as_points(self, handler: SerializerFunctionWrapHandler) -> Any:
        dumped = handler(self)
        return dumped["line"] if self.model_fields_set == {"line"} else dumped


class _Timed(Section):
    """Open from `opens` until `closes`. If it closes first, it is shut between the two."""

    opens: float | None = None
    closes: float | None = None

    @model_validator(mode="after")
    def _is_ever_open(self) -> Self:
        if self.opens is not None and self.opens == self.closes:
            raise InputError("It opens and closes at the same time. Change one, or remove both.")
        return self

    @property
    def hours(self) -> dict[str, Any]:
        return {
            "opens": -math.inf if self.opens is None else self.opens,
            "closes": math.inf if self.closes is None else self.closes,
        }


class _Limited(_Timed):
    max_flow: float | None = Field(default=None, ge=0.01)  # persons/s


class ExitKeys(LineKeys, _Limited):
    @property
    def is_plain(self) -> bool:
        return self.opens is None and self.closes is None and self.max_flow is None


class DoorKeys(ExitKeys):
    one_way: OneWay = None


class LandingKeys(Section):
    area: Area
    elevation: Elevation | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_shape(cls, value: Any) -> Any:
        is_keys = isinstance(value, Section) or (isinstance(value, Mapping) and "file" not in value)
        return value if is_keys else {"area": value}


class LinkKeys(_Limited):
    model_config = _Limited.model_config | {"serialize_by_alias": True}

    kind: Literal["stair", "ramp", "escalator"] = "stair"
    start: LineKeys = Field(alias="from")
    to: LineKeys
    via: Annotated[list[LandingKeys], _AS_LIST] = Field(default=[], max_length=20)
    outline: Area = None
    speed: float | None = Field(default=None, ge=0.1, le=2)  # m/s along the slope
    one_way: bool = False

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.via and self.outline is not None:
            raise InputError("It has both 'via' and 'outline'. Remove one.")
        if self.kind == "escalator" and (self.via or self.outline is not None):
            raise InputError("An escalator is straight. Remove 'via' or 'outline', or make it two links.")
        if self.kind != "escalator" and self.speed is not None:
            raise InputError("Only an escalator has a 'speed'. Remove it, or set the people's pace.")
        return self


# Kind: the keys that it needs, and those that it may have.
PLACE_KEYS = {
    "gates": ({"line", "count", "service"}, {"width", "one_way", "opens", "closes"}),
    "counter": ({"at", "service"}, {"servers", "queue"}),
    "wait": ({"area"}, {"until", "duration"}),
    "waypoint": (set(), {"at", "radius", "area"}),
}


class PlaceKeys(_Timed):
    kind: Literal["gates", "counter", "wait", "waypoint"]
    floor: Name | None = None
    line: Segment | None = None
    count: int | None = Field(default=None, ge=1, le=100)
    width: float | None = Field(default=None, ge=0.5, le=5)  # of one gate
    one_way: OneWay = None
    service: Delay | None = None  # s per person
    at: Point | None = None
    servers: int | None = Field(default=None, ge=1, le=100)
    queue: list[Point] | None = Field(default=None, min_length=1, max_length=200)  # from its head
    area: Area = None
    radius: float | None = Field(default=None, ge=0.3, le=limits.MAX_EXTENT)
    until: Annotated[list[float], _AS_LIST] | None = None
    duration: Delay | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        given, (needed, optional) = self.model_fields_set - {"kind", "floor"}, PLACE_KEYS[self.kind]
        if missing := needed - given:
            raise InputError(f"A place of the kind '{self.kind}' needs '{min(missing)}'. Add it.")
        if strange := given - needed - optional:
            known = ", ".join(sorted(needed | optional))
            raise InputError(f"The kind '{self.kind}' has no '{min(strange)}'. Choose from: {known}.")
        if self.kind == "wait" and not self.until and self.duration is None:
            raise InputError("Say how long people wait, with 'until' or 'duration'.")
        if self.kind == "waypoint" and given not in ({"at"}, {"at", "radius"}, {"area"}):
            raise InputError("Say where it is, with 'at' and perhaps 'radius', or with 'area'.")
        return self
