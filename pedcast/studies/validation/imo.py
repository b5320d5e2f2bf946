"""The 12 test cases of the IMO's guideline for evacuating passenger ships, MSC.1/Circ.1533."""

from collections.abc import Iterator
from typing import Annotated

import pandas as pd
from pydantic import Field

from pedcast.studies.compared_models import Models
from pedcast.studies.study import Study
from pedcast.studies.validation import programme, set_ups
from pedcast.studies.validation.programme import JAM, Case, Finding, against, each, rising
from pedcast.support import settings

_MEN = {"population": "imo_men_30_50"}
_MOST_FLOW = 1.33  # persons/s


class Settings(settings.Settings):
    models: Models
    cases: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(min_length=1)
    densities: programme.Densities


def run(settings: Settings, study: Study) -> None:
    cases = {
        1: programme.walker_case(1.0, 39, 41),
        2: programme.stair_case(1.0, up=True),
        3: programme.stair_case(1.0, up=False),
        4: Case(
            "100 people through a door of 1 m",
            set_ups.through_one_door,
            _check_door,
            variants=each("door_flow", "measured", "design"),
            note="FDS+Evac gives 1.24 persons/s. The limit is for `door_flow: design`.",
        ),
        5: programme.delay_case(),
        6: programme.corner_case(),
        7: programme.population_case(_MEN["population"]),
        8: Case(
            "100 people cross a corridor against others",
            set_ups.counterflow,
            lambda runs: [rising("time against 0, 10, 50 and 100", runs["crossed"])],
            against("against", "crossed", "people who come the other way", "time to cross (s)"),
            each("against", 0, 10, 50, 100),
            _MEN,
            "FDS+Evac takes 50, 75, 107 and 136 s. JuPedSim locks at 50.",
        ),
        9: programme.large_room_case(**_MEN),
        10: programme.cabin_case(**_MEN),
        11: Case(
            "150 people from a room to a stair",
            set_ups.corridor_to_a_stair,
            _check_jams,
            common=_MEN,
            note="JuPedSim's own suite leaves this case out.",
        ),
        12: programme.density_case(settings.densities),
    }
    programme.run_cases(study, cases, settings.cases, settings.models)


def _check_door(runs: pd.DataFrame) -> Iterator[Finding]:
    flow = runs["flow"].iloc[-1]
    yield "design flow", flow, f"at most {_MOST_FLOW} persons/s", flow <= _MOST_FLOW


def _check_jams(runs: pd.DataFrame) -> Iterator[Finding]:
    for column, place in (("density_at_door", "the room's door"), ("density_at_stair", "the stair's foot")):
        density = runs[column].item()
        yield f"a jam at {place}", density, f"above {JAM:g} persons/m²", density > JAM
