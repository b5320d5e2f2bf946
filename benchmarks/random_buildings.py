"""Run a model on seeded random buildings: is anyone stuck, through a wall, or lost or doubled at a link?

python benchmarks/random_buildings.py [--model M] [--buildings 200] [--first SEED] [--draw DIR]

The exit status is 1 if any building fails.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import shapely.plotting
from matplotlib.figure import Figure

from pedcast.evaluation.random_buildings import Faults, Trial, try_building
from pedcast.rollout.registry import load_model
from pedcast.support.errors import InputError
from pedcast.support.progress import progress


def draw(trial: Trial, path: Path) -> None:
    """Each floor and link, with the tracks on it and a dot for whoever is still there."""
    surfaces, outcome = trial.scene.world.surfaces, trial.outcome
    figure = Figure(figsize=(15, 5 * ((len(surfaces) + 2) // 3)), layout="constrained")
    for index, surface in enumerate(surfaces):
        ax = figure.add_subplot((len(surfaces) + 2) // 3, 3, index + 1, title=surface.name)
        shapely.plotting.plot_polygon(surface.plan.area, ax, add_points=False, color="grey")
        ax.plot(*trial.tracks.positions[trial.tracks.columns["floor"] == index].T, ",")
        ax.plot(*outcome.last_positions[np.isnan(outcome.left) & (outcome.last_floors == index)].T, "ro")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--model", default="default")
    parser.add_argument("--buildings", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first building")
    parser.add_argument(
        "--draw", type=Path, help="a folder for pictures of failing buildings, or the only one"
    )
    options = parser.parse_args()
    try:
        model = load_model(options.model)
    except InputError as error:
        parser.error(str(error))
    people, longest, faults = 0, 0.0, []
    for seed in progress(range(options.first, options.first + options.buildings), "Random buildings"):
        trial = try_building(model, seed)
        people, longest = people + trial.scene.people, max(longest, trial.outcome.end_time)
        faults.append(trial.faults)
        if any(trial.faults):
            print(f"building {seed}: {trial.faults}", flush=True)
        if options.draw and (any(trial.faults) or options.buildings == 1):
            draw(trial, options.draw / f"building_{seed}.png")
    failed = sum(map(any, faults))
    print(
        f"{options.model}: {failed} of {options.buildings} buildings fail. {people:,} people, "
        f"{Faults(*np.sum(faults, axis=0).tolist())}; the longest run took {longest:.0f} s."
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
