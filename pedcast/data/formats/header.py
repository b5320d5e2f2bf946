"""What the lines above a table say: the rate, the unit, and the meaning of each column."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

_NUMBER = r"(-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_VALUE = rf"\b(?: ?[(\[](?:fps|hz|1/s)[)\]])?[\s:=,;\"]*{_NUMBER}"
_RATES = (  # surest first
    re.compile(rf"^\W*(?:frame[ _-]?rate|fps){_VALUE}"),
    re.compile(rf"\b(?:frame[ _-]?rate|fps(?= ?[:=])){_VALUE}"),
    re.compile(rf"(?<![\w.,-]){_NUMBER} ?(?:fps|frames per second|frames/s)\b"),
    re.compile(rf"\bfps{_VALUE}"),
)
# A file's name, or PeTrack's comment on one person, says nothing certain about these rows.
_ASIDE = re.compile(
    r"^\W*(?:petrack project|raw trajectory file|\d+\|).*"
    r"|(?:^|(?<=[:,;=]))[^:,;=]*\.(?:pet|trc|mp4|avi|mts|mov|mkv|txt|csv|xml)\b"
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
    "track uid particle objid subjectid subject participantid participant userid tagid walkerid trajectoryid "
    "trajid personnumber pedestriannumber",
    "frame": "frame fr frameid framenumber frameno framenr frameindex frameidx frames",
    "time": "time t timestamp simtime seconds datetime simsec timesteptime",
    "x": "x posx xpos positionx xposition xcoord xcoordinate coordcentx personx xcenter",
    "y": "y posy ypos positiony yposition ycoord ycoordinate coordcenty persony ycenter",
    "z": "z posz zpos positionz zposition zcoord zcoordinate coordcentz personz",
}
_SHORT_UNITS = {
    **dict.fromkeys(("sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("µs", "usec", "microseconds"), "us"),
    **dict.fromkeys(("pix", "pixel", "pixels"), "px"),
    **{"nanoseconds": "ns", "minutes": "min", "feet": "ft"},
}
UNIT = re.compile("|".join([_LENGTH, *_SHORT_UNITS, *_SHORT_UNITS.values(), "km"]))
_UNIT_SUFFIX = re.compile(rf"(.+?)[\s_/(\[]+(?:in )?({UNIT.pattern})[)\]]?")
# Beside `x` in a name, these make it something other than a position.
_NO_POSITION = re.compile(
    r"[vadfs]|(?:vel|speed|acc|ori|dir|heading|rot|quat|force|std|sigma|var|err|delta|size|scale|gaze|goal"
    r"|target|dest|start|end|min|max|rate).*"
)
_LONGEST = 2000  # characters of a line or name that are looked at


def find_rate(lines: Sequence[str]) -> float | None:
    found = _first_match(_RATES, lines)
    return None if found is None else float(found.replace(",", "."))


def find_unit(lines: Sequence[str]) -> str | None:
    found = _first_match(_UNITS, lines)
    return None if found is None else short_unit(found)


def _first_match(patterns: Iterable[re.Pattern[str]], lines: Sequence[str]) -> str | None:
    lines = [_ASIDE.sub("", line[:_LONGEST].lower()) for line in lines]
    matches = (pattern.search(line) for pattern in patterns for line in lines)
    return next((match[1] for match in matches if match), None)


def short_unit(word: str) -> str:
    """A unit's symbol, such as `cm` for `Centimetres`; any other word as it is."""
    word = word.strip().lower()
    match = re.fullmatch(r"(milli|centi|)met(?:re|er)s?", word)
    return f"{match[1][:1]}m" if match else _SHORT_UNITS.get(word, word)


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


def guess_roles(names: Sequence[str]) -> dict[str, int]:
    """For roles that `find_roles` misses, the only column that has the role as a word, as `x_est` has."""
    roles = find_roles(names)
    words = [re.findall(r"[a-z]+|[A-Z][a-z]+|[A-Z]+(?![a-z])", name[:_LONGEST]) for name in names]
    wanted = {"x", "y"} | (set() if roles.keys() & {"frame", "time"} else {"frame", "time"})
    guesses = {}
    for role in sorted(wanted - roles.keys()):
        columns = [
            index
            for index, parts in enumerate([word.lower() for word in parts] for parts in words)
            if wanted.intersection(parts) == {role} and index not in roles.values()
            if not any(map(_NO_POSITION.fullmatch, parts[:-1] if parts[-1] == "s" else parts))
        ]
        if len(columns) == 1:
            guesses[role] = columns[0]
    return guesses


def with_role(name: str, role: str) -> str:
    """The name that gives a column this role, and keeps its unit."""
    unit = split_unit(name)[1]
    return f"{role} ({unit})" if unit and not split_unit(role)[1] else role


def missing_roles(names: Sequence[str]) -> list[str]:
    roles = find_roles(names)
    missing = [role for role in ("id", "x", "y") if role not in roles]
    return missing if roles.keys() & {"frame", "time"} else [*missing, "frame (or time)"]
