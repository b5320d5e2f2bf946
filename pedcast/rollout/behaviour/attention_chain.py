"""The Markov chain of Li, Schwartz, Sohn, Yoon, Pavlovic and Kapadia (2024): who looks at a store."""

import math
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field

from pedcast.support.arrays import Floats
from pedcast.support.jit import inline
from pedcast.support.settings import Settings

TICK_RATE = 6.0  # Hz. The chances are per tick, so they hold only at the rate they were fitted at.

TermName = Literal["S", "O", "S^2", "O^2", "S*O"]
TERMS: tuple[TermName, ...] = get_args(TermName)


def form_terms(separation: Floats, observation: Floats) -> Floats:
    """(..., 5): the raw terms, in the order of `TERMS`."""
    s, o = np.broadcast_arrays(separation, observation)
    return np.stack([s, o, s * s, o * o, s * o], axis=-1)


class Term(Settings):
    mean: float
    sd: Annotated[float, Field(gt=0)]
    coefficient: float


class Transition(Settings):
    """P(looking next) = sigmoid(intercept + Σ coefficient·(term − mean)/sd)."""

    intercept: float
    terms: dict[TermName, Term] = Field(default_factory=dict)

    def weights(self) -> Floats:
        """The same polynomial over the raw terms: the constant, then one weight for each of `TERMS`."""
        weights = np.array([self.intercept, *[0.0] * len(TERMS)])
        for name, term in self.terms.items():
            weights[1 + TERMS.index(name)] = term.coefficient / term.sd
            weights[0] -= term.coefficient * term.mean / term.sd
        return weights

    def chance(self, separation: Floats, observation: Floats) -> Floats:
        weights = self.weights()
        return 0.5 + 0.5 * np.tanh((weights[0] + form_terms(separation, observation) @ weights[1:]) / 2)


@inline
def chance(weights: Floats, s: float, o: float) -> float:
    """`Transition.chance` for kernels, from `Transition.weights`."""
    logit = (
        weights[0] + s * (weights[1] + weights[3] * s + weights[5] * o) + o * (weights[2] + weights[4] * o)
    )
    return 1 / (1 + math.exp(-logit))


def _published(intercept: float, rows: dict[TermName, tuple[float, float, float]]) -> Transition:
    terms = {name: Term(mean=mean, sd=sd, coefficient=theta) for name, (mean, sd, theta) in rows.items()}
    return Transition(intercept=intercept, terms=terms)


class Chain(Settings):
    """The defaults are the paper's Table 3a."""

    start: Transition = _published(
        -4.683, {"S": (0.981, 0.433, 3.167), "O": (1.797, 0.558, -1.542), "S^2": (1.151, 1.008, -2.359)}
    )
    keep: Transition = _published(
        1.177,
        {
            "S": (1.366, 0.383, -0.804),
            "O": (1.350, 0.504, -2.510),
            "O^2": (2.076, 1.472, 1.060),  # printed as S², but its mean is that of O²
            "S*O": (1.806, 0.776, 0.828),
        },
    )
    cutoff: Annotated[float, Field(ge=0, lt=math.pi)] = 0.29  # rad: nobody looks at a smaller entrance
