"""What `forecast` returns, in words, as a page and as a folder."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from pedcast.analysis.fundamental_diagram import busiest_square, fundamental_diagram
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.recording import Recording
from pedcast.evaluation.score_table import LEGEND, ScoreTable, wrapped
from pedcast.report.comparison_plots import DIAGRAM_CAPTION, diagrams_figure, tracks_figure
from pedcast.report.folder import REPORT, SUMMARY, TRACKS, result_folder
from pedcast.report.page import Page
from pedcast.report.plots import plain
from pedcast.report.wording import persons, place
from pedcast.rollout.sources.replay import WINDOW
from pedcast.scene import Scene
from pedcast.support.outputs import claim_output, write_json

_NAMED_IN_TERMINAL, _NAMED_ON_PAGE = 10, 200  # of those still inside; the summary has all


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """`summary` is the content of summary.json. `print(result)` gives the scores."""

    summary: dict[str, Any]
    tracks: Recording  # simulated, at 16 Hz
    recorded: Recording  # the part of the recording that lies in the scene, at the same rate
    _scene: Scene

    def save(self, folder: str | Path, *, report: bool = True, overwrite: bool = False) -> Path:
        """Write trajectories.txt, summary.json and, with `report`, report.html: all of them, or none."""
        folder = claim_output(folder, marker=SUMMARY, overwrite=overwrite)
        with result_folder(folder, report=report) as scratch:
            write_text_tracks(self.tracks, scratch / TRACKS)
            if report:
                self._page().write(scratch / REPORT)
            write_json(scratch / SUMMARY, self.summary)
        return folder

    def __str__(self) -> str:
        blocks = [wrapped(self._head_count())]
        if self.summary["people"]["scored"]:
            blocks += [str(self._table()), wrapped(LEGEND)]
        if inside := self._inside(_NAMED_IN_TERMINAL):
            blocks.append("\n  ".join(["Still inside:", *inside]))
        return "\n\n".join(blocks)

    def __repr__(self) -> str:
        return f"<Forecast in '{self._scene.name}' of {persons(self.summary['people']['simulated'])}>"

    def _head_count(self) -> str:
        people = self.summary["people"]
        skipped = people["recorded"] - people["simulated"] - people["never_entered"]
        return (
            f"Simulated {people['simulated']:,} of {persons(people['recorded'])} in the recording. "
            f"Of those, {people['left']:,} left, and {people['scored']:,} could be scored."
        ) + (f" Skipped: {skipped:,} with fewer than {WINDOW} steps in the area." if skipped else "")

    def _table(self) -> ScoreTable:
        scores = {key: math.nan if value is None else value for key, value in self.summary["scores"].items()}
        return ScoreTable.of("Scores", {self.summary["settings"]["model"]: scores})

    def _inside(self, most: int) -> list[str]:
        people = self.summary["did_not_leave"]
        lines = [f"id {plain(who.get('label', who['id']))} at {place(who)}" for who in people[:most]]
        return lines + ([f"and {len(people) - most:,} more; {SUMMARY} has all"] if people[most:] else [])

    def _page(self) -> Page:
        settings, plan = self.summary["settings"], self._scene.plan
        page = Page(
            f"Forecast: {settings['recording'] or settings['scene']}",
            f"The model {settings['model']} was given each person's first {WINDOW} steps and their exit.",
        )
        page.text(self._head_count())
        for message in self.summary["warnings"]:
            page.warning(message)
        crowds = {"Recorded": self.recorded, "Simulated": self.tracks}
        looks = "looking" if "looking" in self.tracks.columns else None
        page.replay(crowds, plan, marks=self._scene.marks, colour_by=looks)
        if self.summary["people"]["scored"]:
            table = self._table()
            page.heading(table.title)
            page.table(table.rows)
            page.text(LEGEND)
        square = busiest_square(self.recorded, plan.area)
        page.heading("Tracks")
        page.figure(
            tracks_figure(plan, self.recorded, {"simulated": self.tracks}, shapely.get_coordinates(square))
        )
        recorded, simulated = (fundamental_diagram(crowd, plan.area, square) for crowd in crowds.values())
        page.heading("Fundamental diagram")
        page.figure(diagrams_figure(recorded, {settings["model"]: simulated}), DIAGRAM_CAPTION)
        if inside := self._inside(_NAMED_ON_PAGE):
            page.heading("Still inside")
            page.bullets(inside)
        return page
