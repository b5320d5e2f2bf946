"""The scenes of the speed benchmark, as the keys of a scene file."""

import math

_AHEAD = 40  # m of empty corridor, so that nobody leaves for half a minute


def _box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def corridor(people):
    """1 person/m², in a block four times as long as it is wide."""
    width = round(math.sqrt(people) / 2)
    end = people / width + _AHEAD
    return {
        "area": _box(0, 0, end, width),
        "exits": {"end": [[end, 0], [end, width]]},
        "sources": [{"area": _box(0, 0, people / width, width), "count": people}],
    }


def jammed_door(people):
    """2.5 persons/m² before a door of 1.2 m."""
    side = math.sqrt(people / 2.5)
    room = _box(0, -side / 2, side, side / 2)
    return {
        "area": room,
        "exits": {"door": [[side, -0.6], [side, 0.6]]},
        "sources": [{"area": room, "count": people}],
    }


def long_hall():
    hall = _box(0, 0, 600, 20)
    return {"area": hall, "exits": {"end": [[600, 8], [600, 12]]}, "sources": [{"area": hall, "count": 1000}]}


def colonnade():
    """A hall with 200 round pillars of 25 segments each."""
    ring = [(0.5 * math.cos(k * math.tau / 25), 0.5 * math.sin(k * math.tau / 25)) for k in range(25)]
    centres = [(2.5 + 5 * column, 2.5 + 5 * row) for column in range(20) for row in range(10)]
    hall = _box(0, 0, 100, 50)
    return {
        "area": hall,
        "obstacles": [[[x + dx, y + dy] for dx, dy in ring] for x, y in centres],
        "exits": {"end": [[100, 23], [100, 27]]},
        "sources": [{"area": hall, "count": 1000}],
    }


def square(people, delay=0):
    """1 person/m² in a square block, which keeps a million within the limit on a plan's extent."""
    side = math.sqrt(people)
    return {
        "area": _box(0, 0, side + _AHEAD, side),
        "exits": {"end": [[side + _AHEAD, 0], [side + _AHEAD, side]]},
        "sources": [{"area": _box(0, 0, side, side), "count": people, "delay": delay}],
    }


def hall(side, exits):
    """A square with doors of 0.8 m, evenly spread along its four walls."""
    doors = {}
    for k in range(exits // 4):
        a, b = (side * (k + 0.5) / (exits // 4) + half for half in (-0.4, 0.4))
        lines = [[a, 0], [b, 0]], [[side, a], [side, b]], [[a, side], [b, side]], [[0, a], [0, b]]
        doors |= {f"{wall} {k}": line for wall, line in zip("SENW", lines, strict=True)}
    floor = _box(0, 0, side, side)
    return {"area": floor, "exits": doors, "sources": [{"area": floor, "count": 1000}]}


def offices(rooms):
    """Rooms of 4 by 5 m on both sides of a corridor, each with a door of 0.9 m that counts people."""
    length, walls, doors = 2 * rooms, [], {}
    for x in range(0, length, 4):
        for side in (-1, 1):
            walls += [
                [[x, side], [x + 1, side]],
                [[x + 1.9, side], [x + 4, side]],
                [[x, side], [x, 6 * side]],
            ]
            doors[f"door {len(doors)}"] = [[x + 1, side], [x + 1.9, side]]
    floor = _box(0, -6, length, 6)
    return {
        "area": floor,
        "obstacles": walls,
        "doors": doors,
        "exits": {"west": [[0, -0.9], [0, 0.9]], "east": [[length, -0.9], [length, 0.9]]},
        "sources": [{"area": floor, "count": 3 * rooms}],
    }
