"""From a file's coordinates to metres on the floor: units, pixels and the axis of height.

What neither the user nor the file says is told by how people seem to walk.
"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pedcast.data.formats.raw import RawTracks
from pedcast.data.options import ReadOptions
from pedcast.data.recording import Recording
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError, warn
from pedcast.support.text import read_text

PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0}
_ALSO_STATED = {"ft": 1 / 0.3048, "km": 1e-3}  # too near metres, or too rare, to be inferred
PLAUSIBLE_SPEED = (0.22, 3.0)  # m/s for the faster tenth of a crowd: from a jam to a jog
BELIEVABLE_SPEED = (0.002, 7.0)  # m/s; outside it, even a stated unit is in doubt
_CRAWL = 0.05  # m/s; below it a stated unit is in doubt if another one fits
_METRES_PER_DEGREE = 1e5
_PIXELS = "--homography FILE, or --scale with the metres per pixel"


def brisk_speed(ids: Ints, times: Floats, positions: Floats) -> float | None:
    """The 90th percentile of speed in sorted rows, over half a second to skip jitter."""
    same = np.diff(ids) == 0
    if not (steps := np.diff(times)[same]).any():
        return None
    longest = int(np.diff(np.flatnonzero(np.r_[True, ~same, True])).max())
    lag = min(max(round(min(0.5 / np.median(steps[steps > 0]), longest)), 1), longest - 1)
    rows = np.flatnonzero((ids[lag:] == ids[:-lag]) & (times[lag:] > times[:-lag]))
    speeds = np.hypot(*(positions[rows + lag] - positions[rows]).T) / (times[rows + lag] - times[rows])
    return float(np.percentile(speeds, 90))


def stated_size(raw: RawTracks, options: ReadOptions) -> float | None:
    """The file's units per metre, if anyone says."""
    return (PER_METRE | _ALSO_STATED).get(options.unit or raw.unit or "")


def on_the_floor(raw: RawTracks, options: ReadOptions, path: Path) -> RawTracks:
    """Put the two level axes first, and apply a scale or a homography."""
    heights = raw.columns.get("z")
    if heights is not None and not (heights.dtype.kind == "f" and np.isfinite(heights).all()):
        heights = None
    if options.up == "y" or (not (options.up or raw.up) and heights is not None and _y_is_up(raw, heights)):
        if heights is None:
            raise InputError(f"{path} has no column z of numbers to walk along. Leave out --up y.")
        if options.up is None:
            warn(f"{path}: people move in x and z, so y is read as the height. --up z overrides that.")
        x, y = raw.positions.T
        raw = replace(raw, positions=np.c_[x, heights], columns={**raw.columns, "z": y})
        raw = raw.noting(up=f"y ({'from --up' if options.up else 'inferred'})")
    if options.homography is not None:
        points = np.c_[raw.positions, np.ones(len(raw.ids))] @ _homography(options.homography).T
        if not ((points[:, 2] > 0).all() or (points[:, 2] < 0).all()):
            raise InputError(f"{path}: the homography puts its horizon among the tracks. Check --homography.")
        raw = replace(raw, positions=points[:, :2] / points[:, 2:], unit="m")
        return raw.noting(unit="pixels (to m by --homography)")
    if options.scale is not None:
        columns = {**raw.columns, **({} if heights is None else {"z": raw.columns["z"] * options.scale})}
        raw = replace(raw, positions=raw.positions * options.scale, columns=columns, unit="m")
        return raw.noting(unit=f"{options.scale:g} m (from --scale)")
    if raw.unit and not stated_size(raw, options):
        named = "px (pixels)" if raw.unit == "px" else raw.unit
        raise InputError(f"{path} gives positions in {named}. Pass {_PIXELS}.")
    return raw


def _y_is_up(raw: RawTracks, z: Floats) -> bool:
    """As in game engines: y hardly varies, while z differs far more than the heights of people do."""
    if "floor" in raw.columns:
        return False
    points = np.c_[raw.positions, z]
    x_span, y_span, z_span = np.ptp(np.percentile(points, [2, 98], axis=0), axis=0)
    if not y_span < 0.25 * z_span:
        return False
    order = np.lexsort((raw.times if raw.frames is None else raw.frames, raw.ids))  # type: ignore[arg-type]
    ends = np.flatnonzero(np.r_[True, np.diff(raw.ids[order]) != 0, True])
    moved = np.abs(points[order[ends[1:] - 1]] - points[order[ends[:-1]]]).sum(axis=0)
    if moved[2] > 0.2 * moved[0]:
        return bool(moved[1] < 0.05 * moved[2])
    return bool(y_span < 0.02 * min(x_span, z_span) and z_span > 0.5 * np.abs(np.median(z)) and z.min() != 0)


def _homography(given: Path | tuple[tuple[float, ...], ...]) -> Floats:
    try:
        if isinstance(given, Path):
            text = re.sub(r"#.*", "", read_text(given.expanduser(), max_bytes=2**16))
            words = re.sub(r"[\[\];]", " ", text).split()
            words = words if len(words) == 9 else " ".join(words).replace(",", " ").split()
            matrix = np.array([word.strip(",").replace(",", ".") for word in words], float).reshape(3, 3)
        else:
            matrix = np.array(given, float).reshape(3, 3)
        if np.abs(matrix).max() < 1e30 and np.linalg.matrix_rank(matrix) == 3:
            return matrix
    except InputError:
        raise
    except ValueError:
        pass
    name = given if isinstance(given, Path) else "The matrix"
    raise InputError(f"{name} is no homography. Give three rows of three numbers that can be inverted.")


def settle_unit(
    recording: Recording, times: Floats, raw: RawTracks, options: ReadOptions, path: Path
) -> tuple[float, str]:
    """The file's units per metre, and what `inspect` says of them. `times` are those of `recording`."""
    if options.unit and raw.unit and options.unit != raw.unit:
        warn(f"{path} says its unit is {raw.unit}, but is read in {options.unit} as asked.")
    speed = brisk_speed(recording.ids, times, recording.positions) or 0.0
    fitting = [unit for unit, size in PER_METRE.items() if _walks(speed / size)]
    if size := stated_size(raw, options):
        said = f"{options.unit} (from --unit)" if options.unit else f"{raw.unit} (from the file)"
    elif raw.usual_unit and (raw.usual_unit in fitting or len(fitting) != 1):  # some copies are converted
        size, said = PER_METRE[raw.usual_unit], f"{raw.usual_unit} (usual for this data set)"
    elif len(fitting) == 1:
        size, said = PER_METRE[fitting[0]], f"{fitting[0]} (inferred from walking speeds)"
        warn(
            f"{path} does not state its unit. Took {fitting[0]}, in which the faster people walk at "
            f"{speed / size:.1f} m/s; --unit overrides that."
        )
    else:
        raise InputError(
            f"{path} does not state its unit, and walking speeds ({speed:.3g} units a second) do not "
            f"settle it. Pass --unit m, cm or mm.{'' if fitting else _likely_cause(speed, 1.0, raw)}"
        )
    slowest, fastest = BELIEVABLE_SPEED
    if speed and not (_CRAWL if fitting else slowest) <= speed / size <= fastest:
        cause = _likely_cause(speed, size, raw)
        if fitting and not (options.scale or options.homography):
            cause = f" Are the positions in {fitting[0]}? That gives {speed / PER_METRE[fitting[0]]:.1f} m/s."
        warn(f"{path}: people move at {speed / size:.3g} m/s. Check --unit and --fps.{cause}")
    return size, raw.facts.reading.get("unit", said)


def _walks(speed: float) -> bool:
    return PLAUSIBLE_SPEED[0] <= speed <= PLAUSIBLE_SPEED[1]


def _likely_cause(speed: float, size: float, raw: RawTracks) -> str:
    """A question for a speed that no unit explains."""
    if not speed:
        return ""
    if "unit" in raw.facts.reading:
        return " Does the scale or the homography give metres?"
    if _walks(speed * _METRES_PER_DEGREE) and np.abs(raw.positions).max() <= 180:
        return " Are x and y longitude and latitude? Project them to metres first."
    if raw.frames is None and _walks(speed / size * 1000):
        return " Are the times milliseconds? Then pass --time-unit ms."
    if (stride := raw.stride()) > 1 and _walks(speed / size * stride):
        return f" Was the rate given for rows? It counts frames, and only one frame in {stride} has a row."
    return f" Are the rate and the order of columns (--columns) right? If x and y are pixels, pass {_PIXELS}."
