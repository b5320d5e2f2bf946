"""The four module shapes, in the frames of the Jülich recordings. Sizes are metres; the exit is `exit`."""

from shapely import Polygon, box

from pedcast.geometry.plan import Plan


def bottleneck(width: float, *, room_width: float = 7.0, depth: float = 3.5) -> Plan:
    """A room below y = 0, left upwards through an opening of `width` about x = 0."""
    room = box(-room_width / 2, -depth, room_width / 2, 0)
    return Plan.of(room, {"exit": [(-width / 2, 0), (width / 2, 0)]})


def corridor(width: float, *, length: float = 8.0, door: float | None = None) -> Plan:
    """0 ≤ x ≤ `width`, walked downwards. The exit is the whole lower end, or a centred `door`."""
    jamb, end = (0 if door is None else (width - door) / 2), length / 2
    return Plan.of(box(0, -end, width, end), {"exit": [(jamb, -end), (width - jamb, -end)]})


def corner(width: float, *, before: float = 3.5, after: float = 3.5) -> Plan:
    """A right turn about the origin, from x = `before` to the exit at y = `after`."""
    area = Polygon([(0, after), (0, 0), (before, 0), (before, -width), (-width, -width), (-width, after)])
    return Plan.of(area, {"exit": [(0, after), (-width, after)]})


def tjunction(width: float, *, left: float = 4.5, right: float = 3.5, stem: float = 3.5) -> Plan:
    """Arms from x = −`left` and x = `right` meet below y = 0 and turn up to the exit at y = `stem`."""
    bar = [(right, 0), (right, -width), (-left, -width), (-left, 0)]
    area = Polygon([(0, stem), (0, 0), *bar, (-width, 0), (-width, stem)])
    return Plan.of(area, {"exit": [(0, stem), (-width, stem)]})
