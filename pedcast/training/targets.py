"""What the network should answer in a state: the recorded velocity, mended for how the state differs."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve

from pedcast.data.recording import Recording
from pedcast.features.axes import into, out_of
from pedcast.features.route_view import TYPICAL_PACE
from pedcast.routing.lattice import interpolate, lay_lattice
from pedcast.routing.shortest_path import slowness, solve_field, unit
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.training.settings import Targets

_DRIFT = 0.1  # m/s: prices time against distance, to match someone who stands still to the right moment
_MOST_HURRY = 1.0  # m/s
_STRETCH = 0.25  # m of a path to either side, over which its speed and crowding at one place are taken
_LONGEST = 2.0  # s to either side, for someone who does not get that far
_RADIUS, _AHEAD = 1.2, 0.3  # m: of the bell within which others crowd a person, and to its centre
_SELF = 0.8  # what the person adds to that, so that crowding is in proportion to density
_COMPANY = 0.3  # what others add to it, from which on a person is not alone: one who is a metre ahead
EAGER = (
    1.06  # who is alone is told to pass their pace, which then bounds them, so that noise cannot slow them
)
_HELD_UP, _FREE = 0.8, 1.4  # m/s: between them a person's own pace comes to count
_CELL = 0.1  # m, of the map of how much floor a bell covers
_STIFFNESS = 0.15  # m/s less for each person/m² beyond the jam density
_JAM, _CREEP = 5.3, 0.15  # persons/m², and the m/s at which one gets through that
_BRISK = 1.8  # m/s
_BLUR = 0.4  # m over which a person counts towards the density


class Paths(NamedTuple):
    """A recording as the labels need it."""

    positions: Floats
    offsets: Ints
    headings: Floats  # the route's direction at each row
    crowding: Floats
    fps: float


class States(NamedTuple):
    """People to be labelled, one row per person and step."""

    people: Ints  # index of their track
    rows: Ints  # where that track is at this time; may lie past its end
    positions: Floats
    crowding: Floats
    density: Floats  # the same in persons/m² of floor
    paces: Floats  # NaN for someone who is to walk as the recorded person did


class _Times(NamedTuple):
    horizon: int  # frames
    catch_up: float
    steer_back: float
    spacing_power: float
    jam_density: float


def next_velocities(tracks: Recording, states: States, stride: int = 1) -> Floats:
    """The published target: the velocity over the next `stride` frames. NaN at a track's last row."""
    last = tracks.offsets[states.people + 1] - 1
    rows, ends = np.minimum(states.rows, last), np.minimum(states.rows + stride, last)
    steps = (tracks.positions[ends] - tracks.positions[rows]) * tracks.fps
    return np.where((rows < last)[:, None], steps / np.maximum(ends - rows, 1)[:, None], np.nan)


def tracking_velocities(paths: Paths, states: States, targets: Targets) -> Floats:
    """The recorded velocity, plus what brings the person back to their record.

    Across the route that is the distance from their path over `steer_back`. Along it, it is their lag over
    `catch_up`. With that alone, a late person is told to hurry, and the network learns that denser means
    faster. So with a `spacing_power` n, the speed is the recorded one at this place, v, times
    1 / (u + (1 − u) rⁿ). Here u is v over the free speed, and r the crowding over the recorded one: the time
    that a person loses per metre grows as a power of density. Beyond both the recorded density and the
    `jam_density` the speed falls further, through zero, so that queues stop packing.
    """
    horizon, jam = round(targets.horizon * paths.fps), targets.jam_density or math.inf
    return _track(
        paths, states, _Times(horizon, targets.catch_up, targets.steer_back, targets.spacing_power, jam)
    )


def crowding(frames: Ints, positions: Floats, headings: Floats) -> Floats:
    """For each row, a smooth count of the people about and ahead in that frame."""
    order = np.lexsort((positions[:, 0], frames))
    counts = np.empty(len(order))
    counts[order] = _count(frames[order], positions[order], headings[order])
    return counts


def speed_at(density: Floats) -> Floats:
    """Greenshields' line, whose highest flow is 2.4 persons/(m·s). The bounds take a fifth off that."""
    return _BRISK * (1 - density / _JAM)


def quickest_velocities(
    world: World, times: Floats, positions: Floats, headings: Floats
) -> tuple[Floats, Floats]:
    """Down the field of walking time to the first exit (Hughes 2002); and the density just ahead of each."""
    plan, walls = world.plan, world.walls()
    lattice = lay_lattice(plan, walls, plan.exits[0], 0)
    grid, seeds, berth = lattice.grid, lattice.before(plan.exits[0]), slowness(plan, lattice)
    floor, blur = grid.node >= 0, _BLUR / grid.spacing
    floor_near = gaussian_filter(floor * grid.spacing**2, blur)[floor]
    cells = np.round((positions - (grid.x0, grid.y0)) @ lattice.to_world(np.eye(2)).T / grid.spacing).astype(
        int
    )
    velocities, ahead, moments = np.empty_like(positions), np.empty(len(times)), np.floor(times)
    for moment in np.unique(moments):
        rows, counts = moments == moment, np.zeros(floor.shape)
        np.add.at(counts, tuple(cells[rows].T[::-1]), 1 / len(np.unique(times[rows])))
        density = gaussian_filter(counts, blur)[floor] / floor_near
        speed = np.maximum(speed_at(density), _CREEP)
        way = lattice.to_world(unit(solve_field(lattice, seeds, berth / speed).descent()))
        velocities[rows] = np.nan_to_num(interpolate(grid, walls, way * speed[:, None], positions[rows]))
        ahead[rows] = interpolate(grid, walls, density[:, None], positions[rows] + _AHEAD * headings[rows])[
            :, 0
        ]
    return velocities, ahead


def floor_in_bell(area: shapely.Polygon, positions: Floats, headings: Floats) -> Floats:
    """The m² of floor over which `crowding` counts, so that their ratio is a density even beside a wall."""
    x0, y0, x1, y1 = area.bounds
    xs, ys = (
        np.arange(low - _RADIUS, high + _RADIUS, _CELL) + _CELL / 2 for low, high in ((x0, x1), (y0, y1))
    )
    offsets = np.arange(-round(_RADIUS / _CELL), round(_RADIUS / _CELL) + 1) * _CELL
    bell = np.maximum(1 - (offsets[:, None] ** 2 + offsets**2) / _RADIUS**2, 0) ** 2
    floor = fftconvolve(shapely.contains_xy(area, xs[:, None], ys), bell * _CELL**2, "same")
    cells = np.round((positions + _AHEAD * headings - (xs[0], ys[0])) / _CELL).astype(np.int64)
    return np.maximum(floor[tuple(cells.clip(0, np.array(floor.shape) - 1).T)], 0.6)


@kernel
def _count(frames: Ints, positions: Floats, headings: Floats) -> Floats:
    """Rows are sorted by frame, then by x."""
    counts = np.full(len(frames), _SELF)
    for i in range(len(frames)):
        for j in range(i + 1, len(frames)):
            dx, dy = positions[j, 0] - positions[i, 0], positions[j, 1] - positions[i, 1]
            if frames[j] != frames[i] or dx > _RADIUS + _AHEAD:
                break
            counts[i] += _bell(dx - _AHEAD * headings[i, 0], dy - _AHEAD * headings[i, 1])
            counts[j] += _bell(dx + _AHEAD * headings[j, 0], dy + _AHEAD * headings[j, 1])
    return counts


@inline
def _bell(x: float, y: float) -> float:
    return max(1 - (x * x + y * y) / _RADIUS**2, 0.0) ** 2


@kernel
def _track(paths: Paths, states: States, times: _Times) -> Floats:
    path, headings, fps = paths.positions, paths.headings, paths.fps
    velocities = np.empty((len(states.people), 2))
    for i in range(len(velocities)):
        first, last = paths.offsets[states.people[i]], paths.offsets[states.people[i] + 1] - 1
        x, y, due = states.positions[i, 0], states.positions[i, 1], states.rows[i]
        now, nearest, least = min(due, last), first, math.inf
        for row in range(first, last + 1):
            cost = (path[row, 0] - x) ** 2 + (path[row, 1] - y) ** 2 + (_DRIFT * (due - row) / fps) ** 2
            if cost < least:
                nearest, least = row, cost
        cos, sin = headings[nearest, 0], headings[nearest, 1]
        forward = _mean_velocity(paths, now, first, last, times.horizon)[0]
        sideways = _mean_velocity(paths, nearest, first, last, times.horizon)[1]
        sideways += into(cos, sin, path[nearest, 0] - x, path[nearest, 1] - y)[1] / times.steer_back

        chord_x, chord_y = cos + headings[now, 0], sin + headings[now, 1]
        lag = (path[now, 0] - x) * chord_x + (path[now, 1] - y) * chord_y
        lag = lag / (math.hypot(chord_x, chord_y) + 1e-9) + forward * (due - now) / fps  # who left walks on
        hurry = min(max(lag / times.catch_up, -_MOST_HURRY), _MOST_HURRY)
        if times.spacing_power > 0:
            forward, recorded = _at_place(paths, nearest, first, last, times.horizon)
            free = min(max(forward / TYPICAL_PACE, 0.0), 1.0)
            forward += hurry
            forward /= free + (1 - free) * max(states.crowding[i] / recorded, 0.5) ** times.spacing_power
            usual = max(states.density[i] * recorded / states.crowding[i], times.jam_density)
            forward -= _STIFFNESS * max(states.density[i] - usual, 0.0)
        else:
            forward += hurry
        if not math.isnan(states.paces[i]):
            ease = min(max((forward - _HELD_UP) / (_FREE - _HELD_UP), 0.0), 1.0)
            forward *= 1 + ease * (states.paces[i] / TYPICAL_PACE - 1)
            # The recorded person may have been held up here. Whoever is alone in their place is not.
            alone = max(1 - (states.crowding[i] - _SELF) / _COMPANY, 0.0)
            forward += alone * (EAGER * states.paces[i] - forward)
        velocities[i, 0], velocities[i, 1] = out_of(cos, sin, forward, sideways)
    return velocities


@inline
def _mean_velocity(paths: Paths, row: int, first: int, last: int, horizon: int) -> tuple[float, float]:
    """Along and across the route at `row`."""
    end = min(row + horizon, last)
    return _velocity(paths, row, max(end - horizon, first), end)


@inline
def _velocity(paths: Paths, row: int, start: int, end: int) -> tuple[float, float]:
    path, rate = paths.positions, paths.fps / (end - start)
    vx, vy = (path[end, 0] - path[start, 0]) * rate, (path[end, 1] - path[start, 1]) * rate
    return into(paths.headings[row, 0], paths.headings[row, 1], vx, vy)


@inline
def _at_place(paths: Paths, row: int, first: int, last: int, horizon: int) -> tuple[float, float]:
    """Speed along the route and crowding, over a stretch of the path about `row`.

    A span of time would overstate the speed in a queue, where most of a path is covered in its fast moments.
    """
    path, most = paths.positions, int(_LONGEST * paths.fps)
    end = min(row + horizon, last)
    start = max(end - horizon, first)
    while end < min(last, row + most) and _apart(path, row, end) < _STRETCH:
        end += 1
    while start > max(first, row - most) and _apart(path, row, start) < _STRETCH:
        start -= 1
    return _velocity(paths, row, start, end)[0], paths.crowding[start : end + 1].mean()


@inline
def _apart(path: Floats, a: int, b: int) -> float:
    return math.hypot(path[a, 0] - path[b, 0], path[a, 1] - path[b, 1])
