"""Binned curves and power laws, the parts of the statistics of avalanches."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.results.storage.forms import QUANTITY, TUPLE, by_name, stored_form

# Enough to show a cutoff, and few enough to fill with some hundred events.
_BINS_PER_DECADE = 6
# Many events can reject the nearest simple law, and still span too little for an exponent.
_REJECTED = 0.01


def log_edges(low: float, high: float, *, whole: bool = False) -> Floats:
    """For whole numbers the edges lie between them, or some bins would hold one more than their share."""
    edges = np.geomspace(low, high * 1.001, 2 + int(_BINS_PER_DECADE * np.log10(high / low)))
    return np.unique(np.ceil(edges)) - 0.5 if whole else edges


@dataclass(frozen=True, eq=False)
class Curve:
    """Points with their 1σ errors."""

    x: Floats
    y: Floats
    error: Floats

    def scaled(self, x: float, y: float) -> Curve:
        return Curve(self.x * x, self.y * y, self.error * y)


@dataclass(frozen=True)
class PowerLaw:
    """A fit to the `count` values from `lower` to `upper`. `cutoff` is None when none is seen."""

    exponent: Quantity
    cutoff: float | None
    lower: float
    upper: float
    count: int


@dataclass(frozen=True)
class Law:
    """What the `count` sizes or durations from `lower` on follow.

    `name` is "power law", "exponential", "lognormal", "peaked" or "no scaling range". For "exponential" and
    "lognormal", `ratios` has the logarithm of the likelihood ratio of a power law with an exponential cutoff
    against that law, and its p-value. A positive ratio with a small p-value rejects that law.
    """

    name: str
    lower: float
    count: int
    cutoff: Quantity | None
    ratios: Mapping[str, tuple[float, float]]

    def describe(self) -> str:
        def stated(p: float) -> str:
            return f"p = {amount(p, digits=1)}" if p else "p < 10⁻³⁰⁰"

        tests = (
            f"{ratio:+.1f} against the {other} ({stated(p)})".replace("-", "−")
            for other, (ratio, p) in self.ratios.items()
        )
        gain, chance = self.ratios.get(self.name, (0.0, 1.0))
        name = self.name + ", though only roughly" * (gain > 0 and chance < _REJECTED)
        return f"{name}. The log-likelihood ratio of a power law with a cutoff is {' and '.join(tests)}."


@dataclass(frozen=True, eq=False)
class Pulses:
    """The mean `velocity` over the course of `counts` events of each duration, and its `skewness`."""

    counts: Floats
    velocity: Floats
    error: Floats
    skewness: Curve


def cumulative(values: Floats) -> Curve:
    """The share of the values that reach each of up to some hundred of them."""
    ordered = np.sort(values[values > 0])
    ranks = np.unique(np.geomspace(1, max(len(ordered), 1), 200).round().astype(int))[: len(ordered)]
    x = np.unique(ordered[-ranks])
    share = 1 - np.searchsorted(ordered, x) / max(len(ordered), 1)
    return Curve(x, share, np.sqrt(share * (1 - share) / max(len(ordered), 1)))


CURVE = stored_form(Curve, "x y error")
POWER_LAW = stored_form(PowerLaw, "cutoff lower upper count", exponent=QUANTITY)
LAW = stored_form(Law, "name lower count", cutoff=QUANTITY, ratios=by_name(TUPLE))
PULSES = stored_form(Pulses, "counts velocity error", skewness=CURVE)
