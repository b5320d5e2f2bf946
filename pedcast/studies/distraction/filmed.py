"""A start from a user's recording: the positions, speeds and kinds in its first frame."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from pedcast.data.loading import load
from pedcast.data.recording import Recording
from pedcast.rollout.behaviour.distraction.model import ATTENTIVE, DISTRACTED
from pedcast.rollout.behaviour.distraction.passage import Passage, cells_of, centres_of
from pedcast.rollout.sources.replay import entry_velocities
from pedcast.studies.distraction.demand import Start
from pedcast.support.errors import InputError, warn

_KINDS = dict.fromkeys(("1", "1.0", "true", "yes", DISTRACTED), DISTRACTED)
_KINDS |= dict.fromkeys(("0", "0.0", "false", "no", ATTENTIVE), ATTENTIVE)


def load_film(path: str, **reading: Any) -> Recording:
    """The recording with its clock set to 0 and a column `kind`, made from its `distracted` or `kind`."""
    film = load(path, **reading)
    columns = {name.lower(): values for name, values in film.columns.items()}
    flags = columns.get("distracted", columns.get("kind"))
    if flags is None:
        raise InputError(
            f"{path} has no column 'distracted'. Add one, with 1 for a distracted walker and else 0."
        )
    words, rows = np.unique(np.char.lower(np.char.strip(flags.astype(str))), return_inverse=True)
    if strange := [word for word in words.tolist() if word not in _KINDS]:
        raise InputError(
            f"{path}: '{strange[0][:40]}' does not say whether someone is distracted. Write 1 or 0."
        )
    kinds = np.array([_KINDS[word] for word in words])[rows]
    return replace(film, frames=film.frames - film.frames.min(), columns={"kind": kinds})


def filmed_start(film: Recording, passage: Passage, name: str) -> Start:
    first = film.offsets[:-1]
    positions, size = film.positions[first], (passage.length, passage.width)
    inside = (film.frames[first] == 0) & ((positions >= 0) & (positions < size)).all(axis=1)
    if not 0 < inside.sum() <= np.prod(passage.shape):
        raise InputError(
            f"{name}: its first frame has {inside.sum()} people in the passage. The flow must be along +x, "
            f"with x from 0 to {size[0]:g} m and y from 0 to {size[1]:g} m, and at most 8 persons/m²."
        )
    if not inside.all():
        warn(f"{name}: {(~inside).sum()} people are not in the passage in the first frame, and are left out.")
    speeds = np.where(np.diff(film.offsets) > 1, np.hypot(*entry_velocities(film).T), np.nan)
    positions = np.clip(positions[inside], (0.05, 0.25), np.subtract(size, (0.05, 0.25)))
    # A cell holds one person, so whoever shares theirs moves to a free one, with the least moving in all.
    own, cells = cells_of(positions), np.argwhere(np.ones(passage.shape))
    stays = (own[:, None] == cells).all(axis=2)
    _, given = linear_sum_assignment(np.linalg.norm(positions[:, None] - centres_of(cells), axis=2) * ~stays)
    moved = (cells[given] != own).any(axis=1)
    positions[moved] = centres_of(cells[given[moved]])
    return Start(positions, film.columns["kind"][first[inside]] == DISTRACTED, speeds[inside])
