"""The part of each track that lies in a floor plan.

Whether a row is kept, and where, follows from that row and earlier ones alone. So a forecast that starts
from a person's first rows cannot learn anything here about their future.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from pedcast.data.recording import Recording
from pedcast.data.repair import can_start_forecast, without_hindsight
from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.errors import warn

WINDOW = 8  # positions that a forecast is given of each person
SWAY = 0.5  # m that a head may stray over a wall or the entry edge without having left
PAST_JAMB = 0.3  # m that a head may pass beside an exit
CLEAR_OF_ENTRY = 1.0  # m from the exit that someone came in by, before they can leave by it
ABOUT_TO_LEAVE = 0.25  # s short of an exit that a record may end, as those cut to the area do
_INSET = 0.01  # m from the outline, for points that are moved inside
_ON_LINE = 1e-4  # m: files round their numbers


@dataclass(frozen=True)
class Clipped:
    recording: Recording
    exit: Ints  # (people,): the index of the exit that the person's record reaches, or -1


def clip(recording: Recording, plan: Plan, *, name: str = "The recording") -> Clipped:
    """Each person's first stay in the area: from the first row inside to the last before an exit.

    People who never enter are dropped. `name` stands for the recording in the warning.
    """
    positions, count = recording.positions, len(recording)
    if not count:
        return Clipped(recording, np.empty(0, np.int64))
    rows = np.arange(count)
    starts, stops = recording.offsets[:-1], recording.offsets[1:]
    person = np.repeat(np.arange(len(starts)), stops - starts)

    def first(mask: Bools) -> Ints:
        """Each person's first row where `mask` holds, or else the row after their last."""
        return np.minimum(np.minimum.reduceat(np.where(mask, rows, count), starts), stops)

    core = plan.area.buffer(-_ON_LINE, join_style="mitre")
    shapely.prepare(core)
    outside = ~shapely.intersects_xy(core, *positions.T)  # or on the outline
    near = plan.area.buffer(_ON_LINE, join_style="mitre")
    known = can_start_forecast(recording, (WINDOW - 1) / recording.fps)
    entry = first(shapely.intersects_xy(near, *positions.T) & known)
    entered = rows >= entry[person]
    stop = first(entered & ~shapely.intersects_xy(plan.area.buffer(SWAY), *positions.T))

    exits = np.full(len(starts), -1)
    candidates = np.flatnonzero(outside & (rows > entry[person]) & (rows <= stop[person]))
    arrivals = np.minimum(entry, stops - 1)
    for index, segment in enumerate(plan.exits):
        crossing = np.zeros(count, bool)
        crossing[candidates] = _crosses(positions[candidates - 1], positions[candidates], segment)
        before = positions[np.maximum(arrivals - 1, starts)]
        came_through = _crosses(positions[arrivals], before, segment)
        if came_through.any():
            clear = first(entered & ~outside & (np.hypot(*_beyond(positions, segment)) > CLEAR_OF_ENTRY))
            crossing &= ~came_through[person] | (rows > clear[person])
        leaves = first(crossing)
        sooner = (leaves < stops) & ((leaves < stop) | ((leaves == stop) & (exits < 0)))
        exits[sooner], stop[sooner] = index, leaves[sooner]

    ends_inside = np.flatnonzero((exits < 0) & (stop == stops) & (stops - entry > 1))
    exits[ends_inside] = _about_to_leave(recording, stops[ends_inside] - 1, plan)

    kept = entered & (rows < stop[person])
    inside = _move_inside(recording.select(kept), outside[kept], plan, name)
    return Clipped(inside.made_from(recording.measured), exits[entry < stop])


def as_known_then(first_rows: Recording, plan: Plan) -> Recording:
    """The first rows of clipped tracks, free of what resampling and repairs drew from later positions."""
    known = without_hindsight(first_rows)
    core = plan.area.buffer(-_ON_LINE, join_style="mitre")
    return _move_inside(known, ~shapely.intersects_xy(core, *known.positions.T), plan, None)


def _about_to_leave(recording: Recording, rows: Ints, plan: Plan) -> Ints:
    """The exit that the step into each row would soon cross if it went on, or -1."""
    positions, frames = recording.positions, recording.frames
    seconds = (frames[rows] - frames[rows - 1]) / recording.fps
    ahead = positions[rows] + (positions[rows] - positions[rows - 1]) * (ABOUT_TO_LEAVE / seconds)[:, None]
    exits = np.full(len(rows), -1)
    for index, segment in enumerate(plan.exits):
        before = _beyond(positions[rows], segment)[0] < 0
        exits[before & _crosses(positions[rows], ahead, segment)] = index
    return exits


def _in_exit_frame(points: Floats, segment: Floats) -> tuple[Floats, Floats, float]:
    """Depth beyond the exit's line, offset from its middle, and half its width."""
    half = (segment[2:] - segment[:2]) / 2
    reach = float(np.hypot(*half))
    x, y = (points - segment[:2] - half).T
    return (x * half[1] - y * half[0]) / reach, (x * half[0] + y * half[1]) / reach, reach


def _beyond(points: Floats, segment: Floats) -> tuple[Floats, Floats]:
    """How far each point is past the exit's line, and past its nearer end."""
    depth, offset, reach = _in_exit_frame(points, segment)
    return depth, np.maximum(np.abs(offset) - reach, 0)


def _crosses(origins: Floats, points: Floats, segment: Floats) -> Bools:
    """Whether each step goes out through the exit, or ends just behind it after brushing past a jamb."""
    depth0, offset0, reach = _in_exit_frame(origins, segment)
    depth, offset, _ = _in_exit_frame(points, segment)
    share = np.divide(depth0, depth0 - depth, out=np.zeros(len(depth)), where=depth > depth0)
    through = (depth0 < -_ON_LINE) & (np.abs(offset0 + share * (offset - offset0)) <= reach)
    behind = (depth <= SWAY) & (np.abs(offset) - reach <= np.minimum(depth + _ON_LINE, PAST_JAMB))
    return (depth >= -_ON_LINE) & (through | behind)


def _move_inside(recording: Recording, outside: Bools, plan: Plan, name: str | None) -> Recording:
    if not outside.any():
        return recording
    points = shapely.points(recording.positions[outside])
    inset = plan.area.buffer(-_INSET, join_style="mitre")
    positions = recording.positions.copy()
    positions[outside] = shapely.get_coordinates(shapely.shortest_line(points, inset))[1::2]
    distances = shapely.distance(points, plan.area)
    if name and (strays := np.count_nonzero(distances > _ON_LINE)):
        warn(
            f"{name}: moved {strays:,} position(s) into the area, from up to {distances.max():.2f} m outside."
        )
    return replace(recording, positions=positions)
