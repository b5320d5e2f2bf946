"""One HTML file that needs no network. Whatever is put on it stays text."""

from __future__ import annotations

import base64
import hashlib
import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pedcast.report import replay
from pedcast.support.outputs import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from pedcast.data.recording import Recording
    from pedcast.geometry.plan import Plan
    from pedcast.report.plots import Floor
    from pedcast.scene.marks import Mark

_ASSETS = Path(__file__).parent / "assets"
_LARGEST_SVG = 400_000  # bytes; a busier figure is smaller as pixels
_DPI = 130


class Page:
    """Parts appear in the order in which they are added. Each is a macro of `assets/page.html`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self._subtitle = title, subtitle
        self._parts: list[Any] = []
        self._script = ""

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(_macros().heading(text, level))

    def text(self, text: str) -> None:
        self._parts.append(_macros().text(text))

    def warning(self, text: str) -> None:
        self._parts.append(_macros().warning(text))

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(_macros().bullets(items))

    def cards(self, cards: Iterable[tuple[str, str, str]]) -> None:
        """Headline figures, each as (label, value, remark)."""
        self._parts.append(_macros().cards(cards))

    def table(self, rows: Iterable[Mapping[str, Any]] | Iterable[Sequence[Any]] | pd.DataFrame) -> None:
        """A DataFrame (without its index), dicts by column name, or sequences with the head first."""
        listed: list[Any] = rows.to_dict("records") if hasattr(rows, "to_dict") else list(rows)
        if not listed:
            return
        if isinstance(listed[0], Mapping):
            names = list(dict.fromkeys(name for row in listed for name in row))
            listed = [names, *([row.get(name) for name in names] for row in listed)]
        head, *body = ([_cell(value) for value in row] for row in listed)
        numeric = [
            all(cell.lstrip("+-−")[:1].isdigit() or cell in ("–", "") for cell in column)
            for column in zip(*body, strict=False)
        ]
        self._parts.append(_macros().table(head, body, numeric))

    def figure(self, figure: Figure, caption: str = "") -> None:
        kind, content = "svg+xml", _render(figure, "svg")
        if len(content) > _LARGEST_SVG:
            kind, content = "png", _render(figure, "png")
        source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
        self._parts.append(_macros().figure(source, caption, round(figure.get_figwidth() * 104)))

    def replay(
        self,
        recordings: Mapping[str, Recording],
        plan: Plan,
        *,
        marks: Iterable[Mark] = (),
        colour_by: str | None = None,
    ) -> None:
        """Recordings side by side on one clock. `colour_by` names a column to show before speed."""
        self._add_replay(replay.side_by_side(recordings, plan, list(marks), colour_by))

    def replay_floors(self, tracks: Recording, floors: Sequence[Floor], colour_by: str | None = None) -> None:
        """One recording, with a panel for each floor."""
        self._add_replay(replay.floor_by_floor(tracks, floors, colour_by))

    def replay_variants(self, variants: Mapping[str, tuple[Recording, int, Sequence[Floor]]]) -> None:
        """On one clock: each variant's tracks, of which one person in so many is left, on its floors."""
        self._add_replay(replay.variant_by_variant(variants))

    def _add_replay(self, data: dict[str, Any]) -> None:
        self._parts.append(_macros().replay(data))
        self._script = _asset("replay.js")

    def html(self) -> str:
        script = self._script
        page = _macros().page(
            self.title, self._subtitle, self._parts, _asset("page.css"), script, script_hash(script)
        )
        return str(page).encode(errors="replace").decode()  # a file name may not be valid Unicode

    def write(self, path: str | Path) -> None:
        write_text(path, self.html())


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


@cache
def _macros() -> Any:
    from jinja2 import Environment

    environment = Environment(autoescape=True, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("page.html")).module


def _cell(value: Any) -> str:
    value = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _render(figure: Figure, kind: str) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    # Text stays text, so the browser's fonts supply the letters that matplotlib's lack.
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pedcast"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=_DPI, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def script_hash(script: str) -> str:
    """What a Content-Security-Policy names a script by, after `sha256-`."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
