"""Setting `heading` and `desired_speed` steers and slows every model, so any behaviour works over any."""

import numpy as np
import pytest
from shapely import Point, box

import pedcast
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector

MODELS = [
    "default",
    "first_release",
    "ivid",
    "social_force",
    "social_force_published",
    "entry_speed",
    "attention",
    "kwak",
]
pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")


class Guide:
    def __init__(self, model, heading, speed):
        self.model, self.dt, self.start, self.wish = model, model.dt, model.start, (heading, speed)

    def velocities(self, crowd, world):
        crowd.heading, crowd.desired_speed = self.wish
        return self.model.velocities(crowd, world)


def hall(**keys):
    keys.setdefault("sources", [{"line": [(0, 3), (0, 5.5)], "rate": 0.5, "count": 12}])
    return pedcast.Scene(area=box(0, 0, 24, 6), exits={"end": [(24, 0), (24, 6)]}, **keys)


def tracks_of(scene, model, duration):
    sink = TrackCollector(2)
    run_scene(scene, model, duration=duration, sink=sink)
    return sink.recording()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("heading", "speed"), [((0, 1), 0.5), ((-1, 0), 0.8), ((1, 0), 0.0)])
def test_a_person_goes_where_and_as_fast_as_a_behaviour_says(model, heading, speed):
    scene = hall(sources=[{"area": Point(12, 1.5).buffer(0.01), "count": 1, "pace": 1.3}])
    positions = tracks_of(scene, Guide(pedcast.load_model(model), heading, speed), 6).positions
    assert (positions[12] - positions[6]) / 3 == pytest.approx(speed * np.array(heading), abs=0.1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "keys",
    [
        {"stores": [{"entrance": [(x, 6), (x + 3, 6)]} for x in (4, 10, 16)]},
        {"attractions": [{"position": (12, 5), "influence": 5, "stay": 20}]},
        {"attractive_force": [{"points": [(12, 6), (12.5, 6), (13, 6)], "strength": 0.6}]},
        {"sources": [{"line": [(0, 3), (0, 5.5)], "rate": 0.5, "count": 12, "distracted": 1}]},
    ],
    ids=["attention", "joining", "attractive force", "distraction"],
)
def test_every_behaviour_holds_people_up_over_every_model(model, keys):
    plain, drawn = (tracks_of(scene, model, 40) for scene in (hall(), hall(**keys)))
    assert len(drawn) > len(plain)
