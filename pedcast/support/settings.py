"""The base of settings that come from a config or a model file, and so cannot be trusted."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pedcast.support.errors import InputError


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """`prefix` is the path of keys that leads to `values`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(filter(None, [prefix, *_keys(values, fault["loc"])]))
            given = "" if fault["type"] == "missing" else f"={fault['input']!r}"
            raise InputError(f"{key}{given}: {fault['msg']}. Correct or remove this setting.") from error


def _keys(values: Any, location: tuple[int | str, ...]) -> Iterator[str]:
    """The keys as the user wrote them. pydantic also lists which member of a union it tried."""
    for part in location:
        if isinstance(values, Mapping):
            if part not in values and part == values.get("kind"):
                continue
            values = values.get(part)
        yield str(part)
