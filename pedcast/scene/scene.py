"""The scene: checked once, then run as often as you like."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.random import Generator

from pedcast.rollout.protocols import Model, Source
from pedcast.rollout.world import World
from pedcast.scene import attractions, stores, street
from pedcast.scene.document import read_document
from pedcast.scene.fields import under
from pedcast.scene.layout import lay_out
from pedcast.scene.marks import Mark
from pedcast.scene.schema import FORMAT_VERSION, SceneKeys
from pedcast.scene.sources import form_groups
from pedcast.support.errors import InputError
from pedcast.support.versions import check_version

_READY = Path(__file__).parents[1] / "conf" / "scenes"
# Key: the module that checks it, draws it, and wraps a model in its behaviour. The last is outermost.
_BEHAVIOURS = {"stores": stores, "attractions": attractions}


def ready_scenes() -> list[str]:
    """The names of the scenes that come with pedcast."""
    return sorted(path.stem for path in _READY.glob("*.yaml"))


class Scene:
    """A floor plan and the people in it. The keywords are the keys of a scene file.

    Shapes may also be shapely objects. `Scene.load` reads a file.
    """

    def __init__(self, **keys: Any) -> None:
        self._build(keys, None)

    @classmethod
    def load(cls, scene: str | Path | Scene) -> Scene:
        """A scene file, the name of a ready scene, or a scene as it is."""
        if isinstance(scene, Scene):
            return scene
        path = Path(scene)
        if not path.suffix and len(path.parts) == 1 and not path.is_file():
            if path.name not in ready_scenes():
                raise InputError(
                    f"There is no scene '{scene}'. Give a scene file, or one of: {', '.join(ready_scenes())}."
                )
            path = _READY / f"{path.name}.yaml"
        loaded = cls.__new__(cls)
        loaded._build(read_document(path), path)
        return loaded

    def _build(self, values: Mapping[str, Any], path: Path | None) -> None:
        check_version(path or "Scene", values.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        with under(str(path or "Scene")):
            self.keys = SceneKeys.model_validate(values, context={"folder": path.parent if path else Path()})
            layout = lay_out(self.keys)
            self.name: str = self.keys.name or (path.stem if path else "scene")
            self.plan = layout.plan
            self.modules = layout.modules
            self.world = World(self.plan, tuple(World(module.plan) for module in self.modules.values()))
            self.lines = {name: np.array(ends) for name, ends in self.keys.lines.items()}
            self.groups = form_groups(self.keys.sources, layout, self.world)
            for key, behaviour, value in self._behaviours():
                with under(key):
                    behaviour.check(value, self.plan)
            if self.keys.street:
                with under("street"):
                    street.check(self.keys.street, self.plan)

    @property
    def people(self) -> int:
        """How many the sources let in, or how many are on a street at a time."""
        return self.keys.street.people if self.keys.street else sum(group.count for group in self.groups)

    @property
    def last_arrival(self) -> float:
        """When the last person is due, in seconds."""
        return max((group.due(group.count - 1) for group in self.groups if group.count), default=0.0)

    @property
    def marks(self) -> list[Mark]:
        if self.keys.street:
            return street.marks(self.keys.street)
        return [mark for _, behaviour, value in self._behaviours() for mark in behaviour.marks(value)]

    def make_sources(self, rng: Generator) -> list[Source]:
        """Fresh sources for one run."""
        from pedcast.rollout.sources.entry import make_sources

        if self.keys.street:
            return [street.populate(self.keys.street, self.plan, rng)]
        return make_sources(self.groups, rng)

    def dress(self, model: Model) -> Model:
        """`model`, wrapped in the behaviours that this scene asks for."""
        for _, behaviour, value in self._behaviours():
            model = behaviour.dress(value, model, self.plan)
        return model

    def _behaviours(self) -> Iterator[tuple[str, ModuleType, Any]]:
        for key, behaviour in _BEHAVIOURS.items():
            if value := getattr(self.keys, key):
                yield key, behaviour, value

    def __repr__(self) -> str:
        exits = ", ".join(self.plan.exit_names)
        return f"<Scene '{self.name}': {self.plan.area.area:,.0f} m², {self.people:,} people, exits {exits}>"
