"""From a scene's sources to groups of people, each with the spots where it can start."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.modules import find_entrance
from pedcast.rollout.sources.group import Group
from pedcast.rollout.sources.spots import WALL_GAP, spots_in_area, spots_on_line
from pedcast.rollout.world import World
from pedcast.routing.shortest_path import IMPASSABLE, NARROWEST
from pedcast.scene.fields import under
from pedcast.scene.layout import Layout
from pedcast.scene.schema import SourceKeys
from pedcast.support.arrays import Bools, Floats
from pedcast.support.errors import InputError

_NOOKS = 0.02  # the share of a start area that may be cut off; it is left empty
_WAY_REMEDY = f"Open a way, or move it. A gap below {NARROWEST} m is no way through."


def form_groups(sources: list[SourceKeys], layout: Layout, world: World) -> list[Group]:
    if not sources:
        return []
    standing_room = layout.plan.area.buffer(-WALL_GAP)
    shapely.prepare(standing_room)
    groups = []
    for index, source in enumerate(sources):
        with under(f"sources[{index}]" + (f" ('{source.name}')" if source.name else "")):
            groups.append(_form(source, layout, world, standing_room))
    samples = np.concatenate([group.spots[:: len(group.spots) // 100 + 1] for group in groups])
    for index, name in enumerate(layout.plan.exit_names):
        if not _reach(world, index, samples).any():
            raise InputError(f"exits.{name}: It is cut off from every source. {_WAY_REMEDY}")
    return groups


def _form(source: SourceKeys, layout: Layout, world: World, standing_room: BaseGeometry) -> Group:
    place, names = _place(source, layout), layout.plan.exit_names
    if strange := [name for name in source.exit or () if name not in names]:
        raise InputError(f"There is no exit '{strange[0]}'. Choose from: {', '.join(names)}.")
    shares = None if source.exit is None else np.array([source.exit.get(name, 0.0) for name in names])
    region = place.intersection(standing_room) if place.area else None
    if region is None:
        spots = spots_on_line(shapely.get_coordinates(place), layout.plan.area, standing_room)
    else:
        spots = spots_in_area(region, source.count)
    walled_off = place.intersection(layout.cut_off)
    if walled_off.area > _NOOKS * place.area or (not len(spots) and not walled_off.is_empty):
        raise InputError(f"It is cut off from every exit, at {_at(walled_off)}. {_WAY_REMEDY}")
    if not len(spots):
        raise InputError(
            f"It lies outside the area, or within {WALL_GAP} m of a wall. Move it onto the floor."
        )
    spots = _with_a_way_out(spots, shares, world)
    if region is not None and source.rate is None and source.count > len(spots):
        raise InputError(
            f"Its area has room for {len(spots):,} people, not {source.count:,}. Lower 'count', enlarge the "
            "area, or give a 'rate' at which they arrive."
        )
    return Group(
        spots=spots,
        region=region,
        count=source.count,
        rate=source.rate,
        start=source.start,
        shares=shares,
        pace=(source.pace.mean, source.pace.spread),
        delay=(source.delay.mean, source.delay.spread),
        line=None if source.line is None else np.array(source.line),
        profile=source.profile,
    )


def _place(source: SourceKeys, layout: Layout) -> BaseGeometry:
    if source.area is not None:
        return source.area
    if source.line is not None:
        return shapely.LineString(source.line)
    if not layout.modules:
        raise InputError("This scene has no modules. Give 'area' or 'line'.")
    if source.entrance is not None:
        name, side = find_entrance(layout.modules, source.entrance)
        return shapely.LineString(layout.modules[name].entrances[side].reshape(2, 2))
    if source.module not in layout.modules:
        raise InputError(f"There is no module '{source.module}'. Choose from: {', '.join(layout.modules)}.")
    return layout.modules[str(source.module)].plan.area


def _with_a_way_out(spots: Floats, shares: Floats | None, world: World) -> Floats:
    """The spots from which people reach every exit that they may be given."""
    names = world.plan.exit_names
    if shares is None:
        ways = {"every exit": np.any([_reach(world, index, spots) for index in range(len(names))], axis=0)}
    else:
        ways = {
            f"exit '{names[index]}'": _reach(world, index, spots) for index in np.flatnonzero(shares).tolist()
        }
    for target, reached in ways.items():
        if reached.mean() < 1 - _NOOKS:
            where = _at(shapely.Point(spots[~reached][0]))
            raise InputError(f"It is cut off from {target}, at {where}. {_WAY_REMEDY}")
    return spots[np.all(list(ways.values()), axis=0)]


def _reach(world: World, exit_index: int, points: Floats) -> Bools:
    return world.route(exit_index).at(points).distance < IMPASSABLE


def _at(shape: BaseGeometry) -> str:
    point = shape.representative_point()
    return f"({point.x:.1f}, {point.y:.1f})"
