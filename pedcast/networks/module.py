"""The LightningModule that fits either network to velocities."""

import math
from typing import Any

import pytorch_lightning as pl
import torch
from pydantic import TypeAdapter
from pytorch_lightning.utilities.types import OptimizerLRScheduler
from torch import Tensor

from pedcast.networks.config import ModelConfig
from pedcast.networks.route_tcn import RouteTCN
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_WARM_UP = 100  # steps


class VelocityModule(pl.LightningModule):
    """Arguments are plain values, so that checkpoints load with `weights_only=True`.

    With `decay_steps`, the learning rate warms up and then falls to zero along a cosine.
    """

    def __init__(
        self,
        model: dict[str, Any],
        learning_rate: float,
        weight_decay: float = 0.0,
        decay_steps: int | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.config: ModelConfig = TypeAdapter(ModelConfig).validate_python(model)
        self.network = self.config.build()

    def loss(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        """The mean Euclidean norm of the velocity error, m/s. A part of a target that is NaN is left out."""
        windows, targets = batch
        errors = (self.network(windows) - targets.nan_to_num()) * ~targets.isnan()
        return torch.linalg.vector_norm(errors, dim=1).mean()

    def training_step(self, batch: tuple[Tensor, Tensor], batch_idx: int) -> Tensor:
        loss = self.loss(batch)
        if not math.isfinite(loss.item()):
            raise InputError(
                f"The loss is not finite at step {self.global_step}. Lower training.learning_rate, and "
                "check the recordings with `pedcast inspect`."
            )
        every = self.trainer.log_every_n_steps  # type: ignore[attr-defined]
        if (self.global_step + 1) % every == 0:  # logging costs a tenth of a step
            self.log("loss/train", loss)
        return loss

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        if isinstance(self.network, RouteTCN):
            self.network.constrain()

    def validation_step(self, batch: tuple[Tensor, Tensor], batch_idx: int) -> None:
        self.log("loss/validation", self.loss(batch), batch_size=len(batch[1]), sync_dist=True)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        rate, decay, steps = (self.hparams[key] for key in ("learning_rate", "weight_decay", "decay_steps"))
        optimizer = torch.optim.AdamW(self.parameters(), lr=rate, weight_decay=decay, fused=True)
        if steps is None:
            return optimizer
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: min((step + 1) / _WARM_UP, (1 + math.cos(math.pi * step / steps)) / 2)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def weights(self) -> dict[str, Floats]:
        return {
            name: values.detach().cpu().numpy().copy() for name, values in self.network.state_dict().items()
        }
