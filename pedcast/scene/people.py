"""Who people are: distributions of pace and delay, named populations, and mixtures of them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, PlainSerializer, PlainValidator, model_serializer, model_validator

from pedcast.scene import limits
from pedcast.scene.fields import Name, Section, read_by_hand, under
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError

SLOWEST, FASTEST = 0.3, 3.0  # m/s: no normal pace lies beyond these, unless its mean does
_SPREADS = 2.5  # a normal value lies within this many spreads of its mean
_MOST_KINDS = 100

Time = Annotated[float, Field(ge=0, le=limits.MAX_TIME)]
Speed = Annotated[float, Field(ge=0.1, le=FASTEST)]
Share = Annotated[float, Field(ge=0, le=1e9)]

# The response times of IMO MSC.1/Circ.1533, recalled and not checked against its text.
DELAYS = {
    "imo_day": {"lognormal": (3.44, 0.94), "cut": 300},
    "imo_night": {"lognormal": (3.95, 0.84), "offset": 400, "cut": 700},
}


class _Distribution(Section):
    """One number for all, a normal distribution, or a uniform one."""

    FORMS: ClassVar[tuple[set[str], ...]] = ({"mean", "spread"}, {"uniform"})

    mean: float
    spread: float
    uniform: tuple[float, float] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"mean": value, "spread": 0}

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if not any(self.model_fields_set <= form for form in self.FORMS):
            forms = "; or ".join(", ".join(sorted(form)) for form in self.FORMS)
            raise InputError(f"It mixes the keys of different distributions. Give {forms}.")
        if self.uniform and self.uniform[0] > self.uniform[1]:
            raise InputError("The range of 'uniform' runs backwards. Give the lower end first.")
        return self

    @model_serializer
    def _as_given(self) -> dict[str, Any]:
        """The keys of its own form alone, so that it can be read again."""
        form = next(form for form in self.FORMS if self.model_fields_set <= form)
        return {key: value for key, value in self if key in form}

    def draw(self, rng: Generator, count: int) -> Floats:
        return self.at(rng.standard_normal(count))

    def at(self, scores: Floats) -> Floats:
        """The values that have the same ranks as these standard normal `scores`."""
        if self.uniform:
            return np.interp(_ranks(scores), (0, 1), self.uniform)
        return self.mean + self.spread * np.clip(scores, -_SPREADS, _SPREADS)

    def __str__(self) -> str:
        if self.uniform:
            return "{:g} to {:g}".format(*self.uniform)
        return f"{self.mean:g}" + (f" ± {self.spread:g}" if self.spread else "")


def _ranks(scores: Floats) -> Floats:
    from scipy.special import ndtr  # slow to import, and most scenes do without

    return ndtr(scores)


class Pace(_Distribution):
    """Free walking speed in m/s; by default Weidmann's (1993)."""

    mean: Speed = 1.34
    spread: float = Field(default=0.26, ge=0, le=1)
    uniform: tuple[Speed, Speed] | None = None

    def at(self, scores: Floats) -> Floats:
        return np.clip(super().at(scores), 0 if self.uniform else min(SLOWEST, self.mean), FASTEST)


class StairPace(Pace):
    """Horizontal speed on stairs in m/s. Nothing of the pace on the level is a default here."""

    spread: float = Field(default=0, ge=0, le=1)

    @model_validator(mode="after")
    def _has_a_speed(self) -> Self:
        if not self.model_fields_set & {"mean", "uniform"}:
            raise InputError("It gives no speed. Add 'mean' or 'uniform'.")
        return self


class Delay(_Distribution):
    """How long a person stands before they set off, in seconds."""

    FORMS: ClassVar = (*_Distribution.FORMS, {"lognormal", "offset", "cut"})

    mean: Time = 0
    spread: Time = 0
    uniform: tuple[Time, Time] | None = None
    lognormal: tuple[float, float] | None = None  # mean and standard deviation of ln(delay − offset)
    offset: Time = 0
    cut: Time = limits.MAX_TIME  # the longest delay: the distribution is scaled to end there

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        if isinstance(value, str) and value[:1].isalpha():
            return _named(value, DELAYS, "delay")
        if isinstance(value, Mapping) and isinstance(inner := value.get("lognormal"), Mapping):
            rest = {key: part for key, part in inner.items() if key not in ("mu", "sigma")}
            if len(inner) - len(rest) < 2:
                raise InputError(
                    "lognormal: Give 'mu' and 'sigma', those of the logarithm, as in [3.44, 0.94]."
                )
            return {**value, **rest, "lognormal": (inner["mu"], inner["sigma"])}
        return value if isinstance(value, Mapping | Section) else {"mean": value, "spread": 0}

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.lognormal is None:
            if self.model_fields_set & {"offset", "cut"}:
                raise InputError("'offset' and 'cut' belong to 'lognormal'. Add it, or remove them.")
        elif not (0 < self.lognormal[1] <= 5 and self.cut > self.offset and self._kept() > 0.01):
            raise InputError(
                "lognormal: It leaves next to no delay below its 'cut'. Give the mean and the standard "
                "deviation (above 0, up to 5) of the logarithm, as in [3.44, 0.94] for a median of 31 s."
            )
        return self

    def _kept(self) -> float:
        """The share of the whole log-normal distribution that lies below the cut."""
        return NormalDist(*self.lognormal or ()).cdf(math.log(self.cut - self.offset))

    def at(self, scores: Floats) -> Floats:
        if self.lognormal is None:
            return np.maximum(super().at(scores), 0)
        from scipy.special import ndtri

        mu, sigma = self.lognormal
        return self.offset + np.exp(mu + sigma * ndtri(self._kept() * _ranks(scores)))

    def __str__(self) -> str:
        if self.lognormal is None:
            return super().__str__()
        offset = f"{self.offset:g} + " if self.offset else ""
        cut = f", up to {self.cut:g}" if "cut" in self.model_fields_set else ""
        return f"{offset}log-normal ({self.lognormal[0]:g}, {self.lognormal[1]:g}){cut}"


class Kind(NamedTuple):
    """People who draw their speeds from the same distributions."""

    share: float
    pace: Pace
    pace_down: Pace | None = None  # None if it follows from the pace
    pace_up: Pace | None = None
    along_slope: bool = False  # the speeds on stairs are measured along the flight, and not horizontally


class Population(NamedTuple):
    name: str  # for the report
    kinds: tuple[Kind, ...]

    def draw(self, rng: Generator, count: int, slope: float) -> dict[str, Floats]:
        """Everyone's pace, pace_down and pace_up, for stairs of this `slope` (rise over run).

        A person has one rank in all three, so whoever is fast on the level is fast on stairs.
        """
        scores, shares = rng.standard_normal(count), np.array([kind.share for kind in self.kinds])
        dealt = deal(rng, shares, count) if len(shares) > 1 else np.zeros(count, int)
        speeds = {name: np.full(count, np.nan) for name in ("pace", "pace_down", "pace_up")}
        for index in np.unique(dealt).tolist():
            kind, own = self.kinds[index], dealt == index
            for name, values in speeds.items():
                if (distribution := getattr(kind, name)) is not None:
                    longer = math.hypot(1, slope) if kind.along_slope and name != "pace" else 1.0
                    values[own] = distribution.at(scores[own]) / longer
        return speeds


def deal(rng: Generator, shares: Floats, count: int) -> Ints:
    """Indices of `shares` in random order, each as often as its share says, to within one person."""
    bounds = np.cumsum(shares) / np.sum(shares) * count
    return rng.permutation(np.searchsorted(bounds[:-1], np.arange(count) + rng.random(), side="right"))


# IMO MSC.1/Circ.1533: per cent of passengers, and uniform ranges on the level, down and up stairs.
_IMO = {
    "imo_women_under_30": (7, (0.93, 1.55), (0.56, 0.94), (0.47, 0.79)),
    "imo_women_30_50": (7, (0.71, 1.19), (0.49, 0.81), (0.44, 0.74)),
    "imo_women_over_50": (16, (0.56, 0.94), (0.45, 0.75), (0.37, 0.61)),
    "imo_women_impaired_1": (10, (0.43, 0.71), (0.34, 0.56), (0.28, 0.46)),
    "imo_women_impaired_2": (10, (0.37, 0.61), (0.29, 0.49), (0.23, 0.39)),
    "imo_men_under_30": (7, (1.11, 1.85), (0.76, 1.26), (0.50, 0.84)),
    "imo_men_30_50": (7, (0.97, 1.62), (0.64, 1.07), (0.47, 0.79)),
    "imo_men_over_50": (16, (0.84, 1.40), (0.50, 0.84), (0.38, 0.64)),
    "imo_men_impaired_1": (10, (0.64, 1.06), (0.38, 0.64), (0.29, 0.49)),
    "imo_men_impaired_2": (10, (0.55, 0.91), (0.33, 0.55), (0.25, 0.41)),
}
# Weidmann's mean pace by age. The last point continues his last decade; below 20 the first one holds.
_PACE_BY_AGE = {20: 1.62, 30: 1.54, 40: 1.48, 50: 1.41, 60: 1.27, 70: 1.07, 85: 0.77}
_MEN_FASTER = 1.11


@cache
def populations() -> dict[str, tuple[Kind, ...]]:
    """The populations that a source may name."""
    imo = {
        name: (Kind(share, Pace(uniform=level), Pace(uniform=down), Pace(uniform=up), along_slope=True),)
        for name, (share, level, down, up) in _IMO.items()
    }
    adults = []
    for age in (np.arange(10, 85) + 0.5).tolist():
        pace = np.interp(age, list(_PACE_BY_AGE), list(_PACE_BY_AGE.values())) * 2 / (1 + _MEN_FASTER)
        stairs = (0.76, 0.55) if age < 30 else (0.65, 0.50) if age < 50 else (0.55, 0.42)  # Fruin's
        for level in (pace, _MEN_FASTER * pace):
            adults.append(Kind(NormalDist(50, 20).pdf(age), _one(level), _one(stairs[0]), _one(stairs[1])))
    return {
        "imo_passengers": tuple(kind for (kind,) in imo.values()),
        **imo,
        "rimea_adults": tuple(adults),
        "rimea_impaired": (Kind(1, Pace(uniform=(0.46, 0.76)), _one(0.42), _one(0.32)),),
    }


def _one(speed: float) -> Pace:
    return Pace(mean=speed, spread=0)


class Speeds(Section):
    """The keys that say how fast people are, in a source or in one part of a mixture."""

    pace: Pace = Pace()
    pace_down: StairPace | None = None
    pace_up: StairPace | None = None


class _Part(Speeds):
    name: Name | None = None
    share: Share = 1


def _population(value: Any) -> Population:
    """A name, or a mixture: a list of parts, or a mapping from a name to a share or to a part."""
    if isinstance(value, str):
        return Population(value, _named(value, populations(), "population"))
    if isinstance(value, Mapping):
        entries = list(value.items())
    elif isinstance(value, Sequence):
        entries = [
            (part, 1) if isinstance(part, str) else (f"no. {k}", part) for k, part in enumerate(value, 1)
        ]
    else:
        entries = []
    if not 0 < len(entries) <= _MOST_KINDS:
        raise InputError(f"Give a name such as imo_passengers, or a mixture of 1 to {_MOST_KINDS} parts.")
    shares, kinds = [], []
    for name, entry in entries:
        with under(str(name)[:200]):
            part = _Part.model_validate(entry if isinstance(entry, Mapping) else {"share": entry})
        if part.model_fields_set & Speeds.model_fields.keys():
            own: tuple[Kind, ...] = (Kind(1, part.pace, part.pace_down, part.pace_up),)
        else:
            own = _named(str(part.name or name), populations(), "population", " Or give this part a 'pace'.")
        whole = sum(kind.share for kind in own)
        kinds += [kind._replace(share=part.share * kind.share / whole) for kind in own]
        shares.append((part.name or name, part.share))
    if not (total := sum(share for _, share in shares)):
        raise InputError("Its shares add up to zero. Give one part a share.")
    return Population(
        ", ".join(f"{name} {100 * share / total:.0f} %" for name, share in shares), tuple(kinds)
    )


def _named(name: str, known: Mapping[str, Any], kind: str, hint: str = "") -> Any:
    if name not in known:
        close = get_close_matches(name.lower()[:100], list(known), 1, 0.8)
        remedy = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}.{hint}"
        raise InputError(f"There is no {kind} '{name:.100}'. {remedy}")
    return known[name]


Mixture = Annotated[
    Any,
    PlainValidator(_population),
    PlainSerializer(lambda people: people.name, when_used="unless-none"),
    read_by_hand("population"),
]
