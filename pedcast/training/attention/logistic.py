"""A quick logistic regression and its score, for studies that fit thousands of them."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from pedcast.support.arrays import Bools, Floats, Ints

_RIDGE = 1e-3  # keeps the solution finite where terms repeat each other or separate the outcomes
_TEST_SHARE = 0.25
FALSE_POSITIVE_RATES = np.linspace(0, 1, 101)


def quadratic_terms(inputs: Floats) -> Floats:
    """(rows, inputs) to a constant, the inputs, and all their products of two."""
    products = [a * b for a, b in combinations_with_replacement(inputs.T, 2)]
    return np.array([np.ones(len(inputs)), *inputs.T, *products]).T


def log_loss(logits: Floats, outcomes: Bools) -> float:
    return float(np.logaddexp(0, np.where(outcomes, -logits, logits)).sum())


def fit_logistic(design: Floats, outcomes: Bools, start: Floats | None = None) -> Floats:
    """Newton's method with halved steps. The problem is convex, so `start` changes only how long it takes."""
    weights = np.zeros(design.shape[1]) if start is None else start
    for _ in range(100):
        logits = design @ weights
        chances = expit(logits)
        gradient = design.T @ (outcomes - chances) - _RIDGE * weights
        curvature = (design.T * (chances * (1 - chances))) @ design + _RIDGE * np.eye(len(weights))
        step = np.linalg.solve(curvature, gradient)
        gain = step @ gradient  # about twice what the log-likelihood stands to gain
        if gain > 10:  # only far from the optimum can a full step overshoot
            loss = log_loss(logits, outcomes)
            for _ in range(30):
                if log_loss(design @ (weights + step), outcomes) <= loss:
                    break
                step /= 2
        weights = weights + step
        if gain < 1e-2:
            break
    return weights


def auc(scores: Floats, outcomes: Bools) -> float:
    """The area under the ROC curve: how often a true case outscores a false one, with ties as half."""
    false, true = np.sort(scores[~outcomes]), scores[outcomes]
    if not len(false) or not len(true):
        return np.nan
    beaten = np.searchsorted(false, true, "left") + np.searchsorted(false, true, "right")
    return float(beaten.mean() / (2 * len(false)))


def roc(scores: Floats, outcomes: Bools) -> Floats:
    """The true positive rate at each of `FALSE_POSITIVE_RATES`. Tied scores make a straight line."""
    if outcomes.all() or not outcomes.any():
        return np.full(len(FALSE_POSITIVE_RATES), np.nan)
    _, rank = np.unique(-scores, return_inverse=True)
    false, true = (np.r_[0, np.bincount(rank, side).cumsum() / side.sum()] for side in (~outcomes, outcomes))
    return np.interp(FALSE_POSITIVE_RATES, false, true)


def held_out(ids: Ints, rng: Generator) -> Bools:
    """The rows of a random quarter of the walkers. Splitting rows would put one look on both sides."""
    people, person = np.unique(ids, return_inverse=True)
    return (rng.permutation(len(people)) < _TEST_SHARE * len(people))[person]
