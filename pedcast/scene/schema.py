"""The keys of a scene file. Lengths are metres and times are seconds."""

from collections.abc import Iterable
from inspect import signature
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pedcast.geometry import modules
from pedcast.scene import limits
from pedcast.scene.behaviour import behaviours
from pedcast.scene.building_keys import DoorKeys, ExitKeys, FloorKeys, LineKeys, LinkKeys, PlaceKeys
from pedcast.scene.fields import Area, Crs, Name, Obstacle, Section, Unit, explain
from pedcast.scene.sources import SourceKeys
from pedcast.support.errors import InputError

FORMAT_VERSION = 1

Length = Annotated[float, Field(ge=0.05, le=limits.MAX_EXTENT)]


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
    model_config = ConfigDict(extra="allow")  # the keys of behaviours

    format_version: int = FORMAT_VERSION
    name: Name | None = None
    # What coordinates are given in. Once validated they are metres, so a dump leaves these two out.
    unit: Unit | None = Field(default=None, exclude=True)
    crs: Crs | None = Field(default=None, exclude=True)
    area: Area = None
    obstacles: list[Obstacle] = Field(default=[])
    exits: dict[Name, ExitKeys] = Field(default={}, max_length=limits.MAX_EXITS)
    floors: dict[Name, FloorKeys] = Field(default={}, max_length=limits.MAX_FLOORS)
    links: dict[Name, LinkKeys] = Field(default={}, max_length=limits.MAX_PASSAGES)
    doors: dict[Name, DoorKeys] = Field(default={}, max_length=limits.MAX_PASSAGES)
    places: dict[Name, PlaceKeys] = Field(default={}, max_length=limits.MAX_PASSAGES)
    routing: Literal["nearest", "quickest"] = "nearest"
    door_flow: Literal["measured", "design"] = "measured"
    modules: dict[Name, ModuleKeys] = Field(default={}, max_length=limits.MAX_MODULES)
    junctions: list[tuple[Name, Name]] = Field(default=[])
    sources: list[SourceKeys] = Field(default=[], max_length=limits.MAX_SOURCES)
    lines: dict[Name, LineKeys] = Field(default={}, max_length=limits.MAX_LINES)

    @classmethod
    def further_keys(cls) -> Iterable[str]:
        return behaviours()

    def __getattr__(self, name: str) -> Any:
        """A behaviour's key reads like any other, as None if it is absent."""
        if not name.startswith(("_", "model_")) and name in behaviours():
            return (self.model_extra or {}).get(name)
        return super().__getattr__(name)  # type: ignore[misc]

    @model_validator(mode="after")
    def _parse_behaviours(self, info: ValidationInfo) -> Self:
        given = self.model_extra or {}
        for key in given:
            kind = behaviours()[key]
            try:
                given[key] = TypeAdapter(kind.schema).validate_python(given[key], context=info.context)
            except ValidationError as error:
                raise InputError(explain(error, key)) from error
            for other in kind.excludes if given[key] else ():
                if getattr(self, other, None):
                    raise InputError(f"{other}: It does not go with '{key}'. Remove one.")
        return self

    @property
    def is_one_room(self) -> bool:
        """Whether everyone walks straight to a fixed exit, with nothing to pass or to choose."""
        routings = {source.routing or self.routing for source in self.sources}
        is_open = self.door_flow == "measured" and all(keys.is_plain for keys in self.exits.values())
        return is_open and not (self.floors or self.doors or self.places or "quickest" in routings)

    @field_validator("obstacles", "sources", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.floors and (self.area is not None or self.obstacles or self.modules):
            raise InputError(
                "floors: Each has its own 'area' and 'obstacles'. Remove those at the top, and 'modules'."
            )
        if self.links and len(self.floors) < 2:
            raise InputError("links: They join floors, and there are not two. List them under 'floors'.")
        if self.modules:
            if self.area is not None or self.exits or self.obstacles:
                raise InputError(
                    "'modules' make the floor and its exit. Remove 'area', 'obstacles' and 'exits'."
                )
        elif self.area is None and not self.floors:
            raise InputError(
                "area: This is missing. Give the floor as WKT or a file, or list 'floors' or 'modules'."
            )
        elif not self.exits:
            raise InputError("exits: This is missing. Add one, as in exits: {door: [[10, 3.4], [10, 4.6]]}.")
        elif self.junctions:
            raise InputError("junctions: They join modules, and there are none. Remove the key.")
        if sum(source.count for source in self.sources) > limits.MAX_PEOPLE:
            raise InputError(
                f"sources: More people than the limit of {limits.MAX_PEOPLE:,}. Lower a 'count'."
            )
        return self
