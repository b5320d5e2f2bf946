"""Run a model on seeded random plans, and count who is stuck and who crosses a wall.

python benchmarks/random_plans.py [--model M] [--plans 500] [--first SEED] [--draw DIR]

The exit status is 1 if any plan fails.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from pedcast.evaluation.random_plans import Trial, try_plan
from pedcast.report.plots import COLOURS, draw_plan, draw_tracks, new_figure
from pedcast.rollout.registry import load_model
from pedcast.support.errors import InputError
from pedcast.support.progress import progress


def draw(trial: Trial, path: Path) -> None:
    figure, ax = new_figure(size=(8, 7))
    draw_plan(ax, trial.scene.plan)
    draw_tracks(ax, trial.tracks)
    ax.plot(*trial.outcome.last_positions[np.isnan(trial.outcome.left)].T, "o", color=COLOURS[1])
    ax.plot(*trial.crossings[:, 0].T, "x", color="black")
    ax.set_title(
        f"{trial.scene.name}: {trial.stuck} stuck (dots), {len(trial.crossings)} crossings (crosses)"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--model", default="default")
    parser.add_argument("--plans", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first plan")
    parser.add_argument(
        "--draw", type=Path, help="a folder for pictures of failing plans, or of the only plan"
    )
    options = parser.parse_args()
    try:
        model = load_model(options.model)
    except InputError as error:
        parser.error(str(error))
    people = stuck = crossings = failed = 0
    longest = 0.0
    for seed in progress(range(options.first, options.first + options.plans), "Random plans"):
        trial = try_plan(model, seed)
        people += trial.scene.people
        stuck += trial.stuck
        crossings += len(trial.crossings)
        longest = max(longest, trial.outcome.end_time)
        if fails := bool(trial.stuck or len(trial.crossings)):
            failed += 1
            print(f"plan {seed}: {trial.stuck} stuck, {len(trial.crossings)} wall crossings", flush=True)
        if options.draw and (fails or options.plans == 1):
            draw(trial, options.draw / f"plan_{seed}.png")
    print(
        f"{options.model}: {failed} of {options.plans} plans fail. {people:,} people, {stuck} stuck, "
        f"{crossings} wall crossings; the longest run took {longest:.0f} s."
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
