"""`pedcast.import_drawing`: from a DXF or IFC file to a scene file."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.coordinates import METRES_PER
from pedcast.geometry.importing import layers
from pedcast.geometry.importing.from_dxf import survey_dxf
from pedcast.geometry.importing.from_ifc import survey_ifc
from pedcast.geometry.importing.survey import Doubt, Survey
from pedcast.report.plots import save_figure
from pedcast.report.survey_report import survey_figure, survey_text
from pedcast.scene import Scene
from pedcast.scene.fields import under
from pedcast.scene.imported import leave_out, people_in, scene_text
from pedcast.support.errors import InputError
from pedcast.support.outputs import check_writable, staged
from pedcast.support.progress import progress_bar

USUAL_DENSITY = 0.1  # persons/m², as in an office
_MOST_DENSITY = 4.0
_MOST_REPAIRS = 50


def import_drawing(
    drawing: str | Path,
    out: str | Path,
    *,
    density: float = USUAL_DENSITY,
    unit: str | float | None = None,
    walls: Sequence[str] = (),
    doors: Sequence[str] = (),
    windows: Sequence[str] = (),
    columns: Sequence[str] = (),
    ignore: Sequence[str] = (),
    overwrite: bool = False,
) -> Path:
    """Write a scene file for an architect's drawing, and print what was understood and what was not.

    For `out="house.yaml"`, its shapes go into the folder `house_shapes`, and a picture into `house.png`.

    Args:
        drawing: A `.dxf` file, which needs the extra `dxf`, or an `.ifc` file, which needs the extra `ifc`.
        out: The scene file.
        density: People per m² in each room.
        unit: Of a DXF drawing: "m", "cm", "mm", "in", "ft", or metres per unit. By default, its own unit if
            that gives doors and walls of a usual size, or else the one that does.
        walls: DXF layers to take as walls. A name may have `*` for any text.
        doors: Likewise, for doors.
        windows: For windows and glass, which nobody passes.
        columns: For whatever else is solid.
        ignore: For what is not in the way.
        overwrite: Whether a scene at `out`, its shapes and its picture may be replaced.

    Returns:
        The scene file's path.

    Raises:
        InputError: For a drawing in which no floor is found. The message names the remedy.

    Examples:
        >>> import ezdxf, pedcast
        >>> drawing = ezdxf.new(units=6)
        >>> _ = drawing.modelspace().add_lwpolyline([(10, 3), (10, 0), (0, 0), (0, 8), (10, 8), (10, 4)])
        >>> drawing.saveas("hall.dxf")
        >>> pedcast.Scene.load(pedcast.import_drawing("hall.dxf", "hall.yaml", density=0.5))
        The drawing says 'm', ...
        <Scene 'hall': 80 m², 40 people, exits exit 1>
    """
    drawing, out = Path(drawing).expanduser(), Path(out).expanduser()
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out} is no name for a scene file. End it in .yaml.")
    if not 0 <= density <= _MOST_DENSITY:
        raise InputError(f"The density is {density}. Give 0 to {_MOST_DENSITY:g} people per m².")
    check_writable(out.parent)
    picture, shapes = out.with_suffix(".png"), out.with_name(f"{out.stem}_shapes")
    for path in (out, picture, shapes):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    given = {layers.WALLS: walls, layers.DOORS: doors, layers.WINDOWS: windows, layers.COLUMNS: columns}
    chosen = {
        r: [names] if isinstance(names, str) else names
        for r, names in (given | {layers.IGNORED: ignore}).items()
    }
    survey = _survey(drawing, chosen, _scale(unit))
    with staged(out.parent) as scratch:
        with progress_bar("Checking the scene", None):
            _write_scene(survey, density, drawing.name, scratch / out.name, shapes.name)
        save_figure(survey_figure(survey, people := people_in(survey, density)), scratch / picture.name)
    print(survey_text(survey, people))
    return out


def _scale(unit: str | float | None) -> float | None:
    try:
        scale = None if unit is None else METRES_PER.get(str(unit).lower()) or float(unit)
    except ValueError:
        scale = math.nan
    if scale is not None and not 0 < scale < math.inf:
        raise InputError(f"The unit is '{unit}'. Give one of {', '.join(METRES_PER)}, or metres per unit.")
    return scale


def _survey(drawing: Path, chosen: dict[str, Sequence[str]], scale: float | None) -> Survey:
    name = drawing.name.lower()
    with under(str(drawing)):
        try:
            if name.endswith((".dxf", ".dxf.gz")):
                with progress_bar("Finding the floor between the walls", None):
                    return survey_dxf(drawing, chosen, scale)
            if not name.endswith(".ifc"):
                raise InputError("Only DXF and IFC can be imported. Export it as one of those.")
            if scale is not None or any(chosen.values()):
                raise InputError(
                    "An IFC file states its unit, and what each part is. Leave out the unit and layers."
                )
            return survey_ifc(drawing)
        except shapely.errors.GEOSException as error:
            raise InputError(
                f"Its shapes cannot be joined ({error}). Export the walls and doors alone."
            ) from error


def _write_scene(survey: Survey, density: float, origin: str, path: Path, folder: str) -> None:
    """Whatever the scene would be refused for is left out and becomes a doubt, so that the rest runs."""
    (path.parent / folder).mkdir()
    used: set[str] = set()

    def store(word: str, shape: BaseGeometry) -> str:
        stem = name = "_".join(re.findall(r"[a-z0-9]+", word.lower()))[:40] or "shape"
        while name in used:
            name = f"{stem}_{len(used)}_{len(name)}"
        used.add(name)
        (path.parent / folder / f"{name}.wkt").write_text(shapely.to_wkt(shape, rounding_precision=3) + "\n")
        return f"{folder}/{name}.wkt"

    def write() -> None:
        used.clear()
        for stale in (path.parent / folder).iterdir():
            stale.unlink()
        path.write_text(scene_text(survey, density, origin, store), encoding="utf-8")

    for repairs in range(_MOST_REPAIRS + 1):
        survey.drop_what_has_no_way_out()
        if not survey.exits:
            survey.doubts.insert(
                0, Doubt("No exit was found. Add one under 'exits' before you run the scene.")
            )
            break
        write()
        try:
            with warnings.catch_warnings(action="ignore"):
                Scene.load(path)
            return
        except InputError as error:
            fault = str(error).removeprefix(f"{path}: ").partition(" The floor")[0]
            if repairs == _MOST_REPAIRS or not leave_out(survey, density, fault):
                survey.doubts.insert(0, Doubt(f"The scene does not run yet. {fault}"))
                break
    write()
