'''Runs a study: checks its settings, hands it a `Study` to report to, and writes the result.

A study is two files of one name. `conf/study/door.yaml` holds its settings, and may hold the values that
`size=paper` puts in their place:

    runs: 4
    widths: [0.8, 1.2]
    paper:
      runs: 100

`studies/validation/door.py` holds `Settings` and `run`; its docstring's first line goes into the listing:

    """How the width of a door sets its flow."""

    class Settings(settings.Settings):           # pedcast.support.settings
        runs: int = Field(ge=1)                  # every limit belongs here, to be refused before any work
        widths: tuple[PositiveFloat, ...]

    def flow(width: float, seed: int) -> dict:   # at module level, for other processes to import
        ...

    def run(settings: Settings, study: Study) -> None:
        jobs = [{"width": w, "seed": study.seed + k} for w in settings.widths for k in range(settings.runs)]
        flows = pd.DataFrame(study.sweep(flow, jobs)).groupby("width", as_index=False).mean()
        study.table("flow", flows)
        study.check("flow at 1.2 m", value, "1.8 to 2.6 /s", 1.8 <= value <= 2.6)

The keys of `conf/study.yaml` are common to all and need not be declared. `Settings` gets those that it does
declare, such as `seed` or `size`. Results of sweeps are kept in `<out>/.cache` until the study has finished.
'''

from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from pedcast.studies.listing import list_studies, study_module
from pedcast.studies.study import Study
from pedcast.support.config import assign, compose, key_of, leaves, unknown_key
from pedcast.support.errors import InputError
from pedcast.support.outputs import claim_output, staged, write_json
from pedcast.support.settings import Settings

FORMAT_VERSION = 1


class Common(Settings):
    out: str | None = Field(min_length=1)
    overwrite: bool
    strict: bool
    seed: int = Field(ge=0, lt=2**31)
    size: Literal["default", "paper"]
    workers: int | None = Field(ge=1, le=1024)
    ray: str | None = Field(min_length=1)


def run_study(name: str, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """Run a study with `key=value` overrides, and return what it wrote to `summary.json`."""
    common, settings = study_settings(name, overrides)
    out = claim_output(common.out or Path("runs", name), marker="summary.json", overwrite=common.overwrite)
    cache = out / ".cache"
    with staged(out) as folder:
        study = Study(
            name,
            list_studies()[name],
            folder,
            cache,
            seed=common.seed,
            workers=common.workers,
            ray=common.ray,
        )
        import_module(study_module(name)).run(settings, study)
        used = {"seed": common.seed, "size": common.size} | settings.model_dump(mode="json")
        study.finish(used)
        summary = {"format_version": FORMAT_VERSION, "study": name, "settings": used} | study.summary()
        write_json(folder / "summary.json", summary)
    for result in cache.glob("*.npz"):
        result.unlink()
    with suppress(OSError):
        cache.rmdir()
    # Only now, so that a closed pipe or a terminal that cannot show a letter costs no result.
    print(
        *study.printed,
        f"Wrote {out / 'report.html'}, with the tables, plots and summary.json beside it",
        sep="\n",
    )
    return summary


def study_settings(name: str, overrides: Sequence[str] = ()) -> tuple[Common, Any]:
    """The common settings and the study's own, both checked."""
    if name not in (names := list(list_studies())):
        hint = "".join(f"Did you mean {close}? " for close in get_close_matches(name, names, 1))
        raise InputError(f"There is no study '{name}'. {hint}The studies are: {', '.join(names)}.")
    own = [item for item in overrides if key_of(item) not in Common.model_fields]
    common = Common.parse(compose("study", [item for item in overrides if item not in own]))
    defaults = compose(f"study/{name}")
    paper = defaults.pop("paper", None)
    known = list(dict.fromkeys([*(key for key, _ in leaves(defaults)), *Common.model_fields]))
    for item in own:
        if "=" in item and item[0] not in "+-" and not any(_overlap(key_of(item), key) for key in known):
            raise unknown_key(key_of(item), known)
    values = compose(f"study/{name}", own) if own else defaults
    schema = import_module(study_module(name)).Settings
    if common.size == "paper":
        if paper is None and "size" not in schema.model_fields:
            raise InputError(f"The study {name} has only one size. Remove size=paper.")
        for key, value in leaves(paper or {}):
            if not any(_overlap(key, key_of(item)) for item in own):
                assign(values, key, value)
    values = {key: value for key, value in values.items() if key not in ("paper", *Common.model_fields)}
    values |= {key: value for key, value in common if key in schema.model_fields}
    return common, schema.parse(values)


def _overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies within the other."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")
