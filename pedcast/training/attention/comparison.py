"""The chain and three baselines as rules that give a chance of looking, and their scores on held-out walkers.

Li et al. (2024) publish no formulas for their baselines. Wang's follows the authors' simulator. Zhou's and
Kremer's are stand-ins that follow the paper's description, not the originals.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, ndtr
from scipy.stats import wasserstein_distance

from pedcast.rollout.behaviour.attention import TICK_RATE
from pedcast.support.arrays import Array, Bools, Floats
from pedcast.training.attention.chain import fit_chain
from pedcast.training.attention.logistic import auc, fit_logistic, held_out, log_loss, quadratic_terms, roc
from pedcast.training.attention.looks import find_looks

Rows = Mapping[str, Array]
_SURE = 1e-4  # no fitted chance counts as nearer to 0 or 1


@dataclass(frozen=True)
class Rule:
    chance: Callable[[Rows], Floats]
    drawn_once: bool = False  # a walker's luck is a trait, and not drawn anew at each tick


def as_rows(pairs: pd.DataFrame) -> Rows:
    return {str(name): column.to_numpy() for name, column in pairs.items()}


def _mean_log_loss(chances: Floats, looking: Bools) -> float:
    return float(-np.log(np.clip(np.where(looking, chances, 1 - chances), _SURE, None)).mean())


def markov_chain(pairs: pd.DataFrame) -> Rule:
    chain = fit_chain(pairs).chain

    def chance(rows: Rows) -> Floats:
        angles = rows["S"], rows["O"]
        return np.where(rows["was_looking"], chain.keep.chance(*angles), chain.start.chance(*angles))

    return Rule(chance)


def wang(pairs: pd.DataFrame) -> Rule:
    """Look while P·A·(ψ + 1 − ℓ/10)/2 > 1, with P ~ N(1, σ²) per walker. A and σ are fitted."""

    def chance(rows: Rows, logs: Floats) -> Floats:
        attractiveness, spread = np.exp(logs)
        stimulus = np.maximum(rows["psi"] + 1 - rows["shortest_hit"], 1e-9) / 2
        return ndtr((1 - 1 / (attractiveness * stimulus)) / spread)

    seen = as_rows(pairs[pairs["psi"] > 0])  # elsewhere nobody looks, whatever the values
    best = np.log([0.38, 3.0])  # the authors' values
    if len(seen["psi"]):
        best = minimize(
            lambda logs: _mean_log_loss(chance(seen, logs), seen["looking"]),
            best,
            method="Nelder-Mead",
            bounds=[(-5, 5)] * 2,
        ).x
    return Rule(lambda rows: chance(rows, best), drawn_once=True)


def zhou(pairs: pd.DataFrame) -> Rule:
    """Start by a quadratic logistic regression in (O, ρ); go on with c0·exp(−c1·T) after looking for T."""

    def design(rows: Rows) -> Floats:
        return quadratic_terms(np.column_stack([rows["O"], rows["rho"]]))

    def keep(rows: Rows, c: Floats) -> Floats:
        return c[0] * np.exp(-c[1] * rows["time_looked"])

    idle, busy = (as_rows(pairs[pairs["was_looking"] == state]) for state in (False, True))
    weights = fit_logistic(design(idle), idle["looking"])
    bounds = [(_SURE, 1 - _SURE), (0, 10)]
    fading = minimize(lambda c: _mean_log_loss(keep(busy, c), busy["looking"]), [0.8, 0.05], bounds=bounds).x
    return Rule(lambda rows: np.where(rows["was_looking"], keep(rows, fading), expit(design(rows) @ weights)))


def kremer(pairs: pd.DataFrame) -> Rule:
    """Look with sigmoid(c0 + c1·S·exp(−O²/c2²) + c3·ρ), whatever the state."""
    known = as_rows(pairs)

    def design(rows: Rows, width: float) -> Floats:
        salience = rows["S"] * np.exp(-((rows["O"] / width) ** 2))
        return np.array([np.ones(len(salience)), salience, rows["rho"]]).T

    def loss(width: float) -> float:
        terms = design(known, width)
        return log_loss(terms @ fit_logistic(terms, known["looking"]), known["looking"])

    width = minimize_scalar(loss, bounds=(0.2, 6.0), options={"xatol": 0.02}).x
    weights = fit_logistic(design(known, width), known["looking"])
    return Rule(lambda rows: expit(design(rows, width) @ weights))


RULES = {"chain": markov_chain, "Wang": wang, "Zhou (stand-in)": zhou, "Kremer (stand-in)": kremer}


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


def score_split(pairs: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, dict[str, dict[str, Floats]]]:
    """Fit every rule to three quarters of the walkers, and score it on the rest.

    With the scores come each rule's ROC curves `start` and `stop`, and the `durations` of its looks.
    """
    rng = np.random.default_rng(seed)
    test = held_out(pairs["id"].to_numpy(), rng)
    rows = as_rows(pairs[test])
    was, now = rows["was_looking"], rows["looking"]
    observed = find_looks(rows["id"], now)[1]
    scores, curves = [], {"observed": {"durations": observed}}
    for name, fit in RULES.items():
        rule = fit(pairs[~test])
        chances = rule.chance(rows)
        simulated = find_looks(rows["id"], run_along_tracks(rule, rows, rng))[1]
        distance = wasserstein_distance(simulated, observed) if len(simulated) and len(observed) else np.nan
        scores.append((name, auc(chances[~was], now[~was]), auc(-chances[was], ~now[was]), distance))
        start, stop = roc(chances[~was], now[~was]), roc(-chances[was], ~now[was])
        curves[name] = {"start": start, "stop": stop, "durations": simulated}
    return pd.DataFrame(scores, columns=["model", "auc_start", "auc_stop", "wasserstein"]), curves
