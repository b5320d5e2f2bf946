"""`pedcast.plot_plan`, `plot_tracks` and `surroundings`: for looking at a scene and a crowd."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pedcast.data.recording import Recording
from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.features.paper_view import PaperView
from pedcast.report.plots import COLOURS, Floor, draw_plan, draw_tracks, floors_of
from pedcast.scene import Scene
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_plan(
    scene: Scene | str | Path, *, floor: str | None = None, labels: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw a floor to scale, in metres: its walls, exits, stairs, measuring lines and stores.

    Args:
        scene: A scene, its file, or the name of a ready scene.
        floor: The name of the floor. A scene with one floor needs none.
        labels: Whether to write the names beside the exits and the rest.
        ax: The matplotlib axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> import pedcast
        >>> ax = pedcast.plot_plan("room")
        >>> [text.get_text() for text in ax.texts]
        ['door']
    """
    shown, ax = _floor(scene, floor), ax or _new_axes()
    draw_plan(ax, shown.plan, shown.marks, labels=labels)
    return ax


def plot_tracks(
    tracks: Recording,
    scene: Scene | str | Path | None = None,
    *,
    floor: str | None = None,
    colour: str = COLOURS[0],
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each person's path as a line, in metres. Of more than 400 people, an even sample is drawn.

    Args:
        tracks: A recording, or the `tracks` of a result.
        scene: A scene whose plan is drawn beneath the paths.
        floor: The name of the floor to show, in a scene with several. Its stairs down are shown with it.
        colour: Any colour that matplotlib knows.
        label: The entry in `ax.legend()`.
        ax: The matplotlib axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Examples:
        >>> import pedcast
        >>> tracks = pedcast.simulate("room", model="entry_speed").tracks
        >>> ax = pedcast.plot_tracks(tracks, "room")
        >>> len(ax.collections[-1].get_segments())
        100
    """
    if scene is None and floor is not None:
        raise InputError(f"Only the scene knows which floor '{floor}' is. Pass it as well.")
    shown, ax = None if scene is None else _floor(scene, floor), ax or _new_axes()
    if shown is not None:
        draw_plan(ax, shown.plan, shown.marks)
    draw_tracks(ax, tracks if shown is None else shown.select(tracks), colour=colour, label=label)
    if shown is None:
        ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        ax.autoscale_view()
    return ax


def _floor(scene: Scene | str | Path, name: str | None) -> Floor:
    floors = floors_of(Scene.load(scene))
    chosen = [floor for floor in floors if name in (None, floor.name)]
    if len(chosen) != 1:
        cause = "The scene has several floors" if name is None else f"The scene has no floor '{name}'"
        raise InputError(f"{cause}. Pass floor= with one of: {', '.join(floor.name for floor in floors)}.")
    return chosen[0]


def _new_axes() -> Axes:
    from matplotlib import pyplot  # here, so that a notebook shows the figure

    return pyplot.subplots(layout="constrained")[1]


class Surroundings(NamedTuple):
    """What one person sees. All but `position` and `velocity` is relative to that person."""

    position: Floats  # (2,), m
    velocity: Floats  # (2,), m/s
    radar: Floats  # (20, 4)
    rays: Floats  # (72, 2)
    exit_ends: Floats  # (2, 2)


def surroundings(
    tracks: Recording, scene: Scene | str | Path, *, person: int, time: float, exit: str | None = None
) -> Surroundings:
    """Find what the published model, IVID, sees of the crowd and the walls round one person.

    Args:
        tracks: A recording, or the `tracks` of a result.
        scene: The scene in which they walk.
        person: That person's id.
        time: In seconds. The nearest frame is taken.
        exit: The name of the exit that the person is bound for. By default, the scene's first.

    Returns:
        A named tuple of arrays, in metres and m/s. `position` and `velocity` are the person's own, and the
        rest is relative to them. `radar` has x, y and the velocity of the nearest person or wall in each of
        20 sectors within 1.2 m. `rays` has the first wall in each of 72 directions, or a point 100 m away
        through the exit. `exit_ends` has the two ends of the exit.

    Examples:
        >>> import pedcast
        >>> tracks = pedcast.simulate("room", model="entry_speed").tracks
        >>> seen = pedcast.surroundings(tracks, "room", person=1, time=1.0)
        >>> seen.radar.shape, seen.rays.shape
        ((20, 4), (72, 2))
    """
    world = Scene.load(scene).world
    now = np.flatnonzero(tracks.frames == round(time * tracks.fps))
    if not len(me := np.flatnonzero(tracks.ids[now] == person)):
        raise InputError(f"The tracks have no person {person} at {time:g} s. Choose another id or time.")
    if exit is not None and exit not in world.plan.exit_names:
        raise InputError(f"There is no exit '{exit}'. Give one of: {', '.join(world.plan.exit_names)}.")
    before = np.where((now > 0) & (tracks.ids[now - 1] == tracks.ids[now]), now - 1, now)
    elapsed = np.maximum(tracks.frames[now] - tracks.frames[before], 1) / tracks.fps
    velocities = (tracks.positions[now] - tracks.positions[before]) / elapsed[:, None]
    floors = tracks.columns["floor"][now].astype(int) if len(world.surfaces) > 1 else None
    positions = world.to_plane(tracks.positions[now], floors)

    view, walls = PaperView(), world.walls(np.inf)
    near = find_neighbours(grid_people(positions, world), walls, positions[me], me, view.radar_radius)
    target = np.array([0 if exit is None else world.plan.exit_names.index(exit)])
    (features,) = view.see(walls, world.openings, near, velocities, positions[me], velocities[me], target)
    velocity, radar, rays, ends = np.split(features, [2, 2 + 4 * view.sectors, -4])
    here = tracks.positions[now[me[0]]]
    return Surroundings(here, velocity, radar.reshape(-1, 4), rays.reshape(-1, 2), ends.reshape(2, 2))
