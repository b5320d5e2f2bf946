"""From a file of any known format to a `Recording` in metres and seconds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pedcast.data import clock, units, zips
from pedcast.data.datasets.runs import canonical_name, rate_and_unit
from pedcast.data.formats.header import short_unit
from pedcast.data.formats.raw import RawTracks
from pedcast.data.limits import MAX_COORDINATE, MAX_ROWS, check_count, check_fps
from pedcast.data.options import ReadOptions
from pedcast.data.recording import Recording
from pedcast.data.repair import repair
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError, warn

_CONTINUOUS_FPS = 16.0  # for files that have no rate of their own
_LONGEST_INTERVAL = 8.0  # s from row to row; with more, times that state no unit are likely not seconds


def load(
    path: str | Path,
    *,
    fps: float | None = None,
    unit: str | None = None,
    columns: str | Sequence[str] | Mapping[str, str | int] | None = None,
    time_unit: str | None = None,
    up: str | None = None,
    scale: float | None = None,
    homography: str | Path | ArrayLike | None = None,
) -> Recording:
    """Read a recording at its own rate, in metres, with gaps and tracking jumps repaired.

    An option that is left out comes from the file, else from what is known of its data set, else from how
    people seem to walk. Whatever is inferred, dropped or repaired gets a `PedcastWarning`.

    Args:
        path: A file in a format of docs/data.md, which may be compressed or lie in a zip. Tracks with a
            looking flag may also be a folder of per-person files, or a `.yaml` mapping.
        fps: Frames per second.
        unit: The unit of positions: `m`, `cm` or `mm`.
        columns: All columns in order, as `"frame,id,x,y"`; or single ones by name or by number from 1, as
            `"x=east,y=4"` or `{"x": "east", "y": 4}`.
        time_unit: The unit of a time column: `s`, `ms`, `us`, `ns` or `min`.
        up: The axis of height: `z`, or `y` as in game engines.
        scale: Metres per unit of the file, such as per pixel.
        homography: A 3 × 3 matrix that takes (x, y, 1) in pixels to metres, or a text file with one.

    Returns:
        The tracks. A file that cannot be read for certain raises `InputError`, which names the remedy.

    Examples:
        >>> import pathlib, pedcast
        >>> _ = pathlib.Path("walk.txt").write_text("0 7 0 0\\n1 7 60 0\\n")
        >>> walk = pedcast.load("walk.txt", fps=2, unit="cm", columns="frame,id,x,y")
        >>> walk.people.tolist(), walk.positions[-1].tolist()
        ([7], [0.6, 0.0])
    """
    options = {"fps": fps, "unit": unit, "columns": columns, "time_unit": time_unit, "up": up, "scale": scale}
    return _load(path, options | {"homography": homography}, labelled=False)


def load_labelled(path: str | Path, **options: Any) -> Recording:
    """As `load`, but refuses a recording that has no looking flag."""
    return _load(path, options, labelled=True)


def _load(path: str | Path, given: dict[str, Any], *, labelled: bool) -> Recording:
    from pedcast.data.datasets.tianchi.reading import is_tianchi, read_tianchi, settle_flag
    from pedcast.data.formats.registry import read  # brings in pandas, which simulating does not need

    path = Path(path).expanduser()
    options = _checked(given, path)
    if zips.is_zip(path):
        path = zips.only_recording(path)
    with zips.on_disk(path) as file:
        raw = read_tianchi(file) if is_tianchi(file, options) else read(file, options)
    return to_recording(settle_flag(raw, path, needed=labelled), path, **options.keywords())


def _checked(given: Mapping[str, Any], path: Path) -> ReadOptions:
    words = {key: short_unit(str(given[key])) for key in ("unit", "time_unit") if given.get(key) is not None}
    options = ReadOptions.parse({**given, **words})
    if options.unit is not None and options.unit not in units.PER_METRE:
        raise InputError(
            f"{path}: the unit '{options.unit}' is unknown. Pass --unit m, cm or mm, or --scale."
        )
    if sum(option is not None for option in (options.unit, options.scale, options.homography)) > 1:
        raise InputError(f"{path}: --unit, --scale and --homography each give its size. Pass one of them.")
    return options


def to_recording(raw: RawTracks, path: Path, **given: Any) -> Recording:
    """What follows every reader: settle axes, clock and unit, check, sort, repair. Options are `load`'s."""
    options = _checked(given, path)
    if known := canonical_name(zips.without_packing(path)):
        usual_fps, usual_unit = rate_and_unit(known)
        raw = replace(raw, usual_fps=usual_fps, usual_unit=usual_unit)
    _check_size(raw, path)
    raw = units.on_the_floor(raw, options, path)
    _check_size(raw, path)
    raw = _in_seconds(raw, options, path)
    fps, rate = _settle_rate(raw, options.fps, path, is_known_run=bool(known))
    recording, moments = clock.on_frames(raw, fps, path)
    if len(recording):
        times = recording.times if moments is None else moments / fps
        size, unit = units.settle_unit(recording, times, raw, options, path)
        columns = dict(recording.columns)
        if "z" in columns and columns["z"].dtype.kind == "f":
            columns["z"] = columns["z"] / size
        facts = raw.noting(rate=rate, unit=unit).facts
        recording = replace(recording, positions=recording.positions / size, columns=columns, facts=facts)
        if moments is not None:
            warn(f"{path}: its times do not fall on frames, so positions were interpolated at {fps:g} fps.")
        recording = repair(recording, str(path), moments)
    if not len(recording):
        raise InputError(f"{path}: no track lasts as long as a frame at {fps:g} fps. Pass a higher --fps.")
    return recording


def _check_size(raw: RawTracks, path: Path) -> None:
    check_count(len(raw.ids), MAX_ROWS, "rows", path)
    if (far := ~(np.abs(raw.positions) <= MAX_COORDINATE)).any():
        raise InputError(
            f"{path}, {raw.place(int(np.argmax(far.any(axis=1))))}: the position is beyond the limit of "
            f"{MAX_COORDINATE:g} from the origin. Correct it, or move the origin."
        )


def _in_seconds(raw: RawTracks, options: ReadOptions, path: Path) -> RawTracks:
    """Rescale times whose unit the user corrects, or that lie too far apart to be seconds."""
    if raw.times is None:
        if options.time_unit:
            warn(f"{path} has no column of times, so --time-unit is not used.")
        return raw
    unit, source = options.time_unit or raw.time_unit, "--time-unit" if options.time_unit else "the file"
    if raw.time_unit not in (None, unit):
        warn(f"{path} says its times are in {raw.time_unit}, but they are read in {unit} as asked.")
    said = f"{unit} (from {source})" if unit else "s (assumed)"
    if unit is None and (unit := _finer_unit(raw, raw.times, options)):
        warn(f"{path}: its times are too far apart for seconds. Took {unit}; --time-unit overrides that.")
        said = f"{unit} (inferred)"
    factor = clock.SECONDS[unit or "s"] / clock.SECONDS[raw.time_unit or "s"]
    return replace(raw, times=raw.times * factor).noting(time=raw.facts.reading.get("time", said))


def _finer_unit(raw: RawTracks, times: Floats, options: ReadOptions) -> str | None:
    if (interval := clock.usual_interval(raw.ids, times)) < _LONGEST_INTERVAL or raw.continuous:
        return None
    unit = next((unit for unit in ("ms", "us") if interval * clock.SECONDS[unit] < _LONGEST_INTERVAL), "ns")
    if size := units.stated_size(raw, options):  # then walking speeds tell a slow clock from a fine one
        order = np.lexsort((times, raw.ids))
        speed = units.brisk_speed(raw.ids[order], times[order] * clock.SECONDS[unit], raw.positions[order])
        return unit if speed and speed / size <= units.BELIEVABLE_SPEED[1] else None
    return unit


def _settle_rate(raw: RawTracks, given: float | None, path: Path, *, is_known_run: bool) -> tuple[float, str]:
    """The rate, and what `inspect` says of where it came from."""
    stated, source = raw.fps, "from the file"
    if stated is None and raw.times is not None:
        source = "from its times"
        if raw.frames is not None:
            stated = clock.rate_from_frames(raw.frames, raw.times)
        elif given is None and raw.continuous:
            stated, source = _CONTINUOUS_FPS, "the default for footsteps"
        elif given is None:
            stated = clock.rate_from_times(raw.ids, raw.times)
    if given is not None and stated is not None and abs(given - stated) > 1e-4 * abs(stated):
        warn(f"{path} says {stated:g} fps, but is read at {given:g} fps as asked.")
    for fps, said in ((given, "from --fps"), (stated, source), (raw.usual_fps, "usual for this data set")):
        if fps is not None:
            if given is None and stated is None and not is_known_run:
                warn(f"{path} does not state its rate. Took {fps:g} fps, as is {said}; --fps overrides that.")
            return check_fps(fps, path), f"{fps:g} fps ({said})"
    raise InputError(f"{path} does not state its frame rate. Pass it with --fps, for example --fps 25.")
