"""What a user may say about a recording, in place of what its file states or pedcast infers."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field, StrictInt, field_validator

from pedcast.support.settings import Settings


class ReadOptions(Settings):
    """The options of `pedcast.load`, which explains them. Settings that name recordings hold or extend this.

    Example: `load(path, **ReadOptions(fps=25, columns="frame,id,x,y").keywords())`.
    """

    model_config = ConfigDict(allow_inf_nan=True)  # a bad rate is refused together with the file's name

    fps: float | None = None
    unit: str | None = None
    columns: tuple[str, ...] | dict[str, StrictInt | str] | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min"] | None = None
    up: Literal["y", "z"] | None = None
    scale: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    homography: Path | tuple[tuple[float, ...], ...] | None = None

    @field_validator("columns", mode="before")
    @classmethod
    def _split_at_commas(cls, columns: Any) -> Any:
        if not isinstance(columns, str):
            return columns
        parts = [part.strip() for part in (columns.split(",") if "," in columns else columns.split())]
        if not all("=" in part for part in parts):
            return parts
        return {
            name.strip(): column.strip() for name, column in (part.split("=", 1) for part in parts)
        } or None

    def keywords(self) -> dict[str, Any]:
        """The options that are set, as keyword arguments of `load`."""
        return {
            name: value for name in ReadOptions.model_fields if (value := getattr(self, name)) is not None
        }
