"""Everything about a learned model but its weights."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from pedcast.features.paper_view import PaperView
from pedcast.features.route_view import RouteView
from pedcast.networks.shapes import PaperShape, RouteShape
from pedcast.support.settings import Settings

if TYPE_CHECKING:
    from pedcast.networks.paper_tcn import PaperTCN
    from pedcast.networks.route_tcn import RouteTCN


class WalkingRules(Settings):
    """The rules that stand between the default network and the step; see `rollout.models.guards`."""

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


ModelConfig = Annotated[PaperConfig | RouteConfig, Field(discriminator="kind")]
