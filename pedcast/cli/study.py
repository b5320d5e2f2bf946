"""pedcast study"""

from typing import Annotated

import typer

CONTEXT_SETTINGS = {"ignore_unknown_options": True}  # so that `--out` is told how a setting is written


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Omit it to list the studies.")] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KEY=VALUE]...",
            help="out=DIR, overwrite=true, strict=true, seed=N, size=paper, workers=N, ray=ADDRESS, "
            "or a study's own key.",
        ),
    ] = None,
    show: Annotated[bool, typer.Option("--settings", help="Show the study's settings and stop.")] = False,
) -> None:
    """Run a published experiment, and check its findings. With strict=true, a miss exits with status 1."""
    if name is None:
        from pedcast.studies.listing import list_studies

        studies = list_studies()
        for study, line in studies.items():
            print(f"{study:{max(map(len, studies))}}  {line}")
        return
    from pedcast.studies.runner import run_study, study_settings

    common, settings = study_settings(name, overrides or [])
    if show:
        import yaml

        values = common.model_dump(mode="json") | settings.model_dump(mode="json")
        print(yaml.safe_dump(values, sort_keys=False, default_flow_style=None, allow_unicode=True), end="")
        return
    checks = run_study(name, overrides or [])["checks"]
    if common.strict and not all(check["holds"] for check in checks):
        raise typer.Exit(1)
