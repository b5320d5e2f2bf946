"""The keys of a scene file. Lengths are metres and times are seconds."""

from collections.abc import Mapping
from inspect import signature
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pedcast.geometry import modules
from pedcast.rollout.sources.corridor_profile import CorridorProfile
from pedcast.scene import limits
from pedcast.scene.attractions import Attractions
from pedcast.scene.fields import Area, Name, Obstacle, Section, Segment
from pedcast.scene.stores import Stores
from pedcast.scene.street import Street
from pedcast.support.errors import InputError

FORMAT_VERSION = 1

Length = Annotated[float, Field(ge=0.05, le=limits.MAX_EXTENT)]
Time = Annotated[float, Field(ge=0, le=limits.MAX_TIME)]


class _Spread(Section):
    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"mean": value, "spread": 0}


class Pace(_Spread):
    """Free walking speed in m/s; by default Weidmann's (1993)."""

    mean: float = Field(default=1.34, ge=0.1, le=3)
    spread: float = Field(default=0.26, ge=0, le=1)


class Delay(_Spread):
    """How long a person stands before they set off."""

    mean: Time = 0
    spread: Time = 0


class SourceKeys(Section):
    name: Name | None = None
    area: Area = None
    line: Segment | None = None
    module: Name | None = None
    entrance: Name | None = None
    count: int = Field(ge=0, le=limits.MAX_PEOPLE)
    rate: float | None = Field(default=None, gt=0)  # persons/s; without it everyone is due at once
    start: Time = 0
    exit: dict[Name, Annotated[float, Field(ge=0, le=1e9)]] | None = None  # shares; without them the nearest
    pace: Pace = Pace()
    delay: Delay = Delay()
    profile: CorridorProfile | None = None  # random arrivals, placed and paced as in a corridor

    @field_validator("exit", mode="before")
    @classmethod
    def _as_shares(cls, value: Any) -> Any:
        names = value if isinstance(value, list | tuple) else [value]
        return value if isinstance(value, Mapping) else {str(name): 1 for name in names}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if sum(place is not None for place in (self.area, self.line, self.module, self.entrance)) != 1:
            raise InputError("Say where people start, with exactly one of: area, line, module, entrance.")
        if self.profile is not None and (self.line is None or self.rate is None):
            raise InputError("A 'profile' needs a 'line' from wall to wall, and a 'rate'. Add them.")
        if self.profile is not None and self.model_fields_set & {"pace", "delay"}:
            raise InputError("A 'profile' sets how people walk in. Remove 'pace' and 'delay'.")
        if self.exit is not None and not sum(self.exit.values()) > 0:
            raise InputError("The shares of 'exit' add up to zero. Give one a share, or remove the key.")
        if self.rate is not None and self.count / self.rate > limits.MAX_TIME:
            raise InputError(
                "Its arrivals last longer than the limit of a day. Raise 'rate' or lower 'count'."
            )
        return self


class ModuleKeys(Section):
    shape: Literal["bottleneck", "corridor", "corner", "tjunction"]
    width: Length
    room_width: Length | None = None
    depth: Length | None = None
    passage: Length | None = None
    length: Length | None = None
    before: Length | None = None
    after: Length | None = None
    turn: Literal["left", "right"] | None = None
    left: Length | None = None
    right: Length | None = None
    stem: Length | None = None

    def build(self) -> modules.Module:
        make, sizes = getattr(modules, self.shape), self.model_dump(exclude={"shape"}, exclude_none=True)
        known = signature(make).parameters
        if strange := sorted(sizes.keys() - known):
            raise InputError(f"A {self.shape} has no '{strange[0]}'. Choose from: {', '.join(known)}.")
        return make(**sizes)


class SceneKeys(Section):
    format_version: int = FORMAT_VERSION
    name: Name | None = None
    area: Area = None
    obstacles: list[Obstacle] = Field(default=[])
    exits: dict[Name, Segment] = Field(default={}, max_length=limits.MAX_EXITS)
    modules: dict[Name, ModuleKeys] = Field(default={}, max_length=limits.MAX_MODULES)
    junctions: list[tuple[Name, Name]] = Field(default=[])
    sources: list[SourceKeys] = Field(default=[], max_length=limits.MAX_SOURCES)
    lines: dict[Name, Segment] = Field(default={}, max_length=limits.MAX_LINES)
    stores: Stores | None = None
    attractions: Attractions | None = None
    street: Street | None = None

    @field_validator("obstacles", "sources", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.modules:
            if self.area is not None or self.exits or self.obstacles:
                raise InputError(
                    "'modules' make the floor and its exit. Remove 'area', 'obstacles' and 'exits'."
                )
        elif self.area is None:
            raise InputError("area: This is missing. Give the floor as WKT or a file, or list 'modules'.")
        elif not self.exits:
            raise InputError("exits: This is missing. Add one, as in exits: {door: [[10, 3.4], [10, 4.6]]}.")
        elif self.junctions:
            raise InputError("junctions: They join modules, and there are none. Remove the key.")
        for key in ("modules", "sources", "stores", "attractions") if self.street else ():
            if getattr(self, key):
                raise InputError(
                    f"{key}: It does not go with 'street', which has its own walkers. Remove one."
                )
        if sum(source.count for source in self.sources) > limits.MAX_PEOPLE:
            raise InputError(
                f"sources: More people than the limit of {limits.MAX_PEOPLE:,}. Lower a 'count'."
            )
        return self
