"""The chain's two logistic regressions, with the paper's backward selection of terms."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pedcast.rollout.behaviour.attention import TERMS, Chain, Term, Transition, form_terms
from pedcast.support.arrays import Bools, Floats
from pedcast.support.errors import InputError
from pedcast.support.extras import require

SIGNIFICANCE = 0.05
_LEAST_EVENTS = 10  # of each outcome


@dataclass(frozen=True, eq=False)
class ChainFit:
    chain: Chain
    table: pd.DataFrame  # transition, term, mean, sd, coefficient, std_error, p_value


def fit_chain(pairs: pd.DataFrame, *, cutoff: float = 0.0, name: object = "The recording") -> ChainFit:
    """Fit to the rows of `observe`, leaving out those whose S is below `cutoff`."""
    pairs = pairs[pairs["S"] >= cutoff]
    transitions, rows = {}, []
    for key, was_looking, event in (("start", False, "start"), ("keep", True, "end")):
        own = pairs[pairs["was_looking"] == was_looking]
        looking = own["looking"].to_numpy()
        changes = int((looking != was_looking).sum())
        if min(changes, len(own) - changes) < _LEAST_EVENTS:
            raise InputError(
                f"{name}: {changes:,} look(s) {event} in {len(own):,} tick(s). A fit needs at least "
                f"{_LEAST_EVENTS} ticks at which one does, and as many at which none does. Label more tracks."
            )
        terms = form_terms(own["S"].to_numpy(), own["O"].to_numpy())
        if (fitted := _fit_transition(terms, looking)) is None:
            raise InputError(
                f"{name}: the angles tell without fail when looks {event}, or hardly vary, so the regression "
                "has no finite solution. Label more, and more varied, tracks."
            )
        transitions[key] = fitted[0]
        rows += [{"transition": key} | row for row in fitted[1]]
    chain = Chain(start=transitions["start"], keep=transitions["keep"], cutoff=cutoff or Chain().cutoff)
    return ChainFit(chain, pd.DataFrame(rows))


def _fit_transition(terms: Floats, looking: Bools) -> tuple[Transition, list[dict[str, Any]]] | None:
    """Drop the term with the largest p-value while that exceeds 0.05."""
    logit = require("statsmodels.discrete.discrete_model", "fit").Logit
    means, sds = terms.mean(axis=0), terms.std(axis=0)
    kept = np.flatnonzero(sds > 1e-9).tolist()
    while True:
        design = np.column_stack([np.ones(len(terms)), (terms[:, kept] - means[kept]) / sds[kept]])
        try:
            with warnings.catch_warnings(action="ignore"):  # convergence is checked below
                result = logit(looking.astype(float), design).fit(disp=False, maxiter=50)
                p_values = result.pvalues
        except np.linalg.LinAlgError:
            return None
        if not (result.mle_retvals["converged"] and np.isfinite(p_values).all()):
            return None
        if not kept or p_values[1:].max() <= SIGNIFICANCE:
            break
        del kept[int(np.argmax(p_values[1:]))]
    chosen = {
        TERMS[k]: Term(mean=means[k], sd=sds[k], coefficient=theta)
        for k, theta in zip(kept, result.params[1:], strict=True)
    }
    labels = [("intercept", np.nan, np.nan), *((TERMS[k], means[k], sds[k]) for k in kept)]
    rows = [
        {"term": term, "mean": mean, "sd": sd, "coefficient": theta, "std_error": error, "p_value": p}
        for (term, mean, sd), theta, error, p in zip(labels, result.params, result.bse, p_values, strict=True)
    ]
    return Transition(intercept=result.params[0], terms=chosen), rows
