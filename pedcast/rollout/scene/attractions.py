"""The scene key `attractions`."""

from pedcast.geometry.plan import Plan
from pedcast.rollout.protocols import Model
from pedcast.rollout.scene.fields import Section
from pedcast.rollout.scene.marks import Mark


class Attraction(Section):
    """One entry under the key."""


Attractions = list[Attraction]


def check(value: Attractions, plan: Plan) -> None:
    """Refuse what does not fit the plan."""


def dress(value: Attractions, model: Model, plan: Plan) -> Model:
    return model


def marks(value: Attractions) -> list[Mark]:
    return []
