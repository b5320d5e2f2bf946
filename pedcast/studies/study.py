"""What a running study works with: sweeps, and the tables, plots and checks that make up its result."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from pedcast.data.formats.cells import guard_formula
from pedcast.support.config import leaves
from pedcast.support.parallel.sweep import sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pedcast.report.page import Page

Result = TypeVar("Result")

_ROWS_PRINTED = 50
_ROWS_ON_PAGE = 200


class Study:
    """Everything appears on the page in the order of the calls; the checks and the settings close it."""

    def __init__(
        self,
        name: str,
        about: str,
        folder: Path,
        cache: Path,
        *,
        seed: int,
        workers: int | None,
        ray: str | None,
    ) -> None:
        self.name, self.seed = name, seed
        self._about, self._folder = about, folder
        self._spread: dict[str, Any] = {"cache": cache, "workers": workers, "ray_address": ray}
        self._checks: list[dict[str, Any]] = []
        self._notes: list[str] = []
        self.printed: list[str] = []  # for the terminal, once the result is saved
        self._results: dict[str, Any] = {}

    @cached_property
    def page(self) -> Page:
        """For headings, text and replays."""
        from pedcast.report.page import Page

        page = Page(f"Study: {self.name.replace('_', ' ')}")
        page.text(self._about)
        return page

    def sweep(
        self,
        function: Callable[..., Result],
        jobs: Sequence[Mapping[str, Any]],
        description: str = "",
        files: Sequence[Path] = (),
    ) -> list[Result]:
        """`[function(**job) for job in jobs]`, spread as the user asked; it resumes if interrupted."""
        return sweep(function, jobs, description=description or self.name, files=files, **self._spread)

    def table(self, name: str, table: pd.DataFrame, caption: str = "", *, show: bool = True) -> None:
        """Write `<name>.csv`, and with `show` also print it and put it on the page. A named index is kept."""
        table = table.reset_index(drop=not any(table.index.names))
        # The mark tells spreadsheets that the text is UTF-8; plain files stay plain.
        text = table.map(_guard).rename(columns=_guard).to_csv(index=False, lineterminator="\n")
        self.path(f"{name}.csv").write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
        if not show:
            return
        title = f"{caption or name.replace('_', ' ').capitalize()} ({name}.csv)"
        self.page.text(title if len(table) <= _ROWS_ON_PAGE else f"{title}: the first {_ROWS_ON_PAGE} rows")
        self.page.table(table.head(_ROWS_ON_PAGE))
        self.printed.append(
            f"{title}\n{table.to_string(index=False, max_rows=_ROWS_PRINTED, float_format=_brief)}\n"
        )

    def figure(self, name: str, figure: Figure, caption: str = "") -> None:
        """Write `<name>.png`, and put it on the page."""
        figure.savefig(self.path(f"{name}.png"), dpi=110)
        self.page.figure(figure, caption)

    def check(self, name: str, value: Any, expected: Any, holds: bool | np.bool_) -> None:
        """A finding: what was measured, what should be so, and whether it is. A miss is no error."""
        self._checks.append({"name": name, "value": value, "expected": expected, "holds": bool(holds)})

    def note(self, text: str) -> None:
        """A remark for the terminal, the page and the summary."""
        self._notes.append(text)
        self.page.text(text)
        self.printed.append(f"{text}\n")

    def result(self, name: str, value: Any) -> None:
        """A further value for `results` in the summary."""
        self._results[name] = value

    def path(self, name: str) -> Path:
        """Where to write any other file. It reaches the output folder with the rest."""
        return self._folder / name

    def summary(self) -> dict[str, Any]:
        return {"checks": self._checks, "results": self._results, "notes": self._notes}

    def finish(self, settings: Mapping[str, Any]) -> None:
        """Add the checks and the settings, and write the page."""
        rows = [
            [
                check["name"],
                _brief(check["value"]),
                _brief(check["expected"]),
                "holds" if check["holds"] else "MISS",
            ]
            for check in self._checks
        ]
        if rows:
            tally = f"{sum(check['holds'] for check in self._checks)} of {len(rows)} checks hold"
            self.page.heading(tally)
            self.page.table(pd.DataFrame(rows, columns=["check", "measured", "expected", "outcome"]))
            for name, value, expected, outcome in rows:
                self.printed.append(f"{outcome:5}  {name}: {value} (expected: {expected})")
            self.printed.append(f"{tally}.")
        self.page.heading("Settings")
        values = [(key, json.dumps(value, ensure_ascii=False)) for key, value in leaves(settings)]
        self.page.table(pd.DataFrame(values, columns=["key", "value"]))
        self.page.write(self.path("report.html"))


def _guard(cell: Any) -> Any:
    return guard_formula(cell) if isinstance(cell, str) else cell


def _brief(value: Any) -> str:
    """A value for people to read: numbers to about three digits."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_brief(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, float):
        return "none" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)
