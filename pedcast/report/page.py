"""One HTML file that needs no network. Whatever is put on it stays text."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pedcast.support.outputs import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from pedcast.data.recording import Recording
    from pedcast.geometry.plan import Plan
    from pedcast.scene.marks import Mark

_ASSETS = Path(__file__).parent / "assets"
_LARGEST_SVG = 400_000  # bytes; a busier figure is smaller as pixels
_DPI = 130


class Page:
    """Parts appear in the order in which they are added."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title = title
        self._parts = [f"<header>{_tag('h1', title)}{_tag('p', subtitle) if subtitle else ''}</header>"]
        self._has_replay = False

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(_tag(f"h{level}", text))

    def text(self, text: str) -> None:
        self._parts.append(_tag("p", text))

    def warning(self, text: str) -> None:
        self._parts.append(_tag("p", text, "warning"))

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(_tag('li', item) for item in items)}</ul>")

    def cards(self, cards: Iterable[tuple[str, str, str]]) -> None:
        """Headline figures, each as (label, value, remark)."""
        boxes = (
            f"<div>{_tag('span', label)}{_tag('strong', value)}{_tag('small', remark)}</div>"
            for label, value, remark in cards
        )
        self._parts.append(f'<div class="cards">{"".join(boxes)}</div>')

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
        styles = ["number" if flag else "" for flag in numeric] or [""] * len(head)
        lines = (
            "<tr>" + "".join(_tag(kind, *pair) for pair in zip(row, styles, strict=False)) + "</tr>"
            for kind, row in [("th", head), *(("td", row) for row in body)]
        )
        self._parts.append(f'<div class="scroll"><table>{"".join(lines)}</table></div>')

    def figure(self, figure: Figure, caption: str = "") -> None:
        kind, content = "svg+xml", _render(figure, "svg")
        if len(content) > _LARGEST_SVG:
            kind, content = "png", _render(figure, "png")
        source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
        image = f'<img src="{source}" alt="{escape(caption)}" width="{figure.get_figwidth() * 104:.0f}">'
        self._parts.append(f"<figure>{image}{_tag('figcaption', caption)}</figure>")

    def replay(
        self,
        recordings: Mapping[str, Recording],
        plan: Plan,
        *,
        marks: Iterable[Mark] = (),
        colour_by: str | None = None,
    ) -> None:
        """Recordings side by side on one clock. `colour_by` names a column to show before speed."""
        from pedcast.report.replay import replay_data

        data = json.dumps(replay_data(recordings, plan, marks, colour_by), separators=(",", ":"))
        data = data.replace("<", "\\u003c")  # so that no name can close the script element
        script = f'<script type="application/json">{data}</script>'
        self._parts.append(f'<div class="replay">{_asset("replay.html")}{script}</div>')
        self._has_replay = True

    def html(self) -> str:
        script = _asset("replay_tracks.js") + _asset("replay_view.js") + _asset("replay.js")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        # The browser itself then refuses every request, and every script but ours.
        policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
        lines = [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{_tag('title', self.title)}<style>{_asset('page.css')}</style></head><body><main>",
            *self._parts,
            f"</main>{f'<script>{script}</script>' if self._has_replay else ''}</body></html>\n",
        ]
        # A file name that is not valid Unicode must not cost the report.
        return "\n".join(lines).encode(errors="replace").decode()

    def write(self, path: str | Path) -> None:
        write_text(path, self.html())


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _tag(name: str, text: object, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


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
