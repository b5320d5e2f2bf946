"""The `models` setting of the studies that compare locomotion models."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from pedcast.rollout.registry import load_model

Models = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


def check_models(models: Models) -> list[str]:
    """Each once. A name or file that does not load is refused now, and not after the others have run."""
    for model in models:
        load_model(model)
    return list(dict.fromkeys(models))
