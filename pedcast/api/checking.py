"""`pedcast.check`: what was understood of a scene, without running it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pedcast.analysis.inspection import inspect_scene, summarise_sketch
from pedcast.analysis.summary import Summary
from pedcast.api.models import limits_of
from pedcast.report.check_report import check_text, scene_figure, sketch_figure
from pedcast.report.plots import save_figure
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.scene import Scene
from pedcast.scene.document import read_document
from pedcast.scene.scene import scene_file
from pedcast.scene.sketch import sketch
from pedcast.support.errors import InputError
from pedcast.support.progress import progress_bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check(scene: Scene | str | Path, *, model: str | Path | Model = "default") -> Check:
    """Measure a scene's floors, exits and ways, and find what may spoil a run.

    Args:
        scene: A scene, its file, or the name of a ready scene. A file may have a fault.
        model: The model whose training the scene is held against.

    Returns:
        The figures, in metres and people, and a picture to save.

    Raises:
        InputError: For a file of which no floor can be read. Any other fault is in `summary["fault"]`.

    Examples:
        >>> import pedcast
        >>> found = pedcast.check("room").summary
        >>> found["floor_area"], found["people"], found["exits"]["door"]["width"], found["fault"]
        (80.0, 100, 1.2, None)
    """
    limits = limits_of(load_model(model))
    with progress_bar("Reading the scene and finding its routes", None, first_line=1.0):
        if not isinstance(scene, Scene):
            values = read_document(path := scene_file(scene))
            try:
                scene = Scene.of(values, path)
            except InputError as error:
                if not (drawn := sketch(values, path, str(error))).floors:
                    raise
                return Check(summarise_sketch(drawn, str(error)), partial(sketch_figure, drawn))
        found = inspect_scene(scene, limits)
    return Check(found.summary, partial(scene_figure, scene, found))


class Check:
    """What `check` returns. `print(check)` gives the figures in words and tables.

    Attributes:
        summary: What `pedcast check --json` prints, in metres and people.

    Examples:
        >>> import pedcast
        >>> print(pedcast.check("room"))
        'room' has 80.0 m² on 1 floor, ...
    """

    def __init__(self, summary: Summary, draw: Callable[[], Figure]) -> None:
        self.summary = summary
        self._draw = draw

    def save(self, picture: str | Path) -> Path:
        """Draw each floor with its exits, links, sources and routes, and mark what is wrong.

        Args:
            picture: A file that ends in `.png`, `.svg`, `.pdf` or `.jpg`. It is replaced if it exists.

        Returns:
            Its path.

        Examples:
            >>> import pedcast
            >>> pedcast.check("room").save("room.png").read_bytes()[1:4]
            b'PNG'
        """
        picture = Path(picture).expanduser()
        if picture.suffix.lower() not in _PICTURES:
            raise InputError(f"Cannot tell the format of {picture}. End its name in .png, .svg or .pdf.")
        save_figure(self._draw(), picture)
        return picture

    def __str__(self) -> str:
        return self.summary["fault"] or check_text(self.summary)
