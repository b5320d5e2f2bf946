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


class Walking(Settings):
    """The rules that stand between the default network and the step; see `rollout.models.guards`."""

    body: float = Field(0.3, ge=0, le=0.5)  # m that two centres keep apart
    free_density: float = Field(0.6, ge=0, le=5)  # 1/m²; below it a person's own pace takes over
    jam_density: float = Field(7.0, ge=2, le=100)  # 1/m²; nobody walks into a crowd this dense
    least_speed: float = Field(0.05, ge=0, le=1)  # m/s along the route
    queue_gain: float = Field(1.0, ge=0.25, le=4)  # on the network's speed where no entry speed was observed


class PaperBlueprint(Settings):
    kind: Literal["paper"] = "paper"
    features: PaperView = PaperView()
    network: PaperShape = PaperShape()

    def build(self) -> PaperTCN:
        from pedcast.networks.paper_tcn import PaperTCN

        return PaperTCN(self.features, self.network)


class RouteBlueprint(Settings):
    kind: Literal["route"] = "route"
    features: RouteView = RouteView()
    network: RouteShape = RouteShape()
    walking: Walking = Walking()

    def build(self) -> RouteTCN:
        from pedcast.networks.route_tcn import RouteTCN

        return RouteTCN(self.features, self.network)


Blueprint = Annotated[PaperBlueprint | RouteBlueprint, Field(discriminator="kind")]
