"""The scene key `street`."""

from pedcast.geometry.plan import Plan
from pedcast.rollout.protocols import Model
from pedcast.rollout.scene.fields import Section
from pedcast.rollout.scene.marks import Mark


class Street(Section):
    """The value of the key."""


def check(value: Street, plan: Plan) -> None:
    """Refuse what does not fit the plan."""


def dress(value: Street, model: Model, plan: Plan) -> Model:
    return model


def marks(value: Street) -> list[Mark]:
    return []
