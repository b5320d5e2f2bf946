"""The keys of a scene file. Lengths are metres and times are seconds."""

from inspect import signature
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pedcast.geometry import modules
from pedcast.scene import limits
from pedcast.scene.attractions import Attractions
from pedcast.scene.fields import Area, Name, Obstacle, Section, Segment
from pedcast.scene.sources import SourceKeys
from pedcast.scene.stores import Stores
from pedcast.scene.street import Street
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
