"""Two bodies do not share a place."""

import math

import numpy as np

from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

CONTACTS = 6  # as many as fit round a body
_CONTACT_RANGE = 0.8  # m: a body, and what two people close in one step


@kernel
def find_contacts(neighbours: Neighbours, people: Ints, offsets: Floats) -> None:
    """Write each person's nearest few into `people` (n, CONTACTS), ending at -1, and where they are."""
    gaps = np.empty(CONTACTS)
    for i in range(len(people)):
        count = 0
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            dx, dy = neighbours.delta[entry, 0], neighbours.delta[entry, 1]
            gap = dx * dx + dy * dy
            if gap > _CONTACT_RANGE**2:
                continue
            slot = count if count < CONTACTS else np.argmax(gaps)
            if count < CONTACTS or gap < gaps[slot]:
                gaps[slot], people[i, slot] = gap, neighbours.person[entry]
                offsets[i, slot, 0], offsets[i, slot, 1] = dx, dy
                count = min(count + 1, CONTACTS)
        if count < CONTACTS:
            people[i, count] = -1


@kernel
def keep_apart(
    velocities: Floats,
    fixed: Bools,
    people: Ints,
    offsets: Floats,
    first: int,
    out: Floats,
    body: float,
    dt: float,
) -> None:
    """Into `out`, the velocities of the rows from `first` on, changed so that steps end `body` apart.

    Two people share the way out of an overlap, unless one of them is `fixed`. There is no friction, so no
    arch can hold at a door.
    """
    for k in range(len(out)):
        i = first + k
        push_x = push_y = 0.0
        for slot in range(0 if fixed[i] else CONTACTS):
            j = people[i, slot]
            if j < 0:
                break
            dx = offsets[i, slot, 0] + (velocities[j, 0] - velocities[i, 0]) * dt
            dy = offsets[i, slot, 1] + (velocities[j, 1] - velocities[i, 1]) * dt
            if dx * dx + dy * dy < body * body:
                if dx == 0 and dy == 0:
                    dx = 1e-6 * (j - i)
                gap = math.sqrt(dx * dx + dy * dy)
                share = (1.0 if fixed[j] else 0.5) * (body - gap) / gap
                push_x, push_y = push_x - share * dx, push_y - share * dy
        out[k, 0], out[k, 1] = velocities[i, 0] + push_x / dt, velocities[i, 1] + push_y / dt
