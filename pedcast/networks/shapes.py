"""The sizes of the networks. They stand apart so that a model can be read and run without importing torch."""

from typing import Annotated, Literal

from pydantic import Field

from pedcast.features.route_view import Part
from pedcast.support.settings import Settings

PAPER_WINDOW = 8  # steps

Width = Annotated[int, Field(ge=2, le=1024, multiple_of=2)]


class PaperShape(Settings):
    channels: tuple[Width, ...] = Field(default=(32, 64, 96), min_length=1, max_length=6)
    kernel: int = Field(default=8, ge=1, le=16)
    dropout: float = Field(default=0.0, ge=0, lt=1)
    standardise: bool = True


class RouteShape(Settings):
    window: Literal[1, 2, 4, 8, 16] = 4  # steps
    channels: Width = 24
    head: tuple[Width, ...] = Field(default=(160, 80), min_length=1, max_length=6)
    mirror_symmetric: bool = True
    blind_to: tuple[Part, ...] = ()

    @property
    def levels(self) -> int:
        return self.window.bit_length() - 1
