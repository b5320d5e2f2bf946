"""Window shoppers on a street of 42 shops, with far and with near sight (Chen 2011)."""

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from pedcast.rollout.behaviour.street.keys import LEVELS
from pedcast.scene import Scene
from pedcast.studies.street.measures import Variant, run_variants
from pedcast.studies.street.plots import add_maps, add_replay, visit_bars, visit_table
from pedcast.studies.study import Study
from pedcast.support import settings

_FOUNTAIN = (8.0, 65.0, 4.0)  # the circle in which a gathering is counted
_DULL = slice(74, 87)  # m along the street: numbers 8 and 9, where no shop on either side attracts


class Sight(settings.Settings):
    sight: float = Field(gt=0, le=200)
    angle: float = Field(gt=0, le=360)


class Settings(settings.Settings):
    runs: int = Field(ge=1, le=1000)
    minutes: tuple[Annotated[float, Field(ge=0.1, le=600)], ...] = Field(min_length=1, max_length=6)
    a: Sight
    b: Sight


def run(settings: Settings, study: Study) -> None:
    sights = {"a": settings.a, "b": settings.b}
    scenes = {name: _street(sight) for name, sight in sights.items()}
    scenes |= {f"{name}, bare": _street(sight, objects={}) for name, sight in sights.items()}
    variants = run_variants(
        study, scenes, runs=settings.runs, duration=60 * max(settings.minutes), circles=[_FOUNTAIN]
    )
    study.note(
        "; ".join(f"({name}) sees {one.sight:g} m in a fan of {one.angle:g}°" for name, one in sights.items())
        + ". 'Bare' is the street without fountain and cafés. Chen's results are pictures: the rules for "
        "choosing and staying, and the numbers in the checks, are readings of the text."
    )
    rows = {
        name: one.overview() | {"at_fountain": one.mean("gatherings")[0]} for name, one in variants.items()
    }
    overview = pd.DataFrame(rows)
    study.table(
        "overview", overview.rename_axis("measure"), "Means per run; trips are proactive, shop to shop"
    )
    furnished = {name: variants[name] for name in sights}
    add_maps(study, furnished, sorted(settings.minutes))
    study.page.heading("Visits")
    places = visit_table(furnished)
    study.figure(
        "visits", visit_bars(places, list(sights)), "Visits to each place, with their standard error."
    )
    study.table("visits", places, "Visits and person-minutes of stay, per run")
    add_replay(study, furnished)
    _check_findings(study, furnished, overview)


def _street(sight: Sight, **changes: Any) -> Scene:
    keys = Scene.load("shopping_street").keys.model_dump(exclude_none=True)
    keys["street"] |= changes
    for kind in keys["street"]["walkers"].values():
        kind |= sight.model_dump()
    return Scene(**keys)


def _check_findings(study: Study, variants: Mapping[str, Variant], overview: pd.DataFrame) -> None:
    for name, variant in variants.items():
        visits = variant.places().loc[list(variant.street.shops)].groupby("attraction")["visits"].mean()
        medium, high = visits[[LEVELS["M"], LEVELS["H"]]]
        study.check(
            f"({name}) visits per H shop and per M shop",
            [high, medium],
            "1.2 times or more",
            high >= 1.2 * medium > 0,
        )
        density = variant.mean("heat").mean(axis=0)
        dull, usual = density[_DULL].mean(), density.mean()
        study.check(
            f"({name}) people walk on where nothing attracts: persons/m² there, and in the whole street",
            [dull, usual],
            "0.9 times or less",
            dull <= 0.9 * usual,
        )
    far, near = overview.loc["trips_crossing", ["a", "b"]]
    study.check(
        "share of trips that cross the street, (a) and (b)",
        [far, near],
        "(a) at least 0.25, and above (b)",
        far >= 0.25 and far > near,
    )
    far, near = overview.loc["trip_length_m", ["a", "b"]]
    study.check("mean trip, m, (a) and (b)", [far, near], "1.5 times or more", far >= 1.5 * near)
    for name in variants:
        furnished, bare = overview.loc["at_fountain", [name, f"{name}, bare"]]
        study.check(
            f"({name}) people within 4 m of the fountain, and there on the bare street",
            [furnished, bare],
            "1.25 times or more",
            furnished >= 1.25 * bare,
        )
        furnished, bare = overview.loc["stopped_proactive", [name, f"{name}, bare"]]
        study.check(
            f"({name}) share of time that the proactive are stopped, and on the bare street",
            [furnished, bare],
            "the first is larger",
            furnished > bare,
        )
