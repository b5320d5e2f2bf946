"""The scene: checked once, then run as often as you like."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pedcast.scene.behaviour import Behaviour, behaviours
from pedcast.scene.coordinates import reading_shapes
from pedcast.scene.document import read_document
from pedcast.scene.fields import under
from pedcast.scene.layout import lay_out
from pedcast.scene.marks import Mark
from pedcast.scene.schema import FORMAT_VERSION, SceneKeys
from pedcast.scene.sources import all_ids, form_groups, start_time
from pedcast.support.errors import InputError
from pedcast.support.versions import check_version

_READY = Path(__file__).parents[1] / "conf" / "scenes"


def ready_scenes() -> list[str]:
    """The names of the scenes that come with pedcast."""
    return sorted(path.stem for path in _READY.glob("*.yaml"))


def scene_file(scene: str | Path) -> Path:
    """The file that a path or the name of a ready scene stands for."""
    path = Path(scene)
    if path.suffix or len(path.parts) != 1 or path.is_file():
        return path
    if path.name not in ready_scenes():
        raise InputError(
            f"There is no scene '{scene}'. Give a scene file, or one of: {', '.join(ready_scenes())}."
        )
    return _READY / f"{path.name}.yaml"


class Scene:
    """A floor plan and the people in it. `Scene.load` reads one from a file.

    Args:
        **keys: The keys of a scene file (docs/scenes.md), in metres and seconds. Shapes may also be shapely
            objects.

    Raises:
        InputError: For a scene that cannot be walked. The message names the key and the remedy.

    Examples:
        >>> import pedcast
        >>> room = "POLYGON ((0 0, 10 0, 10 8, 0 8, 0 0))"
        >>> door = [[10, 3], [10, 4]]
        >>> pedcast.Scene(area=room, exits={"door": door}, sources=[{"area": room, "count": 50}])
        <Scene 'scene': 80 m², 50 people, exits door>
    """

    def __init__(self, **keys: Any) -> None:
        self._build(keys, None)

    @classmethod
    def load(cls, scene: str | Path | Scene) -> Scene:
        """A scene file, the name of a ready scene, or a scene as it is."""
        if isinstance(scene, Scene):
            return scene
        return cls.of(read_document(path := scene_file(scene)), path)

    @classmethod
    def of(cls, values: Mapping[str, Any], path: Path | None) -> Scene:
        """The scene that a file at `path` would be if it held these keys."""
        scene = cls.__new__(cls)
        scene._build(values, path)
        return scene

    def _build(self, values: Mapping[str, Any], path: Path | None) -> None:
        self.given, self.path = values, path
        check_version(path or "Scene", values.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        folder = path.parent if path else Path()
        with under(str(path or "Scene")), reading_shapes(values, folder) as shapes:
            self.keys = SceneKeys.model_validate(values, context={"folder": folder, "shapes": shapes})
            self.coordinates, self.plan_warnings = shapes.coordinates, shapes.notes()
            given = {key: value for key, value in (self.keys.model_extra or {}).items() if value}
            self.behaviours: dict[str, Behaviour] = {
                key: kind(given[key]) for key, kind in (behaviours() if given else {}).items() if key in given
            }
            obstacles = [shape for behaviour in self.behaviours.values() for shape in behaviour.obstacles]
            self.layout = layout = lay_out(self.keys, obstacles)
            self.name: str = self.keys.name or (path.stem if path else "scene")
            self.plan = layout.plan
            self.modules = layout.modules
            self.world = layout.world
            self.lines = {}
            for name, line in self.keys.lines.items():
                with under(f"lines.{name}"):
                    self.lines[name] = layout.line(line)
            self.groups = form_groups(self.keys.sources, layout, self.world)
            for key, behaviour in self.behaviours.items():
                with under(key):
                    behaviour.check(layout)
                    if behaviour.people and all_ids(self.groups) is not None:
                        raise InputError(
                            "Its own people would take the ids of a table of arrivals. Give the sources a "
                            "'count' and a 'rate' in place of 'people'."
                        )

    @property
    def people(self) -> int:
        """How many enter in all; on a street, how many are there at a time."""
        own = sum(behaviour.people for behaviour in self.behaviours.values())
        return own + sum(group.count for group in self.groups)

    @property
    def start_time(self) -> float:
        """When a run begins, in seconds: at 0, unless a table of arrivals sets the clock."""
        return start_time(self.groups)

    @property
    def last_arrival(self) -> float:
        """When the last person is due, in seconds."""
        return max((group.due().max() for group in self.groups if group.count), default=0.0)

    @property
    def marks(self) -> list[Mark]:
        """What behaviours add to a drawing of the plan."""
        return [mark for behaviour in self.behaviours.values() for mark in behaviour.marks(self.layout)]

    @property
    def notices(self) -> list[str]:
        """What behaviours say about a result, in place of the usual cautions."""
        return [behaviour.notice for behaviour in self.behaviours.values() if behaviour.notice]

    def __repr__(self) -> str:
        exits = ", ".join(self.plan.exit_names)
        return f"<Scene '{self.name}': {self.plan.area.area:,.0f} m², {self.people:,} people, exits {exits}>"
