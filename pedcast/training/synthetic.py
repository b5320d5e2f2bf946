"""A small SYNTHETIC stand-in for the recordings, so that the whole job can be tried without them."""

from pathlib import Path

import numpy as np
import shapely

from pedcast.data.datasets.catalogue import identify
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.sources.replay import RATE
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.support.progress import progress

NOTICE = (
    "No recordings were given, so these crowds are SYNTHETIC: social force walked them through the "
    "benchmark's floor plans. The figures show that the code works, and nothing about real people. For "
    "those, run `pedcast fetch --to data/juelich` and train with data.root=data/juelich."
)

# The runs whose floor plan and split are borrowed, and the arrivals per second at each entrance.
_RUNS = {
    **{"b120": 2.0, "b200": 3.0, "b160": 2.5},
    **{"uo-060-180-180": 1.3, "uo-145-240-240": 3.0, "uo-120-300-300": 2.5},
    **{"eo-240-060-240": 1.3, "eo-240-150-240": 2.8, "eo-300-100-300": 2.2},
    **{"ko-240-050-240": 1.0, "ko-240-100-240": 1.7, "ko-300-080-300": 1.5},
}
_PEOPLE = 60  # per run
ROUNDS = 5  # of closed-loop training on it


def write_sample(folder: Path) -> None:
    for seed, (name, rate) in enumerate(progress(_RUNS.items(), "Generating the synthetic sample")):
        run = identify(folder / f"{name}.txt")
        assert run is not None
        lines = _entrances(run.plan, run.geometry)
        sources = [{"line": line, "rate": rate, "count": _PEOPLE // len(lines)} for line in lines]
        scene = Scene(area=run.plan.area, exits={"exit": run.plan.exits.reshape(2, 2)}, sources=sources)
        collector = TrackCollector(RATE)
        run_scene(scene, "social_force", seed=seed, duration=120, sink=collector)
        write_text_tracks(_carried_on(collector.recording(), run.plan), run.path)


def _entrances(plan: Plan, geometry: str) -> list[list[tuple[float, float]]]:
    x0, y0, x1, y1 = shapely.bounds(plan.area).tolist()
    right, left = [(x1, y0), (x1, 0.0)], [(x0, y0), (x0, 0.0)]
    return {
        "bottleneck": [[(-2.4, y0), (2.4, y0)]],
        "corridor": [[(x0, y1), (x1, y1)]],
        "corner": [right],
        "tjunction": [left, right],
    }[geometry]


def _carried_on(tracks: Recording, plan: Plan) -> Recording:
    """With one more row just past the exit, as real records have."""
    last = tracks.offsets[1:] - 1
    start, end = plan.exits.reshape(2, 2)
    outward = (end - start)[::-1] * (1, -1) / np.linalg.norm(end - start)
    beyond = tracks.positions[last] + (0.01 + (start - tracks.positions[last]) @ outward)[:, None] * outward
    return Recording.from_rows(
        np.concatenate([tracks.ids, tracks.ids[last]]),
        np.concatenate([tracks.frames, tracks.frames[last] + 1]),
        np.concatenate([tracks.positions, beyond]),
        fps=tracks.fps,
    )
