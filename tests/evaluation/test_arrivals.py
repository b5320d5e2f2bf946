import numpy as np
import pytest
from shapely import box

import pedcast
from pedcast.data.clipping import clip
from pedcast.data.recording import Recording
from pedcast.evaluation import arrivals
from pedcast.evaluation.benchmark import load_row
from pedcast.evaluation.cases import Case
from pedcast.geometry.plan import Plan
from pedcast.routing.world import World

PLAN = Plan.of(box(0, 0, 8, 4), {"end": [(8, 0), (8, 4)]})


def straight_on(speed, drift=0.0):
    """Twelve people, one every two seconds."""
    ids, steps = np.divmod(np.arange(12 * 200), 200)
    positions = np.column_stack([0.5 + speed * steps / 16, 1 + ids % 3 + drift * speed * steps / 16])
    recording = Recording.from_rows(ids + 5, 1000 + 32 * ids + steps, positions, fps=16)
    return Case("hall", "hall", World(PLAN), clip(recording, PLAN))


def test_the_errors_are_those_of_people_who_walk_straight_at_their_drawn_paces():
    case = straight_on(1.0, drift=0.04)
    scores = arrivals.score_run(case, arrivals.simulate_case(pedcast.load_model("entry_speed"), case))
    assert scores["time"] == pytest.approx((1 / arrivals.arrivals_of(case).pace).mean() - 1, abs=0.01)
    assert scores["ade"] == pytest.approx(0.04 * 7.5 / 2, abs=0.02)
    assert (scores["stuck"], scores["people"]) == (0, 12) and scores["peak"] < 0 < scores["map"] < 1


def test_a_model_is_told_nothing_of_how_fast_people_walked():
    slow, fast = (arrivals.simulate_case(pedcast.load_model(), straight_on(speed)) for speed in (0.7, 1.5))
    assert slow.tracks.to_dataframe().equals(fast.tracks.to_dataframe())


def test_what_is_scored_is_what_simulate_gives():
    case = straight_on(1.0)
    scene = pedcast.Scene(
        area=PLAN.area, exits={"end": [(8, 0), (8, 4)]}, sources=[{"people": arrivals.arrivals_of(case)}]
    )
    scored, planned = (
        arrivals.simulate_case(pedcast.load_model(), case).tracks,
        pedcast.simulate(scene).tracks,
    )
    assert scored.positions[scored.frames % 2 == 0] == pytest.approx(planned.positions)


def test_jupedsim_walks_free_people_at_their_paces():
    pytest.importorskip("jupedsim")
    case = straight_on(1.55)
    scores = arrivals.score_run(case, arrivals.simulate_case(load_row("jupedsim"), case))
    assert scores["stuck"] == 0 and abs(scores["time"]) < 0.08
