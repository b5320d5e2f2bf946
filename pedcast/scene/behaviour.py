"""The scene keys that behaviours bring along. A scene knows them by this interface alone."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.random import Generator
from shapely.geometry.base import BaseGeometry

from pedcast.scene.marks import Mark

if TYPE_CHECKING:
    from pedcast.scene.layout import Layout

_PLUG_INS = "pedcast.rollout.behaviour"  # searched for keys; never named one by one
_REGISTERED: dict[str, type[Behaviour]] = {}


class Behaviour:
    """One scene key and what it does to a run. A subclass with a `key` registers itself.

    `value` is what the scene gives under that key, parsed as `schema`.
    """

    key: ClassVar[str]
    schema: ClassVar[Any]  # any type that pydantic can check
    order: ClassVar[int] = 0  # the higher is wrapped round the lower, and so acts first
    excludes: ClassVar[tuple[str, ...]] = ()  # scene keys that do not go with this one
    notice: ClassVar[str] = ""  # shown with a result, in place of the usual cautions

    def __init_subclass__(cls) -> None:
        if "key" in vars(cls):
            _REGISTERED[cls.key] = cls

    def __init__(self, value: Any) -> None:
        self.value = value

    def check(self, layout: Layout) -> None:
        """Raise an `InputError` for what does not fit the floor."""

    def marks(self, layout: Layout) -> list[Mark]:
        """What to draw on the plan."""
        return []

    def wrap(self, model: Any, layout: Layout) -> Any:
        """A model that steers or slows people, and leaves the walking to `model`."""
        return model

    # The rest is for a behaviour that brings its own obstacles, people or way of walking.

    @property
    def obstacles(self) -> Sequence[BaseGeometry]:
        return ()

    @property
    def people(self) -> int:
        return 0

    @property
    def duration(self) -> float | None:
        """Seconds after which a run ends, unless the user says otherwise."""
        return None

    def sources(self, layout: Layout, rng: Generator) -> list[Any]:
        return []

    def own_model(self, layout: Layout) -> Any:
        """A model that takes the place of any other in a scene without sources or other behaviours."""
        return None


def behaviours() -> dict[str, type[Behaviour]]:
    """Every known behaviour by its key, innermost first."""
    _import_plug_ins()
    return dict(sorted(_REGISTERED.items(), key=lambda item: (item[1].order, item[0])))


@cache
def _import_plug_ins() -> None:
    for module in walk_packages(import_module(_PLUG_INS).__path__, f"{_PLUG_INS}."):
        import_module(module.name)
