"""The labelled tracks that a study scores models on: the user's, or synthetic ones."""

from __future__ import annotations

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.data.loading import load_labelled
from pedcast.data.options import ReadOptions
from pedcast.data.recording import Recording
from pedcast.rollout.behaviour.attention import Chain, Gaze
from pedcast.scene import Scene
from pedcast.studies.attention.corridor import Corridor, Walkers
from pedcast.studies.study import Study
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.training.attention.fitting import the_store
from pedcast.training.attention.observations import observe, prepare

_IN_VIEW = 5.0  # m of a synthetic track on either side of the store


class LabelledSettings(ReadOptions):
    recording: str | None
    scene: str | None
    walkers: Walkers
    splits: Annotated[int, Field(ge=2, le=1000)]


def synthetic_tracks(walkers: int, seed: int, *, hurry: bool = False) -> Recording:
    """The published chain at the observed site, with no repulsion and no cutoff."""
    gaze = Gaze(chain=Chain(cutoff=0))
    tracks = Corridor().walk(walkers=walkers, seed=seed, locomotion="free", gaze=gaze, hurry=hurry)
    return tracks.select(np.abs(tracks.positions[:, 1]) < _IN_VIEW)


def labelled_pairs(chosen: LabelledSettings, study: Study) -> tuple[pd.DataFrame, Floats]:
    """The rows of `observe`, and the store."""
    if (chosen.recording is None) != (chosen.scene is None):
        raise InputError(
            "Give both recording=PATH and scene=SCENE, where it was recorded; or neither of them."
        )
    study.result("synthetic", chosen.recording is None)
    if chosen.recording is None or chosen.scene is None:
        study.note(
            "These tracks are SYNTHETIC: the chain itself made their labels, so it has every advantage. The "
            "results show only that the code works. For findings, pass recording=PATH scene=SCENE."
        )
        name, store, recording = (
            "The synthetic sample",
            Corridor().store,
            synthetic_tracks(chosen.walkers, study.seed),
        )
    else:
        name, store = chosen.recording, the_store(Scene.load(chosen.scene))
        recording = load_labelled(name, **chosen.keywords())
    pairs = observe(prepare(recording, store, name), store)
    starts = (pairs["looking"] & ~pairs["was_looking"]).sum()
    study.note(
        f"{name}: {pairs['id'].nunique():,} passers-by start {starts:,} looks. Each of {chosen.splits} "
        "random splits fits three quarters of the walkers, and scores the rest."
    )
    return pairs, store
