"""pedcast train"""

from typing import Annotated

import typer

CONTEXT_SETTINGS = {"ignore_unknown_options": True}  # so that `--out` is told how a setting is written


def command(
    overrides: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KEY=VALUE]...",
            help="data.root=DIR, experiment=ivid|vid|finetune, out=DIR, overwrite=true, seed=N and more.",
        ),
    ] = None,
    show: Annotated[bool, typer.Option("--settings", help="Show all settings and stop.")] = False,
) -> None:
    """Train a model, and score it beside the baselines."""
    from pedcast.training.job import job_from, train

    if show:
        import yaml

        values = job_from(overrides or []).model_dump(mode="json")
        print(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), end="")
    else:
        train(overrides or [])
