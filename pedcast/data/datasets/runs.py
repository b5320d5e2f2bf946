"""The runs that pedcast knows by name: those of the manifests that it ships."""

from __future__ import annotations

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import yaml

from pedcast.data.datasets.manifest import Entry, Run, entries_of
from pedcast.support.config import CONF

GEOMETRIES = ("bottleneck", "corridor", "corner", "tjunction")

_WIDE_BOTTLENECK, _GATE = "traj_AO_300", "030_c_56_h0"
_HERMES = re.compile(r"(?<![a-z])(uo|eo|ko|bot|bo)-?(\d{2,3})-(\d{2,3})-(\d{2,3})(?!\d)")
_BOTTLENECK = re.compile(r"b(090|100|110|120|140|160|180|200|220|250)|l[024]")
# `b120` could be part of any name, so it counts only among words that copies of the archive add.
_AFFIX = re.compile(r"traj(ector(y|ies))?|combined|mb|ao|eg|txt|copy|bottleneck\d?|2006|\d")


@cache
def _entries(manifest: str) -> list[Entry]:
    path = CONF / "manifests" / f"{manifest}.yaml"
    return entries_of(yaml.safe_load(path.read_text(encoding="utf-8")), path)


def benchmark_runs(split: str) -> list[str]:
    """The names of the benchmark's `train` or `test` runs."""
    return [name for entry in _entries("juelich") if entry.split == split for name in entry.files]


def canonical_name(path: str | Path) -> str | None:
    """The name of a run of the Jülich archive, whatever the letter case, separators and affixes of a copy."""
    words = re.findall(r"[a-z0-9]+", Path(path).stem.lower())
    joined = "-".join(words)
    if {"geo", "geometry", "metadata"} & set(words):
        return None
    if match := _HERMES.search(joined):
        return "-".join([match[1], *(number.zfill(3) for number in match.groups()[1:])])
    if "-030-c-56-h0-" in f"-{joined}-":
        return _GATE
    if re.search(r"(^|-)ao-300(-400)?($|-\D)", joined):
        return _WIDE_BOTTLENECK
    rest = [word for word in words if not _AFFIX.fullmatch(word)]
    return rest[0] if len(rest) == 1 and _BOTTLENECK.fullmatch(rest[0]) else None


def rate_and_unit(name: str) -> tuple[float, str]:
    """As the archive stores the run with this canonical name."""
    fps = 25.0 if name == _GATE or _BOTTLENECK.fullmatch(name) else 16.0
    return fps, "m" if name in (_GATE, _WIDE_BOTTLENECK) else "cm"


def identify(path: str | Path, manifest: str = "juelich") -> Run | None:
    """The run of a shipped manifest that a file of this name holds, or None."""
    name = canonical_name(path) or Path(path).stem.removeprefix("traj_")
    for entry in _entries(manifest):
        if any(fnmatchcase(_plain(name), _plain(pattern)) for pattern in entry.files):
            run = entry.run(name, Path(path))
            return replace(run, is_known=bool(canonical_name(path)))
    return None


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")
