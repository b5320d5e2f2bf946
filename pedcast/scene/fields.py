"""The kinds of value in a scene file, and how a fault in one is reported."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path
from reprlib import repr as brief
from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import MAX_COORDINATE
from pedcast.geometry.coordinates import parse_crs
from pedcast.geometry.drawings.files import SUFFIXES, Shapes, parse_wkt, wkt_crs
from pedcast.geometry.drawings.reader import NO_CRS, PlanFile, ShapeReader
from pedcast.scene.limits import MAX_FILE_CORNERS
from pedcast.support.errors import InputError
from pedcast.support.settings import Settings


class Section(Settings):
    """A mapping in a scene file. A key that is left empty counts as absent."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    @classmethod
    def further_keys(cls) -> Iterable[str]:
        """Keys that are allowed besides the fields."""
        return ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values:
            if key not in known and key not in (known := list(dict.fromkeys([*known, *cls.further_keys()]))):
                close = get_close_matches(str(key).lower()[:100], known, 1)
                remedy = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."
                if values[key] is None and not close:  # within {…}, a comma ends a value
                    remedy = "Put WKT in quotes, and write numbers with a decimal point."
                raise InputError(f"The key {brief(key)} is unknown. {remedy}")
        return {key: value for key, value in values.items() if value is not None}


def explain(error: ValidationError, prefix: str = "") -> str:
    """The first fault as `key: cause and remedy`."""
    fault = error.errors()[0]
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    key = (prefix + "".join(parts)).lstrip(".")
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "This is missing. Add it."
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"Got {brief(fault['input'])}. Write keys and values here, as in {{key: value}}."
    elif fault["type"] in ("list_type", "tuple_type"):
        cause = f"Got {brief(fault['input'])}. Write a list here, each entry on a line that starts with '- '."
    else:
        cause = f"{fault['msg']}, but got {brief(fault['input'])}. Correct it."
    return f"{key}: {cause}" if key else cause


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` before the message of any refusal."""
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{key}: {explain(error)}") from error
    except InputError as error:
        raise InputError(f"{key}: {error}") from error


_only_folder: ContextVar[Path | None] = ContextVar("only_folder", default=None)


@contextmanager
def files_within(folder: Path) -> Iterator[None]:
    """Refuse, in this thread, every scene that names a file outside `folder`."""
    token = _only_folder.set(folder)
    try:
        yield
    finally:
        _only_folder.reset(token)


def within(folder: Path, path: Path) -> Path:
    """`path`, unless it or a link on its way leads out of `folder`."""
    if "\0" in str(path) or not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise InputError(f"{path} lies outside the scene's folder, to which the editor keeps. Copy it there.")
    return path


def allowed(path: Path) -> Path:
    """A file that a scene names, if `files_within` does not forbid it."""
    return path if (folder := _only_folder.get()) is None else within(folder, path)


def read_by_hand(kind: str) -> WithJsonSchema:
    """Marks a value whose forms the module `json_schema` lists under this name."""
    return WithJsonSchema({"x-kind": kind})


def _reader(info: ValidationInfo) -> ShapeReader:
    return (info.context or {}).get("shapes") or ShapeReader()


def _points(value: Any, example: str) -> np.ndarray:
    try:
        points = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not (np.abs(points) <= MAX_COORDINATE).all():
        raise InputError(f"Got {brief(value)}. Give {example}, in metres.")
    return points


def _point(value: Any, info: ValidationInfo) -> list[float]:
    point = _points([value.coords[0][:2] if isinstance(value, shapely.Point) else value], "[x, y]")
    return _reader(info).coordinates.to_metres(point)[0].tolist()


def typed_segment(value: Any) -> np.ndarray:
    """Two points (2, 2), in the coordinates that they were typed in."""
    if isinstance(value, str) and value.lstrip().upper().startswith("LINESTRING"):
        value = parse_wkt(value)
    ends = _points(shapely.get_coordinates(value) if isinstance(value, BaseGeometry) else value, _TWO_POINTS)
    if len(ends) != 2:
        raise InputError(f"Got {brief(ends.tolist())}. Give {_TWO_POINTS}.")
    return ends


def _segment(value: Any, info: ValidationInfo) -> list[list[float]]:
    ends = _reader(info).coordinates.to_metres(typed := typed_segment(value))
    if np.linalg.norm(ends[1] - ends[0]) < 1e-6:
        raise InputError(f"Got {brief(typed.tolist())}. Give {_TWO_POINTS}.")
    return ends.tolist()


def _crs(value: Any) -> str:
    name = str(value).strip()
    if name.lower() == NO_CRS:
        return NO_CRS
    parse_crs(name := f"EPSG:{name}" if name.isdigit() else name)
    return name


_TWO_POINTS = "two different points, as in [[10, 3.4], [10, 4.6]]"
Unit = Literal["m", "cm", "mm", "ft", "in", "us-ft"]
Crs = Annotated[str, BeforeValidator(_crs)]


class _File(Section):
    file: Path
    unit: Unit | None = None
    layer: Annotated[list[str], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])] = Field(
        default=[]
    )
    crs: Crs | None = None


def given_shape(value: Any, folder: Path) -> PlanFile | Shapes:
    """The file that a value names, or the shape that it spells out."""
    if isinstance(value, BaseGeometry):
        return Shapes(value)
    if isinstance(value, str) and "(" in value and not value.strip().lower().endswith(SUFFIXES):
        return Shapes(parse_wkt(value), wkt_crs(value))
    if isinstance(value, str | Path | Mapping):
        named = _File.model_validate(value if isinstance(value, Mapping) else {"file": str(value).strip()})
        path = allowed(folder / str(named.file).replace("\\", "/"))
        return PlanFile(path, named.unit, tuple(named.layer), named.crs)
    points = _points(value, "WKT, a file name, or corners as in [[0, 0], [4, 0], [4, 3]]")
    if len(points) < 2:
        raise InputError("It has one point only. Give the corners of a polygon.")
    return Shapes(shapely.Polygon(points) if len(points) > 2 else shapely.LineString(points))


def _shape(
    value: Any, info: ValidationInfo, read: Callable[[PlanFile | Shapes], BaseGeometry]
) -> BaseGeometry:
    context = info.context or {}
    given = given_shape(value, context.get("folder", Path()))
    if isinstance(given, Shapes):
        return read(given)
    if context.get("corners", 0) > MAX_FILE_CORNERS:
        raise InputError(
            f"The files named so far hold more corners than the limit of {MAX_FILE_CORNERS:,}. "
            "Simplify their curves, or name each file once."
        )
    shape = read(given)
    context["corners"] = context.get("corners", 0) + _reader(info).corners_in(given)
    return shape


def _area(value: Any, info: ValidationInfo) -> BaseGeometry:
    return _shape(value, info, _reader(info).area)


def _obstacle(value: Any, info: ValidationInfo) -> BaseGeometry:
    return _shape(value, info, _reader(info).obstacle)


_AS_WKT = PlainSerializer(lambda shape: shape.wkt, when_used="unless-none")

Name = Annotated[str, Field(min_length=1, max_length=200)]
Point = Annotated[tuple[float, float], BeforeValidator(_point), read_by_hand("point")]
Segment = Annotated[
    tuple[tuple[float, float], tuple[float, float]], BeforeValidator(_segment), read_by_hand("segment")
]
# A shapely polygon or multipolygon, from WKT, a file, or a list of corners.
Area = Annotated[Any, PlainValidator(_area), _AS_WKT, read_by_hand("area")]
Obstacle = Annotated[Any, PlainValidator(_obstacle), _AS_WKT, read_by_hand("obstacle")]
