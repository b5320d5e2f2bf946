"""Keeps an import of the first release working. The code is in `pedcast.report.plots`."""

from pedcast.report.plots import COLOURS, draw_plan, draw_tracks

__all__ = ["COLOURS", "draw_plan", "draw_tracks"]
