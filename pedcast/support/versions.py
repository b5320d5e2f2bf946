"""The check that every stored format shares."""

from pathlib import Path
from reprlib import repr as brief

from pedcast.support.errors import InputError


def check_version(path: Path | str, found: object, newest: int) -> None:
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(
            f"{path}: format_version is {brief(found)}. Write a whole number without quotes, like 1."
        )
    if found > newest:
        raise InputError(
            f"{path} has format version {found}, but this pedcast reads up to version {newest}. "
            "Upgrade pedcast."
        )
