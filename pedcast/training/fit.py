"""From episodes to a trained model, under Lightning."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import ModelCheckpoint
from pytorch_lightning.loggers import TensorBoardLogger
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.plugins.io import TorchCheckpointIO
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from pedcast.networks.model_file import FORMAT_VERSION, ModelFile, save_tensors
from pedcast.networks.module import VelocityModule
from pedcast.support.errors import InputError
from pedcast.support.progress import progress_bar
from pedcast.support.versions import check_version
from pedcast.training.capacity import calibrate
from pedcast.training.datamodule import CrowdData
from pedcast.training.dataset import TrainingSet
from pedcast.training.episodes import coverage
from pedcast.training.monitor import Progress, Rollouts
from pedcast.training.settings import Job
from pedcast.training.workspace import CHECKPOINTS, EVENTS, checkpoint_in


class _SafeCheckpoints(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        save_tensors(checkpoint, Path(path))

    def load_checkpoint(self, path: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        try:
            checkpoint = dict(torch.load(path, map_location="cpu", weights_only=True))
        except Exception as error:  # a damaged file can fail in any way
            raise InputError(f"The checkpoint {path} is damaged. Delete it to start afresh.") from error
        check_version(path, checkpoint.get("format_version"), FORMAT_VERSION)
        return checkpoint


def fit(
    job: Job, dataset: TrainingSet, *, folder: Path | None = None, init: ModelFile | None = None
) -> ModelFile | None:
    """Train. With a `folder`, log and keep a checkpoint there, and resume from one.

    Under DDP only the first process gets the model.
    """
    training = job.training
    config = job.model if init is None else init.config
    torch.manual_seed(job.seed)
    steps = training.rounds * training.steps
    module = VelocityModule(
        config.model_dump(mode="json"),
        training.learning_rate,
        training.weight_decay,
        steps if training.cosine_decay else None,
    )
    checkpoint = None if folder is None else checkpoint_in(folder)
    with warnings.catch_warnings(), _quiet_writer():
        # Lightning's hints are about choices that were made on purpose here.
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        for name in ("pytorch_lightning", "lightning_fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        trainer = _trainer(job, dataset, folder)
        data = CrowdData(dataset, config, training, job.seed, warm=init is not None)
        if init is None:
            module.network.fit_inputs(data.scaling_rows())
        else:
            module.network.load_state_dict(
                {name: torch.tensor(values) for name, values in init.weights.items()}
            )
        if trainer.logger is not None:
            trainer.logger.log_hyperparams(job.model_copy(update={"model": config}).model_dump(mode="json"))
        with progress_bar("Training", steps) as advance, _ordinary_ctrl_c():
            trainer.callbacks.insert(0, Progress(advance))  # type: ignore[attr-defined]
            trainer.fit(
                module, datamodule=data, ckpt_path=checkpoint if checkpoint and checkpoint.exists() else None
            )
    if not trainer.is_global_zero:
        return None
    trained = ModelFile(
        config, module.weights(), coverage(dataset.episodes, init.limits if init else {}), dataset.synthetic
    )
    if training.calibrate_capacity and dataset.flows and config.kind != "paper":
        trained = calibrate(trained, dataset.flows)
    return replace(trained, synthetic=True) if init is not None and init.synthetic else trained


@contextmanager
def _quiet_writer() -> Iterator[None]:
    """On a full disk TensorBoard's thread prints a traceback, though its next call raises the error here."""
    usual = threading.excepthook
    threading.excepthook = lambda fault: None if isinstance(fault.exc_value, OSError) else usual(fault)
    try:
        yield
    finally:
        threading.excepthook = usual


@contextmanager
def _ordinary_ctrl_c() -> Iterator[None]:
    """Lightning answers Ctrl-C by exiting with status 1, and leaves the process deaf to the next one."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, handler)
        raise KeyboardInterrupt from None


def _trainer(job: Job, dataset: TrainingSet, folder: Path | None) -> pl.Trainer:
    callbacks: list[pl.Callback] = []
    if folder is not None:
        keep_last = ModelCheckpoint(
            folder / CHECKPOINTS, "last", save_on_train_epoch_end=True, enable_version_counter=False
        )
        callbacks = [Rollouts(dataset), keep_last]
    where = job.trainer
    try:
        return pl.Trainer(
            accelerator=where.accelerator,
            devices=where.devices,
            num_nodes=where.nodes,
            # Not ddp_spawn: weight norm cannot be pickled.
            strategy="ddp" if where.devices * where.nodes > 1 else "auto",
            max_epochs=job.training.rounds,
            reload_dataloaders_every_n_epochs=1,
            use_distributed_sampler=False,
            num_sanity_val_steps=0,
            log_every_n_steps=min(job.training.steps, 50),
            logger=False if folder is None else TensorBoardLogger(folder, name="", version=EVENTS),
            callbacks=callbacks,
            # Within a SLURM job Lightning would take even one process for part of a cluster, and refuse it.
            plugins=[_SafeCheckpoints(), *([LightningEnvironment()] if where.nodes == 1 else [])],
            enable_checkpointing=folder is not None,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
    except (MisconfigurationException, ValueError, ModuleNotFoundError) as error:
        raise InputError(
            f"trainer: {error} Set trainer.accelerator=cpu, or fewer trainer.devices."
        ) from error
