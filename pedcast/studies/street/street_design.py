"""Your own shopping street before and after a change: visits, gatherings and tracks side by side."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.scene import Scene
from pedcast.studies.street.measures import run_variants
from pedcast.studies.street.plots import add_maps, add_replay, visit_bars, visit_table
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.errors import InputError


class Settings(settings.Settings):
    before: str
    after: str | None
    runs: int = Field(ge=1, le=1000)
    minutes: tuple[Annotated[float, Field(ge=0.1, le=600)], ...] = Field(min_length=1, max_length=6)


def run(settings: Settings, study: Study) -> None:
    given = {"before": settings.before, "after": settings.after}
    scenes = {name: _load_street(scene) for name, scene in given.items() if scene is not None}
    variants = run_variants(study, scenes, runs=settings.runs, duration=60 * max(settings.minutes))
    study.note(". ".join(f"{name.capitalize()}: {given[name]}" for name in scenes) + ".")
    study.note(
        "The walkers' rules are not fitted to counts: trust the direction of a change more than its size."
    )
    overview = pd.DataFrame({name: variant.overview() for name, variant in variants.items()})
    places = visit_table(variants)
    if settings.after is None:
        study.note("Add after=FILE, a changed copy of the scene, to see it beside this one.")
    else:
        overview["change"] = overview["after"] - overview["before"]
        places["change"] = places["visits_after"].fillna(0) - places["visits_before"].fillna(0)
        errors = (places[f"visits_se_{name}"].where(places[f"visits_{name}"].notna(), 0) for name in scenes)
        places["change_se"] = np.hypot(*errors)
    study.table(
        "overview", overview.rename_axis("measure"), "Means per run; trips are proactive, shop to shop"
    )
    study.result("overview", overview.to_dict())
    if len(places):
        study.figure(
            "visits", visit_bars(places, list(scenes)), "Visits to each place, with their standard error."
        )
    if "change" in places:
        largest = places.loc[places["change"].abs().nlargest(10).index]
        columns = ["visits_before", "visits_after", "change", "change_se"]
        study.table(
            "changes", largest[columns], "The largest changes; one under twice its error may be chance"
        )
    study.table("visits", places, show=False)
    add_maps(study, variants, sorted(settings.minutes))
    add_replay(study, variants)


def _load_street(source: str) -> Scene:
    scene = Scene.load(source)
    if scene.keys.street is None:
        raise InputError(
            f"{source} has no key 'street'. Start from a copy of the ready scene shopping_street."
        )
    return scene
