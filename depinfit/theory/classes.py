"""The universality classes of depinning, and what each predicts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

REGIONS_PER_RATIO = 6 / math.pi**2
"""Times ρ/S_m, this counts the regions that move independently. It is exact for particles of the DPM."""

CROSSOVER = (1.3, 1.5)
"""The most regions that a particle shows, and the fewest of an interface. In between it may be either."""

# How far the effective exponents of finite systems lie from the asymptotic ones. Those of time converge
# more slowly, and rest on a z that is less well known.
_STATIC_SPREAD, _DYNAMIC_SPREAD = 0.05, 0.1


@dataclass(frozen=True)
class Prediction:
    """The `ranges` in which the members of a class lie, and how that reads in a table."""

    words: str
    ranges: tuple[tuple[float, float], ...]

    def allows(self, low: float, high: float) -> bool:
        """Whether some member has a value from `low` to `high`."""
        return any(low <= last and first <= high for first, last in self.ranges)

    def overlaps(self, other: Prediction) -> bool:
        return any(self.allows(*each) for each in other.ranges)


@dataclass(frozen=True)
class UniversalityClass:
    """The `label` that people read, and the `predictions` by signature. An absent one may be anything."""

    label: str
    predictions: Mapping[str, Prediction]


def _between(low: float, high: float) -> Prediction:
    return Prediction(f"{low:g} to {high:g}" if high < math.inf else f"over {low:g}", ((low, high),))


def _near(spread: float, *values: float) -> Prediction:
    words = " or ".join(f"{value:g}" for value in values)
    return Prediction(words, tuple((value - spread, value + spread) for value in values))


def _exponents(size: float, duration: float, gamma: float) -> dict[str, Prediction]:
    return {
        "size_exponent": _near(_STATIC_SPREAD, size),
        "duration_exponent": _near(_DYNAMIC_SPREAD, duration),
        **dict.fromkeys(("mean_size_exponent", "spectrum_exponent"), _near(_DYNAMIC_SPREAD, gamma)),
    }


def _interface(dimension: int, order: int, zeta: float, z: float) -> dict[str, Prediction]:
    """For an elastic force of that `order` in q, by the relations of arXiv:0904.1123 and 1407.7353."""
    size = dimension + zeta
    exponents = (2 - order / size, 1 + (size - order) / z, size / z)
    return {
        "levels_off": _LEVELS_OFF,
        "regions": _MANY,
        **_exponents(*(round(exponent, 2) for exponent in exponents)),
        # From below the 1-loop 2/3 up to the DPM, to which a small interface crosses over.
        "shape_ratio": _between(0.6, 0.85),
        "zeta": _near(_STATIC_SPREAD, zeta),
    }


_LEVELS_OFF, _MANY = Prediction("yes", ((1, 1),)), _between(CROSSOVER[1], math.inf)
_ONE = (0.8, CROSSOVER[0])
# Where the disorder's own correlator shows through, Δ is anything from the 1-loop shape to an exponential.
_ANY_KNOWN_SHAPE = _between(0.6, 1)
# No power law, or the logarithm of the upper critical dimension, which passes for a small exponent.
_FLAT = Prediction("not rough", ((-math.inf, 0.2),))

CLASSES = MappingProxyType(
    {
        # Far below S_m its sizes mirror the disorder, so no exponent excludes it.
        "particle": UniversalityClass(
            "a single particle",
            {"levels_off": _LEVELS_OFF, "regions": _between(*_ONE), "shape_ratio": _ANY_KNOWN_SHAPE},
        ),
        "independent_particles": UniversalityClass(
            "several independent particles",
            {
                "levels_off": _LEVELS_OFF,
                "regions": _between(2 * _ONE[0], math.inf),
                # A force that is Brownian over short distances gives 3/2 far below S_m.
                "size_exponent": _near(_STATIC_SPREAD, 0, 1.5),
                "shape_ratio": _ANY_KNOWN_SHAPE,
                "zeta": _FLAT,
            },
        ),
        "abbm": UniversalityClass(
            "the ABBM model",
            {
                "levels_off": Prediction("never", ((0, 0),)),
                "regions": Prediction("unbounded", ((math.inf, math.inf),)),
                **_exponents(1.5, 2, 2),
            },
        ),
        "mean_field": UniversalityClass(
            "a mean-field wall",
            {
                "levels_off": _LEVELS_OFF,
                "regions": _MANY,
                **_exponents(1.5, 2, 2),
                "shape_ratio": _ANY_KNOWN_SHAPE,
                "zeta": _FLAT,
            },
        ),
        "short_range_wall": UniversalityClass("a short-range wall", _interface(2, 2, 0.75, 1.56)),
        "long_range_line": UniversalityClass("a long-range line", _interface(1, 1, 0.39, 0.77)),
        "short_range_line": UniversalityClass("a short-range line", _interface(1, 2, 1.25, 1.43)),
    }
)
"""`result.universality`, its table and its prose all read this."""
