"""All that the unfolders know of a sensor that rings. Times are in samples.

Strong ringing is measured after slips, and damped in the samples before they are correlated. The fit then
divides out the damped sensor, which is known. Weaker ringing is fitted along with the sample's response.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from depinfit.core.facts import Ringing
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.core.response_families import Values
from depinfit.core.response_model import ResponseModel
from depinfit.core.warning_table import Warn

SPREADS = 3.0
"""How many spreads of its prior a parameter may lie from its typical value."""
# The quality is 2π decay/period. Three spreads below this, a sensor hardly overshoots, and cannot be told
# from the sample's own rise.
_QUALITY = (15.0, 0.77)
# Sampling cannot follow a period much nearer to two samples.
_SHORTEST_PERIOD = 2.5


@dataclass(frozen=True)
class Sensor:
    """Its ringing `is_fitted`, or has a known `period` and `decay` time. By default it does not ring."""

    is_fitted: bool = False
    period: float = 0.0
    decay: float = 0.0

    @classmethod
    def after_damping(cls, ringing: Ringing | None) -> Sensor:
        return cls(False, *ringing.damped) if ringing else cls()

    @property
    def rings(self) -> bool:
        return self.is_fitted or bool(self.period)

    def priors(self, length: float) -> dict[str, tuple[float, float]]:
        """As those of a family: any period that the samples show, up to the correlation `length`."""
        longest = max(length, 4.0)
        period = math.sqrt(_SHORTEST_PERIOD * longest), math.log(longest / _SHORTEST_PERIOD) / (2 * SPREADS)
        return {"period": period, "quality": _QUALITY} if self.is_fitted else {}

    def starts(self, scale: float, length: float) -> list[Values]:
        """The misfit has a valley for each period."""
        periods = np.geomspace(max(3, scale / 1.5), max(min(25 * scale, length), 4), 20)
        return [{"period": period, "quality": quality} for period in periods for quality in (3, 12)]

    def times(self, values: Values) -> tuple[float, float]:
        """The `period` and `decay` of a `ResponseModel`."""
        if self.is_fitted:
            return values["period"], values["period"] * values["quality"] / (2 * math.pi)
        return self.period, self.decay

    def within_errors(self, ringing: Ringing) -> Sensor:
        """What the damping would have left, had the measured `ringing` been off by its errors."""

        def variance(period: float, decay: float) -> float:
            return ResponseModel(0.0, period=period, decay=decay).variance

        # Near the cusp a sensor acts through its variance, and the filter took out that of the wrong one.
        wrong = variance(ringing.period + ringing.period_error, ringing.decay + ringing.decay_error)
        left = abs(wrong - variance(ringing.period, ringing.decay))
        factor = math.sqrt(1 + left / variance(self.period, self.decay))
        return Sensor(period=self.period * factor, decay=self.decay * factor)


def ringing_parameters(record: RecordInfo) -> dict[str, Quantity]:
    """As measured after slips, if it was."""
    if not (ringing := record.findings.ringing):
        return {}
    step, unit = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    return {
        "ringing_period": Quantity(ringing.period * step, ringing.period_error * step, unit=unit),
        "ringing_decay": Quantity(ringing.decay * step, ringing.decay_error * step, unit=unit),
    }


def ringing_note(record: RecordInfo, parameters: Mapping[str, Quantity], caveat: str) -> Note:
    period, decay = parameters["ringing_period"], parameters["ringing_decay"]
    return Warn.RINGING.note(
        f"The sensor rings at {amount(1 / period.value, record.frequency_unit)}, with a decay time of "
        f"{amount(decay.value, decay.unit)}. That was divided out of Δ, the slope and τ. {caveat} Damp or "
        "stiffen the sensor."
    )
