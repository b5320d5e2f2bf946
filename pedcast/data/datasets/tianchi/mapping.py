"""A small YAML file that says how to read labelled tracks. It stands wherever a recording's path does."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import yaml
from pydantic import Field, StrictInt, field_validator

from pedcast.support.errors import InputError
from pedcast.support.settings import Settings
from pedcast.support.text import read_text
from pedcast.support.versions import check_version

MAPPING_SUFFIXES = (".yaml", ".yml")
_FORMAT = 1

Role = Literal["id", "frame", "time", "x", "y", "looking"]


class Mapping(Settings):
    """A position in metres is (value − origin)·scale."""

    files: str = Field(min_length=1)  # a file, a folder or a pattern, from the mapping's own folder
    # A name, a number from 1, or null for a column that is absent or must not be used.
    columns: dict[Role, Annotated[StrictInt, Field(ge=1)] | str | None] = Field(default_factory=dict)
    fps: Annotated[float, Field(gt=0)] | None = None
    scale: tuple[float, float] | None = None
    origin: tuple[float, float] = (0.0, 0.0)

    @field_validator("scale", mode="before")
    @classmethod
    def _for_both_axes(cls, scale: object) -> object:
        return scale if scale is None or isinstance(scale, list | tuple) else (scale, scale)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: tuple[float, float] | None) -> tuple[float, float] | None:
        if scale is not None and 0 in scale:
            raise ValueError("it is the metres per unit of the file, and cannot be 0")
        return scale


def read_mapping(path: Path) -> Mapping:
    text = read_text(path, encodings=["gb18030"], max_bytes=2**20)
    try:
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.SafeLoader)):
            raise yaml.YAMLError("it uses an alias; put a pattern that starts with * in quotation marks")
        content = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML ({' '.join(str(error).split())}). Correct it.") from error
    if not isinstance(content, dict) or "files" not in content:
        raise InputError(
            f"{path} is neither a recording nor a mapping for one. A mapping names its data under `files`."
        )
    check_version(path, content.pop("format_version", _FORMAT), _FORMAT)
    try:
        return Mapping.parse(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
