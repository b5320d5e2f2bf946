"""Settings from `pedcast/conf` and the user's `key=value` overrides, composed by Hydra."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pedcast.support.errors import InputError

CONF = Path(__file__).parents[1] / "conf"
_PATH_KEYS = ("out", "data.root")  # always text: `out=2024` and `out=a,b` name folders


def compose(name: str, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """`conf/<name>.yaml` with the overrides applied, as plain values.

    A value that Hydra's grammar cannot hold, such as a path with brackets or accents, is taken as text.
    """
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    path = CONF / f"{name}.yaml"
    texts = {key_of(item): text for item in overrides if (text := _as_text(item)) is not None}
    safe = [f"{item.partition('=')[0]}=text" if key_of(item) in texts else item for item in overrides]
    try:
        values = _compose(path, safe)
    except (HydraException, OmegaConfBaseException, RecursionError) as error:
        for count, item in enumerate(overrides, 1):
            try:
                _compose(path, safe[:count])
            except (HydraException, OmegaConfBaseException, RecursionError) as cause:
                raise _refusal(path, item, _compose(path, safe[: count - 1]), cause) from error
        raise
    for key, text in texts.items():
        assign(values, key, text)
    return values


def key_of(override: str) -> str:
    return override.partition("=")[0].strip().lstrip("+~")


def leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key with its value."""
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def assign(values: Any, key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for parent in parents:
        values = values[int(parent) if isinstance(values, list) else parent]
    values[int(last) if isinstance(values, list) else last] = value


def unknown_key(key: str, known: Sequence[str]) -> InputError:
    close = get_close_matches(key, known, 1) or [name for name in known if name.endswith(f".{key}")]
    hint = f"Did you mean {close[0]}? " if close else ""
    return InputError(f"There is no setting '{key}'. {hint}The settings are: {', '.join(known)}.")


def _compose(path: Path, overrides: Sequence[str]) -> Any:
    import hydra
    from hydra.core.global_hydra import GlobalHydra
    from omegaconf import OmegaConf

    # A caller's own Hydra application keeps its state.
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_dir(str(path.parent), version_base="1.3"):
            config = hydra.compose(path.stem, list(overrides))
    finally:
        GlobalHydra.instance().hydra = theirs
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)


def _as_text(override: str) -> str | None:
    """The value as typed, if it must bypass Hydra's grammar."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    key, equals, value = override.partition("=")
    if override.startswith("~"):
        return None
    if not equals or not key.strip() or key.startswith("-"):
        raise InputError(f"'{override}' is not a setting. Write key=value, such as out=results or seed=1.")
    if value.startswith(("'", '"')) or value == "null":
        return None
    if key_of(override) in _PATH_KEYS:
        return value
    try:
        parsed = OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None if value.startswith(("[", "{")) else value
    if parsed.is_sweep_override():
        raise InputError(f"{override} gives several values. Give one, or write a list as {key}=[a,b].")
    return None


def _refusal(path: Path, override: str, before: Mapping[str, Any], error: Exception) -> InputError:
    key, known = key_of(override), [key for key, _ in leaves(before)]
    if options := sorted(option.stem for option in (path.parent / key).glob("*.yaml")):
        return InputError(f"{override}: there is no such {key}. Choose one of: {', '.join(options)}.")
    if not any(f"{name}.".startswith(f"{key}.") for name in known):
        return unknown_key(key, known)
    cause = str(error).strip().partition("\n")[0].rstrip(".")
    return InputError(
        f"Cannot apply {override}: {cause}. Write a list as [a,b], and put text with odd signs in quotes."
    )
