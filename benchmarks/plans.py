"""CPU time to read a floor plan, at the size of a large building and at ten times that.

Run: python benchmarks/plans.py
"""

import json
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import ezdxf
import numpy as np
import shapely

from pedcast.geometry.drawings.reader import read_shape

ROOMS = 500


def rooms(count: int) -> list[shapely.Polygon]:
    """Rooms of 4 by 4 m with a pillar each, which miss their neighbours by half a millimetre."""
    corners = 4.0005 * np.column_stack(np.divmod(np.arange(count), round(count**0.5)))
    return [shapely.box(x, y, x + 4, y + 4) - shapely.box(x + 1, y + 1, x + 1.4, y + 1.4) for x, y in corners]


def write_wkt(path: Path, count: int) -> None:
    path.write_text("\n".join(room.wkt for room in rooms(count)))


def write_geojson(path: Path, count: int) -> None:
    """In longitude and latitude."""
    shapes = shapely.transform(rooms(count), lambda points: points / [67_900, 111_300] + [13.4, 52.5])
    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(shape)} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_dxf(path: Path, count: int) -> None:
    """A hall with a pillar and a partition per room, in loose lines that stop 4 mm short."""
    document, plan = ezdxf.new(units=6), rooms(count)
    space = document.modelspace()
    space.add_lwpolyline(shapely.GeometryCollection(plan).envelope.exterior.coords)
    for room in plan:
        x, y = room.bounds[:2]
        space.add_line((x + 3, y + 0.5), (x + 3, y + 3))
        for start, end in pairwise(np.array(room.interiors[0].coords)):
            space.add_line(start, start + 0.99 * (end - start))
    document.saveas(path)


def seconds(read: Callable[[Path], object], path: Path) -> float:
    started = time.process_time()
    read(path)
    return time.process_time() - started


def main() -> None:
    cases = [
        ("wkt", write_wkt, read_shape),
        ("geojson", write_geojson, read_shape),
        ("dxf", write_dxf, read_shape),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, write, read in cases:
            path, times = Path(folder) / f"plan.{name.split()[-1]}", []
            for count in (10, ROOMS, 10 * ROOMS):  # the first pays for imports
                write(path, count)
                times.append(seconds(read, path))
            _, small, large = times
            size = path.stat().st_size / 1e6
            print(f"{name:12}{small:6.2f} s {large:6.2f} s {large / small:5.1f} times, for {size:.1f} MB")


if __name__ == "__main__":
    main()
