"""What a network cannot learn from recordings: bodies are solid, speed needs room, and people give way."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.features.axes import into
from pedcast.features.neighbours import Neighbours
from pedcast.features.walkers import Surroundings, Walkers
from pedcast.geometry.sliding import first_met
from pedcast.geometry.walls import edges_near
from pedcast.rollout.crowd import Crowd
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel

STEP = 1 / 8  # s
RELAXATION = 0.5  # s to slow down to a desired speed
CONTACTS = 6  # as many as fit round a body
SIDEWAYS = 0.08  # m from a wall to the centre of someone who has turned sideways to pass
CONTACT_RANGE = 0.8  # m: a body, and what two people close in one step
_SAME_WAY = 0.7  # cosine between two headings
_OPPOSED = -0.3  # likewise
_ROOM = 0.5  # m of headway beyond which nobody stands; at twice that they walk at the least speed or more
_LANE = 0.5  # m to either side within which someone is in the way
_MEETING, _OVERTAKING = 1.0, 2.0  # m ahead from which one gives way
_SLOWER = 0.72  # of one's own desired speed: someone who wants less is overtaken
_KEEP_RIGHT = 0.03  # m: settles the side for two who are exactly in line
_EDGING = 0.3  # m/s for whoever has the right of way, however close the other is
_YIELDING = 0.9  # the share of an overlap that is left to whoever has not
_COMPARABLE = 5.0  # m; neighbours whose ways differ by more stand across the seam of an endless corridor
_DOORWAY = 0.3  # m from the target
_LINGER = 1.0  # s for which those who left are still followed
WALKING_ON = 0.6  # m/s at which they go on, at the least
_FASTEST = 5.0  # m/s; a headway that allows more bounds nobody
_NEAR_EXIT = 1.5  # m; a longer headway slows nobody


class Limits(NamedTuple):
    """`networks.config.Bounds`, for kernels."""

    body: float
    shoulder: float
    time_gap: float
    standing_gap: float
    aspect: float
    least_speed: float
    reaction: float
    give_way: float


class Contacts(NamedTuple):
    """Each person's nearest few."""

    person: Ints  # (people, CONTACTS), ending at -1
    delta: Floats  # (people, CONTACTS, 2): where they are
    share: Floats  # (people, CONTACTS): how much of an overlap with them this person mends

    @classmethod
    def empty(cls, count: int) -> "Contacts":
        shape = count, CONTACTS
        return cls(np.empty(shape, np.int64), np.empty((*shape, 2)), np.empty(shape))


class Gone(NamedTuple):
    position: Floats
    velocity: Floats
    target: Ints
    left: Floats


class Leavers:
    """Those who have just left walk on for a moment, so that the next in line keep their headway.

    An exit that swallowed people at once would carry a quarter more than the same opening with floor behind.
    """

    def __init__(self, slowest: float = WALKING_ON) -> None:
        self._slowest = slowest
        self.gone = Gone(np.empty((0, 2)), np.empty((0, 2)), np.empty(0, np.int64), np.empty(0))

    def add(self, crowd: Crowd, leaving: Bools, velocities: Floats) -> None:
        """Remember who leaves in the step that begins now, and forget those who are long gone."""
        if len(rows := leaving.nonzero()[0]):
            recent, velocities = self.gone.left > crowd.time - _LINGER, velocities[rows]
            speeds = np.maximum(np.hypot(*velocities.T), 1e-9)[:, None]
            new = (
                crowd.position[rows],
                velocities * np.maximum(self._slowest / speeds, 1),
                crowd.target[rows],
                np.full(len(rows), crowd.time),
            )
            self.gone = Gone._make(
                np.concatenate([a[recent], b]) for a, b in zip(self.gone, new, strict=True)
            )


@inline
def headway(near: Neighbours, k: int, everyone: Walkers, i: int, aspect: float) -> float:
    """√(x² + (aspect · y)²) from observer `k`, who is row `i`, to the nearest person who goes before them.

    Of two people with one target, the one nearer to it goes first, so no ring of people waits for each
    other. Nobody queues behind someone who is standing by choice, or going elsewhere.
    """
    heading, distance, target, least = everyone.heading, everyone.distance, everyone.target, math.inf
    for entry in range(near.offsets[k], near.offsets[k + 1]):
        x, y = into(heading[i, 0], heading[i, 1], near.delta[entry, 0], near.delta[entry, 1])
        gap = x * x + (aspect * y) ** 2
        if (gap < least) & (x > 0):
            j = near.person[entry]
            if target[j] == target[i] and abs(distance[j] - distance[i]) < _COMPARABLE:
                goes_first = distance[j] < distance[i]
            else:
                goes_first = x > abs(y) and _agreement(heading, i, j) > _SAME_WAY
            if goes_first and everyone.desired_speed[j] > 0:
                least = gap
    return math.sqrt(least)


@inline
def headway_outside(gone: Gone, time: float, everyone: Walkers, i: int, aspect: float) -> float:
    """Likewise, to someone who has just left by the same target."""
    least = math.inf
    for j in range(len(gone.left) if everyone.distance[i] < _NEAR_EXIT else 0):
        ago = time - gone.left[j]
        dx = gone.position[j, 0] + ago * gone.velocity[j, 0] - everyone.position[i, 0]
        dy = gone.position[j, 1] + ago * gone.velocity[j, 1] - everyone.position[i, 1]
        x, y = into(everyone.heading[i, 0], everyone.heading[i, 1], dx, dy)
        if x > 0 and gone.target[j] == everyone.target[i] and ago < _LINGER:
            least = min(least, math.hypot(x, aspect * y))
    return least


@inline
def keep_near(near: Neighbours, k: int, everyone: Walkers, i: int, limits: Limits, out: Neighbours) -> None:
    """Make those neighbours of observer `k` whom the bounds may have to heed the only list in `out`."""
    reach, end = max(limits.standing_gap + _FASTEST * limits.time_gap, 2 * _ROOM), np.uint64(0)
    for entry in range(np.uint64(near.offsets[k]), np.uint64(near.offsets[k + 1])):
        dx, dy = near.delta[entry, 0], near.delta[entry, 1]
        x, y = into(everyone.heading[i, 0], everyone.heading[i, 1], dx, dy)
        out.person[end], out.delta[end, 0], out.delta[end, 1] = near.person[entry], dx, dy
        end += np.uint64(
            (dx * dx + dy * dy <= CONTACT_RANGE**2)
            | ((x > 0) & (x * x + (limits.aspect * y) ** 2 < reach * reach))
            | _in_lane(x, y, limits.body)
        )
    out.offsets[0], out.offsets[1] = 0, end


@inline
def _in_lane(x: float, y: float, body: float) -> bool:
    return (abs(y) < _LANE) & (x > -body) & (x < _OVERTAKING)


@inline
def _agreement(heading: Floats, i: int, j: int) -> float:
    return heading[i, 0] * heading[j, 0] + heading[i, 1] * heading[j, 1]


@inline
def _opposed(everyone: Walkers, i: int, j: int) -> bool:
    return (
        everyone.target[i] != everyone.target[j]
        and everyone.desired_speed[j] > 0
        and _agreement(everyone.heading, i, j) < _OPPOSED
    )


@inline
def bound(
    around: Surroundings, k: int, i: int, vx: float, vy: float, gap: float, limits: Limits, edges: Floats
) -> tuple[float, float, bool]:
    """Hold the network's velocity for observer `k`, who is row `i` and has the headway `gap`, in bounds.

    Speed along the route is at most (headway − standing gap) / time gap, and all speed at most the desired
    one. People step aside for whoever comes towards them, stands, or wants to go more slowly. Of two who
    meet, the one nearer to their target has the right of way, so one of any crowd can always go on.
    Also returns whether they brush past someone, and so turn sideways.
    """
    everyone, near = around.everyone, around.neighbours
    hx, hy, desired = everyone.heading[i, 0], everyone.heading[i, 1], everyone.desired_speed[i]
    last_x, last_y = into(hx, hy, everyone.velocity[i, 0], everyone.velocity[i, 1])
    forward, left = into(hx, hy, vx, vy)
    least = limits.least_speed * min(max(gap / _ROOM - 1, 0.0), 1.0)
    forward = last_x + (max(forward, least) - last_x) * STEP / limits.reaction
    left = last_y + (left - last_y) * STEP / limits.reaction
    most = max(gap - limits.standing_gap, 0.0) / limits.time_gap

    passing, nearest, aside = False, math.inf, 0.0
    for entry in range(near.offsets[k], near.offsets[k + 1]):
        x, y = into(hx, hy, near.delta[entry, 0], near.delta[entry, 1])
        if not _in_lane(x, y, limits.body):
            continue
        j = near.person[entry]
        opposed, slower = _opposed(everyone, i, j), everyone.desired_speed[j] < _SLOWER * desired
        if opposed or everyone.desired_speed[j] == 0:
            passing |= x < _MEETING / 2 and abs(y) < limits.body + SIDEWAYS
        elif (x < limits.body) & (y * left > 0):
            beside = max(_length(x, y) - limits.standing_gap, 0.0) / limits.time_gap
            left = math.copysign(min(abs(left), beside), left)
        if x <= 0:
            continue
        if opposed and x < _MEETING:
            if abs(y) < limits.body:
                room = (x - math.sqrt(limits.body**2 - y * y)) / (2 * limits.time_gap)
                most = min(most, max(room, _EDGING * (everyone.distance[i] <= everyone.distance[j])))
            if x < nearest:
                nearest = x
                aside = -math.copysign(min(2 - 2 * x / _MEETING, 1.0), y + _KEEP_RIGHT)
                aside *= min(2 - 2 * abs(y) / _LANE, 1.0)
        elif slower and not opposed and x < nearest and _at_ease(everyone, j):
            side = -math.copysign(1.0, y + _KEEP_RIGHT)
            count = edges_near(around.walls, everyone.position[i, 0], everyone.position[i, 1], 1.0, edges)
            reach = y + side * (limits.body + limits.shoulder)
            if reach * side > 0 and first_met(edges, count, -reach * hy, reach * hx)[0] >= 0:
                side = -side  # no room between them and the wall
            nearest, aside = x, side * min(2 - 2 * x / _OVERTAKING, 1.0)
    if aside:
        left += abs(aside) * (math.copysign(limits.give_way, aside) - left)
    forward = min(forward, most)

    speed = _length(last_x, last_y)
    most = max(desired, speed + (desired - speed) * STEP / RELAXATION) if desired > 0 else 0.0
    scale = min(most / (_length(forward, left) + 1e-12), 1.0)
    return scale * (forward * hx - left * hy), scale * (forward * hy + left * hx), passing


@inline
def _length(x: float, y: float) -> float:
    """`math.hypot` guards against overflow, and takes several times as long."""
    return math.sqrt(x * x + y * y)


@inline
def _at_ease(everyone: Walkers, j: int) -> bool:
    """Whether someone walks about as fast as they want to. Those who are held up form a queue."""
    return _length(everyone.velocity[j, 0], everyone.velocity[j, 1]) >= 0.7 * everyone.desired_speed[j]


@inline
def round_post(
    slid_x: float, slid_y: float, wanted_x: float, wanted_y: float, heading_x: float, heading_y: float
) -> tuple[float, float]:
    """Let a step that a wall has all but stopped go along it, to the side of the route.

    A route may lead head-on to a door post or the tip of a wall, where a shoulder would stay for good.
    """
    speed = _length(wanted_x, wanted_y)
    if _length(slid_x, slid_y) >= speed / 2:
        return slid_x, slid_y
    x, y = wanted_y - slid_y, slid_x - wanted_x
    scale = math.copysign(speed / _length(x, y), x * heading_x + y * heading_y)
    return scale * x, scale * y


@inline
def find_contacts(near: Neighbours, k: int, i: int, contacts: Contacts) -> None:
    """Fill in the contacts of observer `k`, who is row `i`."""
    count, delta = 0, contacts.delta
    for entry in range(near.offsets[k], near.offsets[k + 1]):
        dx, dy = near.delta[entry, 0], near.delta[entry, 1]
        slot, furthest = count, dx * dx + dy * dy
        if furthest > CONTACT_RANGE**2:
            continue
        for other in range(CONTACTS if count == CONTACTS else 0):
            gap = delta[i, other, 0] * delta[i, other, 0] + delta[i, other, 1] * delta[i, other, 1]
            if gap > furthest:
                slot, furthest = other, gap
        if slot < CONTACTS:
            contacts.person[i, slot], contacts.share[i, slot] = near.person[entry], 0.5
            delta[i, slot, 0], delta[i, slot, 1] = dx, dy
            count = min(count + 1, CONTACTS)
    if count < CONTACTS:
        contacts.person[i, count] = -1


@inline
def grant_right_of_way(everyone: Walkers, i: int, contacts: Contacts) -> None:
    """Of two who meet, or reach a door together, the one further from their target makes most of the room."""
    for slot in range(CONTACTS):
        j = contacts.person[i, slot]
        if j < 0:
            break
        at_the_door = (
            everyone.target[i] == everyone.target[j]
            and min(everyone.distance[i], everyone.distance[j]) < _DOORWAY
        )
        if at_the_door or (_opposed(everyone, i, j) and _opposed(everyone, j, i)):
            lead = everyone.distance[i] - everyone.distance[j]
            contacts.share[i, slot] = _YIELDING if lead > 0 else 1 - _YIELDING if lead < 0 else 0.5


@kernel
def keep_apart(
    velocities: Floats, fixed: Bools, contacts: Contacts, body: float, out: Floats, first: int, stop: int
) -> None:
    """Into `out`, the velocities of these rows, changed so that steps end `body` apart.

    Two people share the way out of an overlap, unless one of them is `fixed`. There is no friction, so no
    arch can hold at a door.
    """
    for i in range(first, stop):
        push_x = push_y = 0.0
        for slot in range(0 if fixed[i] else CONTACTS):
            j = contacts.person[i, slot]
            if j < 0:
                break
            dx = contacts.delta[i, slot, 0] + (velocities[j, 0] - velocities[i, 0]) * STEP
            dy = contacts.delta[i, slot, 1] + (velocities[j, 1] - velocities[i, 1]) * STEP
            if dx * dx + dy * dy < body * body:
                if dx == 0 and dy == 0:
                    dx = 1e-6 * (j - i)
                gap = math.sqrt(dx * dx + dy * dy)
                share = (1.0 if fixed[j] else contacts.share[i, slot]) * (body - gap) / gap
                push_x, push_y = push_x - share * dx, push_y - share * dy
        out[i, 0], out[i, 1] = velocities[i, 0] + push_x / STEP, velocities[i, 1] + push_y / STEP
