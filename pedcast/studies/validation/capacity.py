"""Flow against door width from a cold start, for each model, beside the measured flows."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.evaluation.capacity import MEASURED_FLOWS, PEOPLE, TRAINING_FLOWS, cold_start_flow
from pedcast.report.plots import new_figure, plain
from pedcast.studies.compared_models import Models, check_models
from pedcast.studies.study import Study
from pedcast.support import settings

_MEAN_ERROR, _WORST_ERROR = 0.08, 0.15
_PROPORTION = 0.25  # how far flow per metre at a narrow door may lie from that at the narrowest measured one


class Settings(settings.Settings):
    models: Models
    widths: tuple[Annotated[float, Field(ge=0.5, le=7)], ...] = Field(min_length=1)
    passage: float = Field(ge=0, le=50)
    runs: int = Field(ge=1, le=1000)


def measure(model: str, width: float, passage: float, seed: int) -> dict:
    return {"model": model, "width": width, "seed": seed} | cold_start_flow(
        model, width, seed=seed, passage=passage
    )._asdict()


def run(settings: Settings, study: Study) -> None:
    jobs = [
        {"model": model, "width": width, "passage": settings.passage, "seed": study.seed + k}
        for model in check_models(settings.models)
        for width in sorted(set(settings.widths))
        for k in range(settings.runs)
    ]
    runs = pd.DataFrame(study.sweep(measure, jobs))
    flows = runs.groupby(["model", "width"], as_index=False, sort=False).agg(
        flow=("flow", "mean"), lowest=("flow", "min"), highest=("flow", "max"), stuck=("stuck", "sum")
    )
    flows["measured"] = flows["width"].map(MEASURED_FLOWS)
    flows["test_width"] = flows["width"].isin(MEASURED_FLOWS.keys() - TRAINING_FLOWS.keys())
    flows["error"] = flows["flow"] / flows["measured"] - 1
    study.note(
        f"{PEOPLE} people start at rest in a room 7 m wide and leave through a passage of "
        f"{settings.passage:g} m. "
        "The measured flows, with a passage of 4 m, are from the Pedestrian Dynamics Data Archive, "
        "Forschungszentrum Jülich. The default model's standing gap is calibrated on the training widths, "
        "so its agreement there is no independent test. The test widths are reported, and not checked."
    )
    _plot(flows, study)
    study.table("flow", flows, "Flow in persons/s by width in m")
    study.table("runs", runs, show=False)
    for model, own in flows.groupby("model", sort=False):
        _check(str(model), own, study)


def _plot(flows: pd.DataFrame, study: Study) -> None:
    figure, ax = new_figure(size=(7, 4.5))
    widths, measured = np.array(list(MEASURED_FLOWS.items())).T
    ax.errorbar(
        widths, measured, _WORST_ERROR * measured, fmt="s", color="black", lw=0.8, label="measured, ±15 %"
    )
    for model, own in flows.groupby("model", sort=False):
        (line,) = ax.plot(own["width"], own["flow"], "o-", markersize=4, label=plain(model))
        ax.fill_between(own["width"], own["lowest"], own["highest"], color=line.get_color(), alpha=0.15, lw=0)
    ax.set(xlabel="width (m)", ylabel="flow (persons/s)", ylim=(0, None))
    ax.legend(frameon=False, loc="upper left")
    study.figure("capacity", figure, "Mean flow; the bands span the runs.")


def _check(model: str, flows: pd.DataFrame, study: Study) -> None:
    stuck = int(flows["stuck"].sum())
    study.check(f"{model}: people stuck", stuck, 0, stuck == 0)
    errors = flows["error"][flows["measured"].notna() & ~flows["test_width"]].abs()
    if len(errors):
        for name, error, most in (
            ("mean", errors.mean(skipna=False), _MEAN_ERROR),
            ("largest", errors.max(skipna=False), _WORST_ERROR),
        ):
            study.check(f"{model}: {name} error of the flow", error, f"at most {most}", error <= most)
    least = min(MEASURED_FLOWS)
    narrow = flows[flows["width"] < least]
    if len(narrow):
        shares = (narrow["flow"] / narrow["width"] / (MEASURED_FLOWS[least] / least)).to_numpy()
        study.check(
            f"{model}: flow per metre below {least} m, over that measured at {least} m",
            shares.tolist(),
            f"within {_PROPORTION} of 1",
            (np.abs(shares - 1) <= _PROPORTION).all(),
        )
    if len(rises := np.diff(flows["flow"][flows["width"] <= least])):
        study.check(
            f"{model}: rises of flow with width up to {least} m", rises.tolist(), "above 0", (rises > 0).all()
        )
