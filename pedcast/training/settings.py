"""The keys of `conf/train.yaml`, checked. The config files say what each one means.

A key with a default came after the first release, and that default is how the first release behaved.
"""

from typing import Annotated, Any

from pydantic import Field, field_validator

from pedcast.data.options import ReadOptions
from pedcast.networks.config import ModelConfig
from pedcast.support.settings import Settings


class DataSettings(ReadOptions):
    model_config = Settings.model_config

    root: str | None
    holdout: tuple[str, ...]
    extra_runs: bool
    extra_views: bool
    widen: tuple[Annotated[float, Field(gt=1, le=4)], ...]
    recordings: tuple[str, ...]
    scene: str | None
    fps: float | None = Field(gt=0)
    more: str | None = None
    manifests: tuple[str, ...] = ()
    spare_runs: bool = False

    @field_validator("recordings", "holdout", "manifests", mode="before")
    @classmethod
    def _one_stands_for_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class ClosedLoop(Settings):
    rollouts: int = Field(ge=1)
    seconds: float = Field(ge=1, le=600)
    share: float = Field(gt=0, le=1)
    rounds_kept: int = Field(ge=1)
    rush: float = Field(default=1.0, ge=1, le=10)


class Alone(Settings):
    plans: int = Field(ge=1)
    share: float = Field(gt=0, lt=1)


class Queues(Settings):
    rollouts: int = Field(ge=1)
    share: float = Field(gt=0, lt=1)


class Targets(Settings):
    horizon: float = Field(ge=0.125, le=2)
    catch_up: float = Field(gt=0)
    steer_back: float = Field(gt=0)
    spacing_power: float = Field(default=0.0, ge=0, le=10)
    jam_density: float | None = Field(default=None, gt=0)


class TrainingSettings(Settings):
    rounds: int = Field(ge=1)
    steps: int = Field(ge=1)
    batch_size: int = Field(ge=1)
    learning_rate: float = Field(gt=0)
    weight_decay: float = Field(ge=0)
    cosine_decay: bool
    validation_share: float = Field(gt=0, lt=1)
    balance: bool
    withhold_entry_speed: float = Field(ge=0, le=1)
    calibrate_capacity: bool
    targets: Targets | None
    closed_loop: ClosedLoop | None
    alone: Alone | None = None
    queues: Queues | None = None
    most_rows: int | None = Field(default=None, ge=1000)


class TrainerSettings(Settings):
    accelerator: str
    devices: int = Field(ge=1)
    nodes: int = Field(ge=1)


class Job(Settings):
    name: str
    out: str
    overwrite: bool
    seed: int = Field(ge=0)
    init: str | None
    evaluate: bool
    data: DataSettings
    model: ModelConfig
    training: TrainingSettings
    trainer: TrainerSettings
