"""The families of responses that can be fitted, one class each. Times are in samples.

The option `response_model`, its flag, the fit, the result and its prose all read `FAMILIES`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

Values = Mapping[str, float]
"""Of parameters, by name. All are positive, since their logarithms are fitted."""
Bounds = Mapping[str, tuple[float, float]]

WITH_RINGING = "_ringing"
"""It follows the name of a family that is seen through a sensor that rings."""

# The second time is lengthened by this factor, since two equal times would divide by zero.
_APART = 1 + 1e-4


@dataclass(frozen=True)
class Family(ABC):
    """A form of the sample's own response. Its first parameter is `time`, which may be too short to resolve.

    `words` follow "a response of" in a paper. `reported` maps the name of each parameter of the result to the
    attribute of `ResponseModel` that it is: a time, unless the name ends in "share". `finding`, with those
    names filled in, opens the warning that the response is not one exponential.
    """

    name: ClassVar[str]
    words: ClassVar[str]
    reported: ClassVar[Mapping[str, str]]
    finding: ClassVar[str] = ""

    @abstractmethod
    def bounds(self, times: tuple[float, float]) -> Bounds:
        """Of each parameter, given the shortest and the longest time that the record can show."""

    @abstractmethod
    def starts(self, scale: float) -> list[Values]:
        """The values to start a fit from, given the time of the best exponential."""

    @abstractmethod
    def times(self, values: Values) -> tuple[float, float, float]:
        """The `fast`, `slow` and `lead` of a `ResponseModel`."""


class OneTime(Family):
    """One exponential."""

    name = "one_time"
    words = "one exponential"
    reported: ClassVar = {"time": "fast"}

    def bounds(self, times: tuple[float, float]) -> Bounds:
        return {"time": times}

    def starts(self, scale: float) -> list[Values]:
        return [{"time": scale * factor} for factor in (0.2, 0.5, 1.0, 2.0)]

    def times(self, values: Values) -> tuple[float, float, float]:
        return values["time"], 0.0, 0.0


class TwoTimes(Family):
    """A sum of two exponentials, of which the second has the weight `share`."""

    name = "two_times"
    words = "two exponentials"
    reported: ClassVar = {"fast_time": "fast", "slow_time": "slow", "slow_share": "slow_share"}
    finding = (
        "The response has two times: {slow_share} of each slip follows over {slow_time}, and the rest over "
        "{fast_time}. τ is their mean, and both were divided out of Δ and the slope."
    )

    def bounds(self, times: tuple[float, float]) -> Bounds:
        # At either end of the share only one time is left.
        return {"time": times, "second_time": times, "share": (0.02, 0.9)}

    def starts(self, scale: float) -> list[Values]:
        return [
            {"time": scale * first, "second_time": scale * second, "share": share}
            for first in (0.2, 0.5, 0.9)
            for second in (1.5, 3, 8)
            for share in (0.1, 0.4)
        ]

    def times(self, values: Values) -> tuple[float, float, float]:
        first, second = values["time"], values["second_time"] * _APART
        return min(first, second), max(first, second), second + values["share"] * (first - second)


class RiseThenDecay(Family):
    """Two exponentials in series. It is only ever a rival, since a rise may be the sample's or a filter's."""

    name = "rise_then_decay"

    def bounds(self, times: tuple[float, float]) -> Bounds:
        return {"time": times, "second_time": times}

    def starts(self, scale: float) -> list[Values]:
        return [{"time": scale * first, "second_time": scale * 0.8} for first in (0.15, 0.5)]

    def times(self, values: Values) -> tuple[float, float, float]:
        fast, slow = sorted((values["time"], values["second_time"] * _APART))
        return fast, slow, 0.0


@dataclass(frozen=True)
class MeasuredTail(OneTime):
    """Two times, where the creep after slips gave the `share` that follows over the `slow` one."""

    name, words, reported, finding = TwoTimes.name, TwoTimes.words, TwoTimes.reported, TwoTimes.finding

    share: float
    slow: float

    def times(self, values: Values) -> tuple[float, float, float]:
        return values["time"], self.slow, (1 - self.share) * self.slow


FAMILIES: dict[str, Family] = {family.name: family for family in (OneTime(), TwoTimes())}
"""Those that a user can ask for."""


def response_names() -> list[str]:
    """What `response_model` takes besides "auto"."""
    return [name + ending for ending in ("", WITH_RINGING) for name in FAMILIES]


def family_named(name: str) -> Family:
    """The sample's part of one of `response_names`."""
    return FAMILIES[name.removesuffix(WITH_RINGING)]


def name_in_words(name: str) -> str:
    return name.replace(WITH_RINGING, ", with ringing").replace("_", " ")
