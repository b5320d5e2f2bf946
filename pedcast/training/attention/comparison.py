"""Scores of the attention rules on walkers that they were not fitted to."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.stats import wasserstein_distance

from pedcast.rollout.behaviour.attention_chain import TICK_RATE
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.training.attention.logistic import auc, held_out
from pedcast.training.attention.rules import RULES, Rows, Rule, as_rows


def find_looks(ids: Ints, looking: Bools) -> tuple[Ints, Floats]:
    """Each unbroken look's first row and its duration in seconds, from rows sorted by walker and tick."""
    goes_on = np.r_[False, looking[1:] & looking[:-1] & (ids[1:] == ids[:-1])]
    starts, ends = np.flatnonzero(looking & ~goes_on), np.flatnonzero(looking & ~np.roll(goes_on, -1))
    return starts, (ends - starts + 1) / TICK_RATE


def run_along_tracks(rule: Rule, rows: Rows, rng: Generator) -> Bools:
    """The states that a rule gives when it goes by its own earlier ones.

    Everyone begins as observed, since a camera may first see someone in the middle of a look.
    """
    _, firsts, lengths = np.unique(rows["id"], return_index=True, return_counts=True)
    looking, luck = np.zeros(len(rows["id"]), bool), rng.random(len(firsts))
    ticks = rows["was_looking"][firsts].astype(int)
    for step in range(lengths.max()):
        people = np.flatnonzero(lengths > step)
        at = firsts[people] + step
        own = {"was_looking": ticks[people] > 0, "time_looked": ticks[people] / TICK_RATE}
        chances = rule.chance({name: column[at] for name, column in rows.items()} | own)
        looking[at] = (luck[people] if rule.drawn_once else rng.random(len(people))) < chances
        ticks[people] = (ticks[people] + 1) * looking[at]
    return looking


def score_split(pairs: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Fit every rule to three quarters of the walkers, and score it on the rest."""
    rng = np.random.default_rng(seed)
    test = held_out(pairs["id"].to_numpy(), rng)
    rows = as_rows(pairs[test])
    was, now = rows["was_looking"], rows["looking"]
    observed = find_looks(rows["id"], now)[1]
    scores = []
    for name, fit in RULES.items():
        rule = fit(pairs[~test])
        chances = rule.chance(rows)
        simulated = find_looks(rows["id"], run_along_tracks(rule, rows, rng))[1]
        distance = wasserstein_distance(simulated, observed) if len(simulated) and len(observed) else np.nan
        scores.append((name, auc(chances[~was], now[~was]), auc(-chances[was], ~now[was]), distance))
    return pd.DataFrame(scores, columns=["model", "auc_start", "auc_stop", "wasserstein"])
