"""What a network cannot learn from recordings: bodies are solid, speed needs room, and people give way."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.features.axes import into
from pedcast.features.neighbours import Neighbours
from pedcast.features.route_view import Surroundings, Walkers
from pedcast.geometry.sliding import first_met
from pedcast.geometry.walls import edge_buffer, edges_near
from pedcast.rollout.crowd import Crowd
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel

STEP = 1 / 8  # s
RELAXATION = 0.5  # s to slow down to a desired speed
CONTACTS = 6  # as many as fit round a body
SIDEWAYS = 0.08  # m from a wall to the centre of someone who has turned sideways to pass
_CONTACT_RANGE = 0.8  # m: a body, and what two people close in one step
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
        return cls(np.empty(shape, np.int64), np.empty((*shape, 2)), np.full(shape, 0.5))


class _Gone(NamedTuple):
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
        self._gone = _Gone(np.empty((0, 2)), np.empty((0, 2)), np.empty(0, np.int64), np.empty(0))

    def add(self, crowd: Crowd, leaving: Bools, velocities: Floats) -> None:
        """Remember who leaves in the step that begins now, and forget those who are long gone."""
        if leaving.any():
            recent = self._gone.left > crowd.time - _LINGER
            speeds = np.maximum(np.hypot(*velocities.T), 1e-9)[:, None]
            new = (
                crowd.position,
                velocities * np.maximum(self._slowest / speeds, 1),
                crowd.target,
                np.full(len(crowd), crowd.time),
            )
            self._gone = _Gone._make(
                np.concatenate([a[recent], b[leaving]]) for a, b in zip(self._gone, new, strict=True)
            )

    def shorten(self, headways: Floats, walkers: Walkers, time: float, aspect: float) -> None:
        """Lower the `headways`, in place, to the gap behind someone who left by the same target."""
        _shorten(headways, walkers, self._gone, time, aspect)


@kernel
def _shorten(headways: Floats, own: Walkers, gone: _Gone, time: float, aspect: float) -> None:
    for i in range(len(headways)):
        for j in range(len(gone.left) if own.distance[i] < _NEAR_EXIT else 0):
            ago = time - gone.left[j]
            dx = gone.position[j, 0] + ago * gone.velocity[j, 0] - own.position[i, 0]
            dy = gone.position[j, 1] + ago * gone.velocity[j, 1] - own.position[i, 1]
            x, y = into(own.heading[i, 0], own.heading[i, 1], dx, dy)
            if x > 0 and gone.target[j] == own.target[i] and ago < _LINGER:
                headways[i] = min(headways[i], math.hypot(x, aspect * y))


@kernel
def headways(near: Neighbours, everyone: Walkers, first: int, aspect: float) -> Floats:
    """For the rows from `first` on: √(x² + (aspect · y)²) to the nearest person who goes before them.

    Of two people with one target, the one nearer to it goes first, so no ring of people waits for each
    other. Nobody queues behind someone who is standing by choice, or going elsewhere.
    """
    heading, distance, target = everyone.heading, everyone.distance, everyone.target
    gaps = np.empty(len(near.offsets) - 1)
    for k in range(len(gaps)):
        i, least = first + k, math.inf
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
        gaps[k] = math.sqrt(least)
    return gaps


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


@kernel
def bound(
    velocities: Floats, around: Surroundings, first: int, headway: Floats, limits: Limits, passing: Bools
) -> None:
    """Hold the network's `velocities` for the rows from `first` on within the bounds, in place.

    Speed along the route is at most (headway − standing gap) / time gap, and all speed at most the desired
    one. People step aside for whoever comes towards them, stands, or wants to go more slowly. Of two who
    meet, the one nearer to their target has the right of way, so one of any crowd can always go on.
    `passing` is set for those who brush past someone, and so turn sideways.
    """
    everyone, near, edges = around.everyone, around.neighbours, edge_buffer(around.walls)
    for k in range(len(velocities)):
        i = first + k
        hx, hy, desired = everyone.heading[i, 0], everyone.heading[i, 1], everyone.desired_speed[i]
        last_x, last_y = into(hx, hy, everyone.velocity[i, 0], everyone.velocity[i, 1])
        forward, left = into(hx, hy, velocities[k, 0], velocities[k, 1])
        least = limits.least_speed * min(max(headway[k] / _ROOM - 1, 0.0), 1.0)
        forward = last_x + (max(forward, least) - last_x) * STEP / limits.reaction
        left = last_y + (left - last_y) * STEP / limits.reaction
        most = max(headway[k] - limits.standing_gap, 0.0) / limits.time_gap

        passing[k], nearest, aside = False, math.inf, 0.0
        for entry in range(near.offsets[k], near.offsets[k + 1]):
            x, y = into(hx, hy, near.delta[entry, 0], near.delta[entry, 1])
            if (abs(y) >= _LANE) | (x <= -limits.body) | (x >= _OVERTAKING):
                continue
            j = near.person[entry]
            opposed, slower = _opposed(everyone, i, j), everyone.desired_speed[j] < _SLOWER * desired
            if opposed or everyone.desired_speed[j] == 0:
                passing[k] |= x < _MEETING / 2 and abs(y) < limits.body + SIDEWAYS
            elif (x < limits.body) & (y * left > 0):
                beside = max(math.hypot(x, y) - limits.standing_gap, 0.0) / limits.time_gap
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

        speed = math.hypot(last_x, last_y)
        most = max(desired, speed + (desired - speed) * STEP / RELAXATION) if desired > 0 else 0.0
        scale = min(most / (math.hypot(forward, left) + 1e-12), 1.0)
        velocities[k, 0], velocities[k, 1] = (
            scale * (forward * hx - left * hy),
            scale * (forward * hy + left * hx),
        )


@inline
def _at_ease(everyone: Walkers, j: int) -> bool:
    """Whether someone walks about as fast as they want to. Those who are held up form a queue."""
    return math.hypot(everyone.velocity[j, 0], everyone.velocity[j, 1]) >= 0.7 * everyone.desired_speed[j]


@kernel
def round_posts(slid: Floats, wanted: Floats, heading: Floats, steered: Bools) -> None:
    """Let a step that a wall has all but stopped go along it, to the side of the route, in place.

    A route may lead head-on to a door post or the tip of a wall, where a shoulder would stay for good.
    """
    for i in range(len(slid)):
        speed = math.hypot(wanted[i, 0], wanted[i, 1])
        if math.hypot(slid[i, 0], slid[i, 1]) < speed / 2 and not steered[i]:
            x, y = wanted[i, 1] - slid[i, 1], slid[i, 0] - wanted[i, 0]
            scale = math.copysign(speed / math.hypot(x, y), x * heading[i, 0] + y * heading[i, 1])
            slid[i, 0], slid[i, 1] = scale * x, scale * y


@kernel
def find_contacts(near: Neighbours, first: int, contacts: Contacts) -> None:
    """Fill in the contacts of the rows from `first` on."""
    gaps = np.empty(CONTACTS)
    for k in range(len(near.offsets) - 1):
        i, count = first + k, 0
        for entry in range(near.offsets[k], near.offsets[k + 1]):
            dx, dy = near.delta[entry, 0], near.delta[entry, 1]
            gap = dx * dx + dy * dy
            if gap > _CONTACT_RANGE**2:
                continue
            slot = count if count < CONTACTS else np.argmax(gaps)
            if count < CONTACTS or gap < gaps[slot]:
                gaps[slot], contacts.person[i, slot] = gap, near.person[entry]
                contacts.delta[i, slot, 0], contacts.delta[i, slot, 1] = dx, dy
                count = min(count + 1, CONTACTS)
        if count < CONTACTS:
            contacts.person[i, count] = -1


@kernel
def grant_right_of_way(everyone: Walkers, first: int, stop: int, contacts: Contacts) -> None:
    """Of two who meet, or reach a door together, the one further from their target makes most of the room."""
    for i in range(first, stop):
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
    velocities: Floats, fixed: Bools, contacts: Contacts, first: int, out: Floats, body: float
) -> None:
    """Into `out`, the velocities of the rows from `first` on, changed so that steps end `body` apart.

    Two people share the way out of an overlap, unless one of them is `fixed`. There is no friction, so no
    arch can hold at a door.
    """
    for k in range(len(out)):
        i = first + k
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
        out[k, 0], out[k, 1] = velocities[i, 0] + push_x / STEP, velocities[i, 1] + push_y / STEP
