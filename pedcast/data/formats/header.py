"""What the lines above a table say: the rate, the unit, and the meaning of each column."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

_NUMBER = r"(-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATES = (
    re.compile(rf"\b(?:frame[ _-]?rate|fps)\b(?: ?[(\[](?:fps|hz|1/s)[)\]])?[\s:=,;\"]*{_NUMBER}"),
    re.compile(rf"(?<![\w.,-]){_NUMBER} ?(?:fps|frames per second|frames/s)\b"),
)
_LENGTH = r"(mm|cm|m|(?:milli|centi)?met(?:re|er)s?)"
_UNITS = (  # surest first; whole words only, as "recorded in March" names no unit
    re.compile(rf"\bx ?[/(\[] ?{_LENGTH}\b(?!/)"),
    re.compile(rf"\bunits?\b[\s:=,;\"]*{_LENGTH}\b(?!/)"),
    re.compile(rf"\b(?:x|coordinates|positions)\b[^;.]{{0,40}}?\bin {_LENGTH}\b(?!/)"),
    re.compile(rf"^(?!.*\b(?:z|heights?|widths?|lengths?)\b).*\bin {_LENGTH}\b(?![/.]\w)"),
)
_ROLES = {  # in order of preference
    "id": "id persid personid pedestrianid pedid agentid trackid objectid pid person pedestrian ped agent "
    "track uid particle",
    "frame": "frame fr frameid framenumber frameno framenr frameindex frameidx frames",
    "time": "time t timestamp simtime seconds datetime",
    "x": "x posx xpos positionx xposition xcoord xcoordinate",
    "y": "y posy ypos positiony yposition ycoord ycoordinate",
    "z": "z posz zpos positionz zposition zcoord zcoordinate",
}
_UNIT_SUFFIX = re.compile(
    rf"(.+?)[\s_/(\[]+(?:in )?({_LENGTH}|s|secs?|seconds|ms|milliseconds|min|px|pixels?|ft|feet|km)[)\]]?"
)
_LONGEST = 2000  # characters of a line or name that are looked at


def find_rate(lines: Sequence[str]) -> float | None:
    found = _first_match(_RATES, lines)
    return None if found is None else float(found.replace(",", "."))


def find_unit(lines: Sequence[str]) -> str | None:
    found = _first_match(_UNITS, lines)
    return None if found is None else short_unit(found)


def _first_match(patterns: Iterable[re.Pattern[str]], lines: Sequence[str]) -> str | None:
    matches = (pattern.search(line[:_LONGEST].lower()) for pattern in patterns for line in lines)
    return next((match[1] for match in matches if match), None)


def short_unit(word: str) -> str:
    """`m`, `cm` or `mm` for their spellings; any other word as it is."""
    word = word.strip().lower()
    match = re.fullmatch(r"(milli|centi|)met(?:re|er)s?", word)
    return f"{match[1][:1]}m" if match else word


def split_unit(name: str) -> tuple[str, str | None]:
    """`Pos X (cm)` gives `posx` and `cm`."""
    name = " ".join(name[:_LONGEST].lower().split())
    match = _UNIT_SUFFIX.fullmatch(name)
    return re.sub(r"[\W_]", "", match[1] if match else name), short_unit(match[2]) if match else None


def find_roles(names: Sequence[str]) -> dict[str, int]:
    """The index of the column for each of id, frame, time, x, y and z that is present."""
    keys = [split_unit(name)[0] for name in names]
    roles = {}
    for role, spellings in _ROLES.items():
        if key := next((key for key in spellings.split() if key in keys), None):
            roles[role] = keys.index(key)
    return roles


def missing_roles(names: Sequence[str]) -> list[str]:
    roles = find_roles(names)
    missing = [role for role in ("id", "x", "y") if role not in roles]
    return missing if roles.keys() & {"frame", "time"} else [*missing, "frame (or time)"]
