"""`pedcast.save_video`: a replay as MP4 or GIF."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import pedcast
from pedcast.api.finished import is_finished, open_finished
from pedcast.api.simulation import Result
from pedcast.data.recording import Recording
from pedcast.report import video
from pedcast.report.folder import PLAN
from pedcast.report.plan_file import open_floor
from pedcast.report.plots import Floor, floors_of
from pedcast.scene import Scene
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import atomic_path, check_writable
from pedcast.support.progress import progress

_USUAL_LENGTH = {".mp4": 60.0, ".gif": 20.0}  # s of film, at most
_USUAL_WIDTH = {".mp4": 1280, ".gif": 720}  # pixels
_MOST_PIXELS = {".mp4": 1e11, ".gif": 6e8}  # in all pictures; a GIF is held in memory
_WIDTHS = (200, 4096)


def save_video(
    source: Result | Recording | str | Path,
    out: str | Path,
    *,
    scene: Scene | str | Path | None = None,
    floor: str | None = None,
    speed: float | None = None,
    start: float | None = None,
    end: float | None = None,
    width: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a replay as a film, with people coloured by their speed.

    Args:
        source: A result of `simulate` or its folder, or a recording or its file.
        out: The film's file. One that ends in `.mp4` needs the extra `video`; one in `.gif` does not.
        scene: The scene whose plan to draw. A result knows its own.
        floor: The one floor to show. By default, all side by side.
        speed: Simulated seconds per second of film. By default 1, or as much more as keeps an MP4 within
            60 s and a GIF within 20 s.
        start: The time of the first picture, in seconds.
        end: The time of the last.
        width: In pixels. By default 1280 for MP4, and 720 for GIF.
        overwrite: Whether a file at `out` may be replaced.

    Returns:
        The film's path.

    Examples:
        >>> import pedcast
        >>> result = pedcast.simulate("room", model="entry_speed")
        >>> pedcast.save_video(result, "room.gif", end=1, width=320).read_bytes()[:3]
        b'GIF'
    """
    out = Path(out).expanduser()
    if (kind := out.suffix.lower()) not in video.RATES:
        raise InputError(f"Cannot tell the format of {out}. End its name in .mp4 or .gif.")
    check_writable(out.parent)
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists. Choose another name, or replace it with --overwrite.")
    if not _WIDTHS[0] <= (width := _USUAL_WIDTH[kind] if width is None else width) <= _WIDTHS[1]:
        raise InputError(f"The width is {width}. Give {_WIDTHS[0]} to {_WIDTHS[1]} pixels.")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"The speed is {speed}. Give a number above 0, such as 1 for real time.")
    tracks, floors = _tracks_and_floors(source, scene)
    if not (shown := [each for each in floors if floor in (None, each.name)]):
        raise InputError(f"There is no floor '{floor}'. Choose from: {', '.join(f.name for f in floors)}.")

    first, last = (tracks.times.min(), tracks.times.max()) if len(tracks) else (0.0, 0.0)
    start, end = first if start is None else max(start, first), last if end is None else min(end, last)
    if not start < end:
        raise InputError(
            f"The tracks run from {first:g} to {last:g} s. Give a start and a later end in that time."
        )
    speed = speed or math.ceil((end - start) / _USUAL_LENGTH[kind])
    step = speed / video.RATES[kind]
    if (end - start) / step * width**2 > _MOST_PIXELS[kind]:
        raise InputError(
            f"{(end - start) / step:,.0f} pictures of {width} pixels across are too many for one "
            f"{kind[1:].upper()}. Raise the speed, lower the width, or give a start and an end."
        )
    times = np.append(np.arange(start, end - step / 2, step), end)
    film = video.pictures(tracks, shown, times, width, "" if speed == 1 else f"{speed:g}× real time")
    with atomic_path(out) as temporary:
        (video.write_mp4 if kind == ".mp4" else video.write_gif)(
            temporary, progress(film, "Pictures", len(times))
        )
    return out


def _tracks_and_floors(
    source: Result | Recording | str | Path, scene: Scene | str | Path | None
) -> tuple[Recording, list[Floor]]:
    if not isinstance(source, Recording) and is_finished(source):
        tracks, floors, maps = open_finished(source).pictures()
        if scene is None and not maps:
            warn(f"{source} has no {PLAN}, so the film shows no walls. Name its scene with --scene.")
    else:
        tracks = source if isinstance(source, Recording) else pedcast.load(str(source))
        floors = [open_floor(tracks)]
    return tracks, floors if scene is None else floors_of(Scene.load(scene))
