"""Speed against density, measured by PedPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.support.arrays import Floats

_RATE = 4  # Hz at which the crowd is measured; a speed spans two such steps, which evens out sway
_MARGIN = 1.5  # m round the measurement area, within which tracks are needed for speeds
_SIDES = (2.0, 1.5, 1.0, 0.5)  # m, of the squares that are tried as a measurement area
_CELL = 0.25  # m between their centres
_SAME_DENSITY = 0.25  # persons/m²


class Diagram(NamedTuple):
    """One point for each second in which someone is in the measurement area."""

    density: Floats  # persons/m²
    speed: Floats  # m/s

    def speeds_at(self, density: float) -> Floats:
        return self.speed[np.abs(self.density - density) <= _SAME_DENSITY]


def busiest_square(recording: Recording, area: Polygon) -> Polygon:
    """The square of 2 m in `area`, or a smaller one if none fits, where most time is spent.

    Only the later half of each track counts, which keeps it away from where a forecast follows the recording.
    """
    from scipy.spatial import KDTree

    middles = np.repeat((recording.offsets[:-1] + recording.offsets[1:]) // 2, np.diff(recording.offsets))
    points = recording.positions[np.arange(len(recording)) >= middles]
    points = points[:: 1 + len(points) // 4000]
    centres = np.unique(np.round(points / _CELL), axis=0) * _CELL
    for side in _SIDES:
        squares = shapely.box(*(centres - side / 2).T, *(centres + side / 2).T)
        if (fits := shapely.covers(area, squares)).any():
            visits = KDTree(points).query_ball_point(centres[fits], side / 2, p=np.inf, return_length=True)
            return squares[fits][np.argmax(visits)]
    return area.envelope


def fundamental_diagram(
    recording: Recording, area: Polygon, measurement_area: Polygon | None = None
) -> Diagram:
    """Classic density (heads per m²) and mean speed in a convex area, by default `busiest_square`.

    To compare two crowds, give both the same `measurement_area`.
    """
    import pedpy

    square = busiest_square(recording, area) if measurement_area is None else measurement_area
    tracks = resample(recording, _RATE)
    tracks = tracks.select(shapely.contains_xy(square.buffer(_MARGIN), *tracks.positions.T))
    lengths = np.diff(tracks.offsets)
    tracks = tracks.select(np.repeat(lengths >= 3, lengths))
    if not shapely.contains_xy(square, *tracks.positions.T).any():
        return Diagram(np.empty(0), np.empty(0))
    data, where = tracks.to_pedpy(), pedpy.MeasurementArea(square)
    speeds = pedpy.compute_individual_speed(
        traj_data=data, frame_step=1, speed_calculation=pedpy.SpeedCalculation.BORDER_SINGLE_SIDED
    )
    density = pedpy.compute_classic_density(traj_data=data, measurement_area=where)
    speed = pedpy.compute_mean_speed_per_frame(
        traj_data=data, individual_speed=speeds, measurement_area=where
    )
    frames = density.merge(speed, on="frame")
    seconds = frames.assign(flow=frames.density * frames.speed).groupby(frames.frame // _RATE).mean()
    seconds = seconds[seconds.density > 0]
    return Diagram(seconds.density.to_numpy(), (seconds.flow / seconds.density).to_numpy())


def joined(diagrams: Sequence[Diagram]) -> Diagram:
    return Diagram(*(np.concatenate(values) for values in zip(*diagrams, strict=True)))
