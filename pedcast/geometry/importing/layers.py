"""What each layer of a DXF drawing shows, and in what unit it was drawn."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.areas import segments_of, simple_parts
from pedcast.geometry.coordinates import METRES_PER
from pedcast.geometry.drawings.dxf import Drawing, Figure
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

WALLS, COLUMNS, WINDOWS, DOORS, OPENINGS, STAIRS, IGNORED, UNKNOWN = (
    "walls", "columns", "windows", "doors", "doors and windows", "stairs", "ignored", "unknown",
)  # fmt: skip

# Words in layer and block names, in English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic and
# Slavic languages, Chinese and Japanese. The first role that fits counts.
_WORDS = {
    IGNORED: r"text|\b(dim(s|ension\w*)?\b|anno|note|txt|iden|tags?\b|label|title|grid|axis|axes|achse|"
    r"raster|bema|mass|cotas?\b|cotation|furn|mo(e)?bel|mobil|meub|mueble|arred|fixt|case|equip|sanit|"
    r"plumb|elec|light|tile|flooring|fliese|paviment|roof|dach|ceil|clng|beam|head|foot|found|fndn|stem|"
    r"slab|demo|abbruch|defpoints|sect|schnitt|elev\b|elevation|ansicht|proje|site|tree|temp\b)|"
    r"мебел|размер|家具|标注|寸法",
    OPENINGS: r"\b(opening|opng|o(e)?ffnung|ouverture|menuis|carpint|hueco|abertura|infiss|serrament|"
    r"esquadri)|门窗|建具|проем",
    DOORS: r"door|tuer|turen\b|\b((aussen|innen|haus)?ture?\b|portes?\b|puerta|portas?\b|deur|dorr|"
    r"drzwi|dvere|gate)|двер|门|門|扉",
    WINDOWS: r"window|fenster|\b(win\b|glaz|glas|crystal|cristal|curt|cwall|mullion|fenetre|vitr|ventana|"
    r"vidr|finestr|vetr|janela|raam|ramen|fonster|vindu|okn[ao])|окн|窗|窓",
    STAIRS: r"stair|treppe|\b(strs|escal|escad|scal[ae]\b|trap|schod)|лестн|楼梯|階段",
    COLUMNS: r"\b(cols?\b|colum|colon|colun|pill?ar|pilast|pilier|stu(e)?tze|sa(e)?ule|poteau|kolom)|"
    r"колон|柱",
    WALLS: r"wall|wa(e)?nd|mauer|\b(partit|murs?\b|muros?\b|muri\b|mura|muur|muren|pared|paret|cloison|"
    r"tabique|alvenar|vagg|vegg|scian|sten[ay])|стен|перегор|墙|壁",
}
_SWING = (0.45, 1.5)  # m: the radius of a door's swing
# What is usual in a building, in metres, and the factor by which it commonly differs from that.
_USUAL_SWING, _USUAL_DOOR, _USUAL_WALL, _USUAL_SIZE = (0.85, 1.25), (1.2, 2.0), (0.2, 2.0), (30.0, 3.5)
_IMPLAUSIBLE = 2.5  # such factors


class Swing(NamedTuple):
    hinge: Floats
    tips: Floats  # (2, 2): the ends of the arc

    @property
    def radius(self) -> float:
        return math.dist(self.hinge, self.tips[0])

    @property
    def is_door_sized(self) -> bool:
        return _SWING[0] <= self.radius <= _SWING[1]


def role_of(name: str) -> str:
    """What a name says, less the prefix that a bound external drawing gives it."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"\$\d+\$|\|", name)[-1])
    letters = (c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    words = re.sub(r"[\W\d_]+", " ", "".join(letters))
    return next((role for role, pattern in _WORDS.items() if re.search(pattern, words)), UNKNOWN)


def roles_of(drawing: Drawing, chosen: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each layer's role. `chosen` has names or patterns such as `Room_*` by role, which overrule the rest."""
    figures = defaultdict(list)
    for figure in drawing.figures:
        figures[figure.layer].append(figure)
    names = sorted({*figures, *(layer for layer, _ in drawing.others)})
    roles = {n: IGNORED if n.lower() in drawing.hidden or n not in figures else role_of(n) for n in names}
    named: dict[str, str] = {}
    for role, patterns in chosen.items():
        for pattern in patterns:
            found = [
                n for n in names if n.lower() == pattern.lower() or fnmatchcase(n.lower(), pattern.lower())
            ]
            if not found:
                raise InputError(f"It has no layer {pattern!r}. Choose from: {', '.join(names[:60])}.")
            named |= dict.fromkeys(found, role)
    if WALLS not in (roles | named).values():
        for name in names:
            if roles[name] == UNKNOWN:
                roles[name] = _by_its_figures(figures[name])
    return roles | named


def _by_its_figures(figures: list[Figure]) -> str:
    """For a layer whose name says nothing: swings are doors, a mesh is tiles, and the rest is wall."""
    if sum(swing_of(figure) is not None for figure in figures) > len(figures) / 12:
        arcs = [figure.shape.length for figure in figures if swing_of(figure)]
        if max(figure.shape.length for figure in figures) < 3 * max(arcs):
            return DOORS
    lines = shapely.linestrings(straight_pieces(figures))
    sample = lines[:: len(lines) // 200 + 1]
    crossings = shapely.STRtree(lines).query(sample, "crosses").shape[1]
    return UNKNOWN if crossings > 3 * len(sample) else WALLS


def figure_roles(figures: Sequence[Figure], roles: Mapping[str, str]) -> list[str]:
    """A figure has its layer's role, unless it is in a block whose name says more."""
    blocks = {name: role_of(name) for name in {block for figure in figures for block in figure.blocks}}
    sizes = Counter(figure.blocks[-1] for figure in figures if figure.blocks)
    found = []
    for figure in figures:
        role, block = roles[figure.layer], figure.blocks[-1] if figure.blocks else None
        is_symbol = block is not None and sizes[block] < len(figures) / 2  # and not the whole drawing
        if block and is_symbol and blocks[block] != UNKNOWN and role != IGNORED:
            role = blocks[block]
        found.append(role)
    return found


def swing_of(figure: Figure) -> Swing | None:
    """The figure as an arc of about a right angle, perhaps with a door's leaf joined to it."""
    if figure.kind not in ("ARC", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE") or figure.shape.area:
        return None
    points = shapely.get_coordinates(figure.shape)
    steps = np.hypot(*np.diff(points, axis=0).T)
    short = np.flatnonzero(steps < 1.5 * np.median(steps))
    points = points[short[0] : short[-1] + 2] if len(short) else points[:0]
    if len(points) < 3 or (len(points) < 5 and figure.kind != "ARC"):
        return None
    local = points - points[0]
    fit = np.linalg.lstsq(np.column_stack([2 * local, np.ones(len(local))]), (local**2).sum(axis=1))[0]
    radii = np.hypot(*(local - fit[:2]).T)
    is_round = np.ptp(radii) < 0.03 * radii.mean()
    is_quarter = 1.0 < np.hypot(*np.diff(local, axis=0).T).sum() / max(radii.mean(), 1e-12) < 1.8
    return Swing(points[0] + fit[:2], points[[0, -1]]) if is_round and is_quarter else None


def find_unit(drawing: Drawing, roles: Sequence[str]) -> tuple[float, str, bool]:
    """Metres per unit, the reason in words, and whether the sizes are those of a building."""
    by_role = defaultdict(list)
    for figure, role in zip(drawing.figures, roles, strict=True):
        by_role[role].append(figure)
    walls = straight_pieces(by_role[WALLS])
    low, high = np.quantile(walls.reshape(-1, 2), [0.02, 0.98], axis=0)
    signs = {"the plan measures about {} m": (float((high - low).max()), _USUAL_SIZE)}
    doors = by_role[DOORS] + by_role[OPENINGS]
    if swings := [swing.radius for figure in doors or by_role[WALLS] if (swing := swing_of(figure))]:
        if doors or len(swings) > 1:
            signs["doors are {} m wide"] = float(np.median(swings)), _USUAL_SWING
    elif len(leaves := straight_pieces(by_role[DOORS])):
        signs["doors are {} m wide"] = float(np.quantile(_lengths(leaves), 0.6)), _USUAL_DOOR
    if thickness := _thickness(walls):
        signs["walls are {} m thick"] = thickness, _USUAL_WALL

    def misfits(scale: float) -> Floats:
        return np.array([math.log(max(v, 1e-12) * scale / usual, by) for v, (usual, by) in signs.values()])

    def in_words(scale: float) -> str:
        return ", ".join(text.format(f"{value * scale:,.3g}") for text, (value, _) in signs.items())

    said, stated = drawing.metres_per_unit, f"says '{drawing.unit}'" if drawing.unit else "names no unit"
    if drawing.unit and np.abs(misfits(said)).max() < _IMPLAUSIBLE:
        return said, f"The drawing says '{drawing.unit}', so that {in_words(said)}.", True
    unit = min(("m", "cm", "mm", "in", "ft"), key=lambda unit: (misfits(METRES_PER[unit]) ** 2).sum())
    text = f"The drawing {stated}. It is read as '{unit}', so that {in_words(METRES_PER[unit])}."
    is_sure = np.abs(misfits(METRES_PER[unit])).max() < _IMPLAUSIBLE and len(signs) > 2
    return METRES_PER[unit], text, bool(is_sure)


def straight_pieces(figures: Sequence[Figure]) -> Floats:
    """(pieces, 2, 2)"""
    parts = [part for figure in figures for part in simple_parts(figure.shape)]
    ends = segments_of(parts)[0] if parts else np.empty((0, 2, 2))
    return ends[_lengths(ends) > 0]


def _lengths(ends: Floats) -> Floats:
    return np.hypot(*(ends[:, 1] - ends[:, 0]).T)


def _thickness(ends: Floats) -> float | None:
    """The usual distance between the two lines of a wall, if most long lines have a twin."""
    lengths = _lengths(ends)
    along, gaps = (ends[:, 1] - ends[:, 0]) / lengths[:, None], []
    for k in np.argsort(-lengths)[: min(100, len(ends) // 3 + 1)]:
        offsets = ends - ends[k].mean(axis=0)
        x, y = offsets @ along[k], np.abs(offsets.mean(axis=1) @ (-along[k, 1], along[k, 0]))
        twins = (np.abs(along @ along[k]) > 0.9999) & (x.prod(axis=1) < 0) & (y > 1e-4 * lengths[k])
        gaps.append(y[twins & (y < lengths[k] / 8)].min(initial=np.inf))
    return float(np.median(gaps)) if np.isfinite(gaps).mean() > 0.6 else None
