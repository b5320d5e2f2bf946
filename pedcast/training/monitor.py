"""What a training job shows while it runs: progress, and rollouts in TensorBoard."""

from collections.abc import Callable
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.loggers import TensorBoardLogger

from pedcast.evaluation.cases import score_model
from pedcast.networks.model_file import ModelFile
from pedcast.networks.module import VelocityModule
from pedcast.report.plots import draw_plan, draw_tracks, new_figure
from pedcast.rollout.forecast import roll_forward
from pedcast.rollout.locomotion.trained import as_model
from pedcast.rollout.protocols import Model
from pedcast.training.capacity import flow_ratios
from pedcast.training.dataset import TrainingSet

_SCORES = ("ade", "fde", "tte", "close", "stuck")


class Progress(pl.Callback):
    def __init__(self, advance: Callable[[float], None]) -> None:
        self._advance = advance

    def on_train_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self._advance(trainer.global_step)

    def on_train_batch_end(self, trainer: pl.Trainer, *args: Any, **kwargs: Any) -> None:
        if trainer.is_global_zero:
            self._advance(1)


class Rollouts(pl.Callback):
    """After each round, forecast the watched runs and start a crowd cold. Nothing is chosen by it."""

    def __init__(self, dataset: TrainingSet) -> None:
        self._dataset = dataset

    def on_train_epoch_end(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        logger, step = trainer.logger, trainer.global_step
        if not trainer.is_global_zero or not isinstance(logger, TensorBoardLogger):
            return
        assert isinstance(pl_module, VelocityModule)
        trained = ModelFile(pl_module.config, pl_module.weights())
        model = as_model(trained)
        values: dict[str, float] = {"round": trainer.current_epoch + 1}
        for geometry, scores in score_model(model, self._dataset.watched).items():
            values |= {f"rollout_{name}/{geometry}": scores[name] for name in _SCORES}
        if trained.config.kind != "paper" and (flows := self._dataset.flows):
            ends = {width: flows[width] for width in (min(flows), max(flows))}
            for width, ratio in zip(ends, flow_ratios(trained, ends), strict=True):
                values[f"cold_start_flow_over_measured/{width:.1f}m"] = ratio
        logger.log_metrics(values, step)
        if trainer.current_epoch + 1 in (1, trainer.max_epochs):
            logger.experiment.add_figure("tracks", self._picture(model), step, close=False)

    def _picture(self, model: Model) -> Any:
        cases = list({case.geometry: case for case in self._dataset.watched}.values())
        figure, axes = new_figure(2, len(cases), (3 * len(cases), 6))
        for case, (above, below) in zip(cases, axes.reshape(2, -1).T, strict=True):
            recorded = case.clipped.recording
            simulated, _ = roll_forward(model, case.world, case.clipped, until=recorded.times.max())
            for ax, title, tracks in ((above, "recorded", recorded), (below, "simulated", simulated)):
                draw_plan(ax, case.world.plan)
                draw_tracks(ax, tracks)
                ax.set_title(f"{case.name}, {title}", parse_math=False)
        return figure
