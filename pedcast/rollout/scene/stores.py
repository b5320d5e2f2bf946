"""The scene key `stores`."""

from pedcast.geometry.plan import Plan
from pedcast.rollout.protocols import Model
from pedcast.rollout.scene.fields import Section
from pedcast.rollout.scene.marks import Mark


class Store(Section):
    """One entry under the key."""


Stores = list[Store]


def check(value: Stores, plan: Plan) -> None:
    """Refuse what does not fit the plan."""


def dress(value: Stores, model: Model, plan: Plan) -> Model:
    return model


def marks(value: Stores) -> list[Mark]:
    return []
