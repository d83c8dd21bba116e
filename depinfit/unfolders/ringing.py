"""All that the unfolders know of a sensor that rings. Times are in samples.

Strong ringing is measured after slips, and damped in the samples before they are correlated. The fit then
divides out the damped sensor, which is known. Weaker ringing is fitted along with the sample's response.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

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
# The share by which the slips themselves shift a measured period. They shift a decay five times more.
_MISTUNED = 0.01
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

    def response(self, time: float) -> ResponseModel:
        return ResponseModel(time, period=self.period, decay=self.decay)


def miscorrected(response: ResponseModel, ringing: Ringing) -> Iterator[ResponseModel]:
    """What the damping would have left, had the period or the decay been off by its error."""

    def times(period: float, decay: float) -> Any:
        return tuple(1 / (1 / decay + sign * 2j * math.pi / period) for sign in (1, -1))

    period, decay = ringing.period, ringing.decay
    longer = (
        math.hypot(ringing.period_error, _MISTUNED * period),
        math.hypot(ringing.decay_error, 5 * _MISTUNED * decay),
    )
    for true in ((period + longer[0], decay), (period, decay + longer[1])):
        yield replace(response, poles=times(*true), zeros=times(period, decay))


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
