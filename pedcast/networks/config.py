"""Everything about a learned model but its weights. It is read and run without importing torch."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from pedcast.features.paper_view import PaperView
from pedcast.features.route_view import Part, RouteView, SpacingView
from pedcast.support.settings import Settings

if TYPE_CHECKING:
    from pedcast.networks.paper_tcn import PaperTCN
    from pedcast.networks.route_tcn import RouteTCN

PAPER_WINDOW = 8  # steps

Width = Annotated[int, Field(ge=2, le=1024, multiple_of=2)]


class PaperShape(Settings):
    channels: tuple[Width, ...] = Field(default=(32, 64, 96), min_length=1, max_length=6)
    kernel: int = Field(default=8, ge=1, le=16)
    dropout: float = Field(default=0.0, ge=0, lt=1)
    standardise: bool = True


class RouteShape(Settings):
    window: Literal[1, 2, 4, 8, 16] = 4  # steps
    channels: Width = 24
    head: tuple[Width, ...] = Field(default=(160, 80), min_length=1, max_length=6)
    mirror_symmetric: bool = True
    blind_to: tuple[Part, ...] = ()

    @property
    def levels(self) -> int:
        return self.window.bit_length() - 1


class Bounds(Settings):
    """What stands between the default network and the step; see `rollout.locomotion.bounds`."""

    body: float = Field(default=0.3, ge=0, le=0.5)  # m that two centres keep apart
    shoulder: float = Field(default=0.15, ge=0, le=0.3)  # m that a centre keeps from walls
    time_gap: float = Field(default=0.15, gt=0, le=5)  # s behind whoever goes first
    standing_gap: float = Field(default=0.38, ge=0, le=1)  # m behind them, at rest
    aspect: float = Field(default=1.6, ge=1, le=10)  # how much more a gap to the side counts
    least_speed: float = Field(default=0.6, ge=0, le=1)  # m/s along the route, where there is room
    reaction: float = Field(default=0.25, ge=0.125, le=2)  # s to take up the network's velocity
    give_way: float = Field(default=0.5, ge=0, le=2)  # m/s aside, for someone oncoming, slow or standing


class WalkingRules(Settings):
    """The rules of the first release's model; see `rollout.locomotion.first_release`."""

    body: float = Field(default=0.3, ge=0, le=0.5)  # m that two centres keep apart
    shoulder: float = Field(default=0.2, ge=0, le=0.3)  # m that a centre keeps from walls
    free_density: float = Field(default=0.6, ge=0, le=5)  # 1/m²; below it a person's own pace takes over
    queue_density: float = Field(default=3.0, ge=0, le=10)  # 1/m²; below it people strive for their pace
    least_speed: float = Field(default=0.05, ge=0, le=1)  # m/s along the route
    time_gap: float = Field(default=0.3, ge=0, le=5)  # s behind whoever goes first; it sets a door's capacity
    standing_gap: float = Field(default=0.42, ge=0, le=1)  # m behind them, at rest
    sidestep: float = Field(default=0.2, ge=0, le=2)  # m/s away from a body beside someone who is held up
    fan_out: float = Field(default=0.3, ge=0, le=2)  # m/s towards the side where the queue is thinner
    aspect: float = Field(default=1.3, ge=1, le=10)  # how much more a gap to the side counts


class PaperConfig(Settings):
    kind: Literal["paper"] = "paper"
    features: PaperView = PaperView()
    network: PaperShape = PaperShape()
    stride: int = Field(default=1, ge=1, le=16)  # frames of 1/16 s in one step

    def build(self) -> PaperTCN:
        from pedcast.networks.paper_tcn import PaperTCN

        return PaperTCN(self.features, self.network)


class RouteConfig(Settings):
    kind: Literal["route"] = "route"
    features: RouteView = RouteView()
    network: RouteShape = RouteShape()
    walking: WalkingRules = WalkingRules()

    def build(self) -> RouteTCN:
        from pedcast.networks.route_tcn import RouteTCN

        return RouteTCN(self.features, self.network)


class SpacingConfig(Settings):
    kind: Literal["spacing"] = "spacing"
    features: SpacingView = SpacingView()
    network: RouteShape = RouteShape()
    bounds: Bounds = Bounds()

    def build(self) -> RouteTCN:
        from pedcast.networks.route_tcn import RouteTCN

        return RouteTCN(self.features, self.network)


ModelConfig = Annotated[PaperConfig | RouteConfig | SpacingConfig, Field(discriminator="kind")]
