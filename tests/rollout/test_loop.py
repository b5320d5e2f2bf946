import numpy as np
import pytest
from shapely import box

from pedcast.geometry.plan import Plan
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import run
from pedcast.rollout.tracks import TrackCollector
from pedcast.routing.world import World
from pedcast.support.errors import InputError

PLAN = Plan.of(box(-10, 0, 10, 2), {"east": [(10, 0), (10, 2)], "west": [(-10, 0), (-10, 2)]})
WORLD = World(PLAN)


class Eastwards:
    dt = 0.3

    def __init__(self, speed=1.0):
        self.speed = speed

    def start(self, crowd, world, rng):
        crowd.declare("steps", dtype=int, record=True)

    def velocities(self, crowd, world):
        crowd["steps"][:] += 1
        return np.tile((self.speed, 0.0), (len(crowd), 1))


class Once:
    def __init__(self, x, time=0.0, exit=0):
        self.x, self.time, self.exit, self.waiting = x, time, exit, 1

    def admit(self, crowd, world, dt):
        if self.waiting and crowd.time >= self.time - 1e-9:
            crowd.add([(self.x, 1)], exit=self.exit)
            self.waiting = 0


def walk(*sources, model=None, world=WORLD, until=60, **options):
    return run(model or Eastwards(), world, sources, rng=np.random.default_rng(0), until=until, **options)


def test_people_leave_between_steps_and_the_run_waits_for_latecomers():
    outcome = walk(Once(9), Once(8, time=6))
    assert outcome.entered == pytest.approx([0, 6])
    assert outcome.left == pytest.approx([1, 8])
    assert outcome.last_positions == pytest.approx(np.array([[10, 1], [10, 1]]))


@pytest.mark.parametrize("fps", [1, 1 / 0.3, 16])
def test_frames_keep_their_own_rate_and_end_at_the_exit(fps):
    walk(Once(5.05), sink=(sink := TrackCollector(fps)))
    tracks = sink.recording()
    assert tracks.frames.tolist() == list(range(int(4.95 * fps) + 1))
    assert tracks.positions[:, 0] == pytest.approx(5.05 + tracks.times)
    assert tracks.columns["steps"].tolist() == (1 + (tracks.times / 0.3 + 1e-6) // 1).tolist()


def test_the_time_limit_counts_who_is_inside_and_who_never_came():
    outcome = walk(Once(9), Once(9, exit=1), Once(0, time=99), until=3)
    assert (outcome.inside.tolist(), outcome.never_entered) == ([2], 1)
    assert outcome.end_time == pytest.approx(3)


def test_a_watcher_can_end_the_run():
    assert walk(Once(0), watch=lambda crowd: crowd.position[0, 0] > 1).end_time == pytest.approx(1.2)


def test_a_period_makes_a_corridor_endless():
    outcome = walk(Once(1), world=World(PLAN, period=4.0), until=30)
    assert outcome.last_positions[0] == pytest.approx([31 % 4, 1])


@pytest.mark.parametrize("speed", [np.nan, np.inf, 100])
def test_a_wild_speed_stops_the_run_and_names_the_person(speed):
    with pytest.raises(InputError, match="person 1 is not finite or beyond"):
        walk(Once(0), model=Eastwards(speed))


def test_a_crowd_keeps_each_persons_values_through_any_coming_and_going():
    rng, crowd, expected = np.random.default_rng(0), Crowd(), {}
    crowd.declare("memory", shape=(2,), fill=-1)
    entered = 0
    for _ in range(60):
        new = rng.random((rng.integers(40), 2))
        crowd.add(new)
        assert (crowd["memory"][len(crowd) - len(new) :] == -1).all()
        expected |= dict(enumerate(new.tolist(), start=entered + 1))
        entered += len(new)
        crowd["memory"][:] = crowd.position
        leaving = rng.random(len(crowd)) < 0.1
        for person in crowd.id[leaving]:
            del expected[person]
        crowd.remove(leaving)
        crowd.reorder(rng.permutation(len(crowd)))
        assert dict(zip(crowd.id.tolist(), crowd["memory"].tolist(), strict=True)) == expected
