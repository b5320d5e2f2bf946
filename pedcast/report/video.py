"""A replay as a film: MP4 through PyAV, or GIF through Pillow."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import shapely

from pedcast.data.recording import Recording
from pedcast.report.plots import Floor, draw_plan, new_figure, plain
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.extras import require

RATES = {".mp4": 25, ".gif": 10}  # pictures per second of film
_RAMP = ("#b2182b", "#ef8a2c", "#78b482", "#2166ac")  # from standing to brisk, as in the page's replay
_BRISK, _JUMP = 1.5, 12.0  # m/s; at the second, a track has wrapped round an endless corridor
_BODY = 0.36  # m across
_INCHES = 9.6  # across, whatever the pixels, so that lettering keeps its share


class Moments:
    """Who is where at any time, between the frames too."""

    def __init__(self, tracks: Recording) -> None:
        self._tracks = tracks
        goes_on = np.append((np.diff(tracks.ids) == 0) & (np.diff(tracks.frames) == 1), False)
        self._next = np.arange(len(tracks)) + goes_on
        self._rows = np.argsort(tracks.frames, kind="stable")
        self._frames = tracks.frames[self._rows]

    def at(self, time: float) -> tuple[Ints, Floats, Floats]:
        """The rows of those inside, their positions and their speeds."""
        tracks, frame = self._tracks, math.floor(time * self._tracks.fps + 1e-6)
        rows = self._rows[slice(*np.searchsorted(self._frames, [frame, frame + 1]))]
        rows = rows[self._next[rows] > rows]
        steps = tracks.positions[self._next[rows]] - tracks.positions[rows]
        speeds = np.hypot(*steps.T) * tracks.fps
        shares = np.where(speeds < _JUMP, time * tracks.fps - frame, 0)
        return rows, tracks.positions[rows] + shares[:, None] * steps, speeds


def pictures(
    tracks: Recording, floors: Sequence[Floor], times: Floats, width: int, note: str
) -> Iterator[Array]:
    """An RGB picture of all `floors` for each time. Its sides are even, as MP4 needs."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.colors import LinearSegmentedColormap

    bounds = np.array([shapely.total_bounds([f.plan.area, *(m.geometry for m in f.marks)]) for f in floors])
    shape = float(np.median((bounds[:, 3] - bounds[:, 1]) / (bounds[:, 2] - bounds[:, 0])))
    columns = max(1, min(len(floors), round(math.sqrt(len(floors) * shape * 1.5))))
    rows, dpi = math.ceil(len(floors) / columns), width / _INCHES
    figure, _ = new_figure(
        rows, columns, (_INCHES, min(rows * (_INCHES / columns * shape + 0.3) + 1, _INCHES * 0.8))
    )
    figure.set_dpi(dpi)
    canvas, ramp, dots = FigureCanvasAgg(figure), LinearSegmentedColormap.from_list("speed", _RAMP), []
    for ax in figure.axes:
        ax.set_axis_off()
    for ax, floor in zip(figure.axes, floors, strict=False):
        draw_plan(ax, floor.plan, floor.marks, labels=columns <= 2)
        ax.set_title(plain(floor.name, 24) if len(floors) > 1 else "", fontsize=9, pad=2)
        dots.append(ax.scatter([], [], c=[], cmap=ramp, vmin=0, vmax=_BRISK, linewidths=0, animated=True))
    bar = figure.colorbar(dots[0], ax=figure.axes, location="bottom", shrink=0.3, aspect=25, pad=0.01)
    bar.set_label("Speed (m/s)", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    clock = figure.suptitle("0", fontsize=11, x=0.01, ha="left", animated=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas.draw()
    background, moments = canvas.copy_from_bbox(figure.bbox), Moments(tracks)
    for ax, people in zip(figure.axes, dots, strict=False):
        people.set_sizes([max(_BODY * ax.transData.get_matrix()[0, 0], 2.5) ** 2 * (72 / dpi) ** 2])
    for time in times:
        canvas.restore_region(background)
        inside, positions, speeds = moments.at(time)
        for floor, people in zip(floors, dots, strict=True):
            here = floor.holds(tracks, inside)
            people.set_offsets(positions[here])
            people.set_array(speeds[here])
            figure.draw_artist(people)
        clock.set_text(f"{time:.1f} s     {len(inside):,} inside     {note}")
        figure.draw_artist(clock)
        picture = np.asarray(canvas.buffer_rgba())
        yield picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2, :3].copy()


def write_mp4(path: Path, film: Iterable[Array]) -> None:
    av = require("av", "video")
    with path.open("wb+") as file, av.open(file, "w", format="mp4") as container:
        stream = container.add_stream("h264", rate=RATES[".mp4"])
        for index, picture in enumerate(film):
            if not index:
                stream.height, stream.width, stream.pix_fmt = *picture.shape[:2], "yuv420p"
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())


def write_gif(path: Path, film: Iterable[Array]) -> None:
    from PIL import Image

    images = map(Image.fromarray, film)
    # One palette for all, so that nothing flickers. The first picture's scale has every colour of the people.
    palette = (start := next(images)).quantize(255, Image.Quantize.MAXCOVERAGE)
    white = np.array(palette.getpalette()).reshape(-1, 3)
    white[white.sum(axis=1).argmax()] = 255
    palette.putpalette(white.ravel().tolist())
    first, *rest = (
        image.quantize(palette=palette, dither=Image.Dither.NONE) for image in chain([start], images)
    )
    first.save(path, "GIF", save_all=True, append_images=rest, duration=1000 // RATES[".gif"], loop=0)
