"""From a file of any known format to a `Recording` in metres."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from pedcast.data import clock, units, zips
from pedcast.data.datasets.runs import canonical_name, rate_and_unit
from pedcast.data.formats.header import short_unit
from pedcast.data.formats.raw import RawTracks
from pedcast.data.frames import on_frames
from pedcast.data.limits import MAX_COORDINATE, MAX_ROWS, check_count, check_fps
from pedcast.data.recording import Recording
from pedcast.data.repair import repair
from pedcast.support.errors import InputError, warn

_CONTINUOUS_FPS = 16.0  # for files that have no rate of their own


def load(path: str | Path, *, fps: float | None = None, unit: str | None = None) -> Recording:
    """Read a recording at its own rate, in metres, with gaps and tracking jumps repaired.

    The rate and the unit (`m`, `cm` or `mm`) come from the argument, else from the file, else from the
    catalogue of known runs. A unit that none of them gives is inferred from walking speeds. Tracks with a
    looking flag may also be a folder of per-person files, or a `.yaml` mapping that says how to read them.
    """
    return _load(path, fps, unit, labelled=False)


def load_labelled(path: str | Path, *, fps: float | None = None, unit: str | None = None) -> Recording:
    """As `load`, but refuses a recording that has no looking flag."""
    return _load(path, fps, unit, labelled=True)


def _load(path: str | Path, fps: float | None, unit: str | None, *, labelled: bool) -> Recording:
    from pedcast.data.datasets.tianchi.reading import is_tianchi, read_tianchi, settle_flag
    from pedcast.data.formats.registry import read  # brings in pandas, which simulating does not need

    path = Path(path).expanduser()
    if unit is not None and (unit := short_unit(unit)) not in units.PER_METRE:
        raise InputError(f"{path}: the unit '{unit}' is unknown. Pass --unit m, cm or mm.")
    if zips.is_zip(path):
        path = zips.only_recording(path)
    with zips.on_disk(path) as file:
        raw = read_tianchi(file) if is_tianchi(file) else read(file)
        return to_recording(settle_flag(raw, path, needed=labelled), path, fps=fps, unit=unit)


def to_recording(raw: RawTracks, path: Path, *, fps: float | None, unit: str | None) -> Recording:
    """What follows every reader: settle rate and unit, check, sort and repair."""
    _check_size(raw, path)
    known = canonical_name(path)
    known_fps, known_unit = rate_and_unit(known) if known else (None, None)
    recording = on_frames(raw, _settle_rate(raw, fps, known_fps, path), path)
    size = units.PER_METRE[_settle_unit(recording, unit, raw.unit, known_unit, path)]
    columns = dict(recording.columns)
    if "z" in columns and columns["z"].dtype.kind == "f":
        columns["z"] = columns["z"] / size
    return repair(replace(recording, positions=recording.positions / size, columns=columns), str(path))


def _check_size(raw: RawTracks, path: Path) -> None:
    check_count(len(raw.ids), MAX_ROWS, "rows", path)
    if (far := ~(np.abs(raw.positions) <= MAX_COORDINATE)).any():
        raise InputError(
            f"{path}, {raw.place(int(np.argmax(far.any(axis=1))))}: the position is beyond the limit of "
            f"{MAX_COORDINATE:g} from the origin. Correct it, or move the origin."
        )


def _settle_rate(raw: RawTracks, given: float | None, known: float | None, path: Path) -> float:
    stated = raw.fps
    if stated is None and raw.times is not None:
        if raw.frames is not None:
            stated = clock.rate_from_frames(raw.frames, raw.times)
        elif given is None:
            stated = _CONTINUOUS_FPS if raw.continuous else clock.rate_from_times(raw.ids, raw.times)
    if given is not None and stated is not None and abs(given - stated) > 1e-4 * abs(stated):
        warn(f"{path} says {stated:g} fps, but is read at {given:g} fps as asked.")
    fps = next((rate for rate in (given, stated, known) if rate is not None), None)
    if fps is None:
        raise InputError(f"{path} does not state its frame rate. Pass it with --fps, for example --fps 25.")
    return check_fps(fps, path)


def _settle_unit(
    recording: Recording, given: str | None, stated: str | None, known: str | None, path: Path
) -> str:
    if given and stated and given != stated:
        warn(f"{path} says its unit is {stated}, but is read in {given} as asked.")
    speed = units.brisk_speed(recording)
    plausible = units.plausible_units(speed)
    if unit := given or stated:
        if unit not in units.PER_METRE:
            raise InputError(f"{path} gives positions in {unit}. Convert them to m, cm or mm.")
        slowest, fastest = units.BELIEVABLE_SPEED
        if speed and not slowest <= (pace := speed / units.PER_METRE[unit]) <= fastest:
            warn(f"{path}: people move at {pace:.3g} m/s. Check --unit and --fps.")
        return unit
    if known and (known in plausible or len(plausible) != 1):  # some copies of known runs are in metres
        return known
    if speed is None or len(plausible) != 1:
        raise InputError(
            f"{path} does not state its unit, and walking speeds do not settle it. Pass --unit m, cm or mm."
        )
    warn(
        f"{path} does not state its unit. Took {plausible[0]}, in which the faster people walk at "
        f"{speed / units.PER_METRE[plausible[0]]:.1f} m/s; --unit overrides that."
    )
    return plausible[0]
