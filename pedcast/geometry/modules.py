"""Modules joined into one floor (Liang, Chen, Lee and Xie, arXiv 2504.03758)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_DIGITS = 6  # corners are rounded, so that joined modules share them exactly
_SAME_WIDTH = 1e-3  # m


@dataclass(frozen=True, eq=False)
class Module:
    """A plan with one exit. Entrances are rows `(x0, y0, x1, y1)` with the area on their left, like exits."""

    plan: Plan
    entrances: Mapping[str, Floats]
    is_door: bool = False  # a door may open into something wider
    # A point p of the shape's own frame lies at `p @ turn + shift`.
    turn: Floats = field(default_factory=lambda: np.eye(2))
    shift: Floats = field(default_factory=lambda: np.zeros(2))

    def place(self, points: Floats) -> Floats:
        """Points of the shape's own frame, which is that of its recordings, in the scene."""
        return points @ self.turn + self.shift

    def moved(self, turn: Floats, shift: Floats, digits: int = _DIGITS) -> Module:
        def move(points: Floats) -> Floats:
            return np.round(points @ turn + shift, digits)

        order = 1 if np.linalg.det(turn) > 0 else -1  # mirroring swaps left and right
        plan = Plan.of(shapely.transform(self.plan.area, move), {"exit": move(self.plan.exits.reshape(2, 2))})
        entrances = {name: move(ends.reshape(2, 2))[::order].ravel() for name, ends in self.entrances.items()}
        return Module(plan, entrances, self.is_door, self.turn @ turn, self.shift @ turn + shift)


def bottleneck(width: float, *, room_width: float = 7.0, depth: float = 3.5, passage: float = 0.1) -> Module:
    """`passage` is the length of the opening: at the least, the thickness of the wall that it is cut in."""
    if width > room_width:
        raise InputError(f"Its opening of {width:g} m is wider than its room. Raise 'room_width'.")
    room = shapes.bottleneck(width, room_width=room_width, depth=depth).area
    area = room.union(shapely.box(-width / 2, 0, width / 2, passage)) if passage else room
    plan = Plan.of(area, {"exit": [(-width / 2, passage), (width / 2, passage)]})
    return Module(plan, {"": np.array([-room_width / 2, -depth, room_width / 2, -depth])}, is_door=True)


def corridor(width: float, *, length: float = 8.0) -> Module:
    return Module(shapes.corridor(width, length=length), {"": np.array([width, length / 2, 0, length / 2])})


def corner(width: float, *, before: float = 3.5, after: float = 3.5, turn: str = "right") -> Module:
    right = Module(
        shapes.corner(width, before=before, after=after), {"": np.array([before, -width, before, 0])}
    )
    return right if turn == "right" else right.moved(np.diag([-1.0, 1.0]), np.zeros(2))


def tjunction(width: float, *, left: float = 3.5, right: float = 3.5, stem: float = 3.5) -> Module:
    """`left` and `right` are the lengths of the arms beside the stem, as seen when leaving."""
    far = width + left
    entrances = {"left": np.array([-far, 0, -far, -width]), "right": np.array([right, -width, right, 0])}
    return Module(shapes.tjunction(width, left=far, right=right, stem=stem), entrances)


def find_entrance(modules: Mapping[str, Module], label: str) -> tuple[str, str]:
    """The module and entrance that `label` names: `hall`, or `merge.left` for an arm of a T-junction."""
    known = {
        f"{name}.{side}" if side else name: (name, side)
        for name, module in modules.items()
        for side in module.entrances
    }
    if label not in known:
        raise InputError(f"There is no entrance '{label}'. Choose from: {', '.join(known)}.")
    return known[label]


def assemble(
    modules: Mapping[str, Module], junctions: Sequence[tuple[str, str]]
) -> tuple[Plan, dict[str, Module]]:
    """The whole plan, and each module in its place. A junction leads from a module's exit to an entrance.

    The first module stays where it is. The last on the way gives the plan its exit, and that exit's name.
    """
    leads_to = _links(modules, junctions)
    # Sizes in whole tenths of a millimetre keep their halves exact at `_DIGITS`.
    modules = {name: module.moved(np.eye(2), np.zeros(2), 4) for name, module in modules.items()}
    first = next(iter(modules))
    placed, pending = {first: modules[first]}, [first]
    while pending:
        anchor = pending.pop()
        for before, (after, side) in leads_to.items():
            if before == anchor and after not in placed:
                placed[after] = _fit(
                    modules[after], modules[after].entrances[side], placed[before].plan.exits[0]
                )
                pending.append(after)
            elif after == anchor and before not in placed:
                placed[before] = _fit(
                    modules[before], modules[before].plan.exits[0], placed[after].entrances[side]
                )
                pending.append(before)
    if loose := [name for name in modules if name not in placed]:
        raise InputError(f"Module '{loose[0]}' is not joined to '{first}'. Add a junction, or remove it.")
    last = next((name for name in modules if name not in leads_to), None)
    if last is None:
        raise InputError("The junctions form a ring with no way out. Leave one module's exit free.")
    placed = {name: placed[name] for name in modules}
    _refuse_overlaps(placed, leads_to)
    area = shapely.union_all([module.plan.area for module in placed.values()], grid_size=10.0**-_DIGITS)
    return Plan.of(shapely.set_precision(area, 0), {last: placed[last].plan.exits[0]}), placed


def _links(modules: Mapping[str, Module], junctions: Sequence[tuple[str, str]]) -> dict[str, tuple[str, str]]:
    leads_to: dict[str, tuple[str, str]] = {}
    for before, label in junctions:
        if before not in modules:
            raise InputError(f"There is no module '{before}'. Choose from: {', '.join(modules)}.")
        after, side = find_entrance(modules, label)
        if before in leads_to or (after, side) in leads_to.values():
            raise InputError(f"The exit of '{before}' or the entrance '{label}' is joined twice. Remove one.")
        out, into = _width(modules[before].plan.exits[0]), _width(modules[after].entrances[side])
        if out > into + _SAME_WIDTH or (out < into - _SAME_WIDTH and not modules[before].is_door):
            raise InputError(
                f"The exit of '{before}' is {out:g} m wide, but the entrance '{label}' is {into:g} m wide. "
                "Give them one width; only a bottleneck may open into something wider."
            )
        leads_to[before] = after, side
    return leads_to


def _width(segment: Floats) -> float:
    return float(np.linalg.norm(segment[2:] - segment[:2]))


def _fit(module: Module, own: Floats, other: Floats) -> Module:
    """`module`, turned and moved so that its segment `own` faces `other`, middle on middle."""
    (ax, ay), (bx, by) = (own[2:] - own[:2]) / _width(own), (other[:2] - other[2:]) / _width(other)
    cosine, sine = ax * bx + ay * by, ax * by - ay * bx
    turn = np.array([[cosine, sine], [-sine, cosine]])
    return module.moved(turn, (other[:2] + other[2:]) / 2 - (own[:2] + own[2:]) / 2 @ turn)


def _refuse_overlaps(placed: Mapping[str, Module], leads_to: Mapping[str, tuple[str, str]]) -> None:
    """Two modules that only touch count too: there would be no wall between them."""
    names, areas = list(placed), [module.plan.area for module in placed.values()]
    openings = {
        frozenset((before, after)): _width(placed[before].plan.exits[0])
        for before, (after, _) in leads_to.items()
    }
    for i, j in shapely.STRtree(areas).query(areas, "intersects").T:
        allowed = openings.get(frozenset((names[i], names[j])), 0.0)
        if i < j and areas[i].intersection(areas[j]).length > allowed + _SAME_WIDTH:
            raise InputError(f"Modules '{names[i]}' and '{names[j]}' overlap. Change a length or a turn.")
