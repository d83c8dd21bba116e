"""All that the unfolders know of a sensor that rings. Times are in samples.

Strong ringing is measured after slips, and damped in the samples before they are correlated. The fit then
divides out the damped sensor, which is known. Weaker ringing is fitted along with the sample's response.

What follows the slips may as well be a side mode of the mount, or the sample's own echo. Most of the signal
then bypasses the resonance, and the damping has only distorted it. The fit weighs both cases.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from depinfit.core.facts import Ringing
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.core.response_families import Values
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.core.warning_table import Warn
from depinfit.unfolders.cusp_model import CuspModel
from depinfit.unfolders.least_squares import solve_rows
from depinfit.unfolders.problem import Cusp, Problem

SPREADS = 3.0
"""How many spreads of its prior a parameter may lie from its typical value."""
# The quality is 2π decay/period. Three spreads below this, a sensor hardly overshoots, and cannot be told
# from the sample's own rise.
_QUALITY = (15.0, 0.77)
# The share by which the slips themselves shift a measured period. They shift a decay five times more.
_MISTUNED = 0.01
# Sampling cannot follow a period much nearer to two samples.
_SHORTEST_PERIOD = 2.5
# In widths of the rounding: the lags that show whether Δ bends on that scale.
_HIDDEN_REACH = 12
# The share of the signal that bypasses a resonance, if any does: from a third to all of it.
_BYPASS = (0.55, 0.2)


@dataclass(frozen=True)
class _Bypassed(ResponseModel):
    """The damping leaves a pair of zeros, with these complex times, in what has bypassed the resonance."""

    notch: tuple[complex, ...] = ()

    def _leads(self) -> Any:
        return np.append(super()._leads(), self.notch if self.period else ())

    @property
    def variance(self) -> float:
        return float(np.real(np.sum(self._times() ** 2) - np.sum(self._leads() ** 2)))


def without_bypass(response: ResponseModel) -> ResponseModel:
    """The sample and the sensor, as a result keeps them."""
    return ResponseModel(**{field.name: getattr(response, field.name) for field in fields(ResponseModel)})


@dataclass(frozen=True)
class Sensor:
    """Its ringing `is_fitted`, or has a known `period` and `decay` time. By default it does not ring.

    Of a resonance that is `bypassed`, the share of the signal that escapes it is fitted.
    """

    is_fitted: bool = False
    period: float = 0.0
    decay: float = 0.0
    bypassed: Ringing | None = None

    @classmethod
    def after_damping(cls, ringing: Ringing | None) -> Sensor:
        return cls(False, *ringing.damped) if ringing else cls()

    @property
    def rings(self) -> bool:
        return self.is_fitted or bool(self.period)

    def priors(self, length: float) -> dict[str, tuple[float, float]]:
        """As those of a family: any period that the samples show, up to the correlation `length`."""
        if self.bypassed:
            return {"bypass": _BYPASS}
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

    def behind(self, sample: ResponseModel, values: Values) -> ResponseModel:
        """The response of the sample, as this sensor reads it."""
        period, decay = self.times(values)
        response = replace(sample, period=period, decay=decay)
        if self.bypassed is None:
            return response
        time, share = 1 / (1 / self.bypassed.decay + 2j * math.pi / self.bypassed.period), values["bypass"]
        notch = np.roots([1, -2 * share * time.real, share * abs(time) ** 2])
        return _Bypassed(**vars(response), notch=tuple(notch))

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


def hidden_share(problem: Problem, cusp: Cusp) -> float:
    """The share by which the slope may be off because the sensor hides the start of the cusp.

    The model of Δ bends over a correlation length, and is carried on through the lags that the sensor has
    smoothed. This is what the slope gains or loses, beyond chance, if Δ may bend within those lags too.
    """
    if (response := cusp.response) is None or not response.period:
        return 0.0
    blur = 2 / math.hypot(1 / response.decay, 2 * math.pi / response.period)
    width, profile = blur + response.tau, problem.profile
    first = max(profile.scales.start, 1)
    nodes = spread_nodes(profile.lags, first, min(first + _HIDDEN_REACH * width, profile.lags[-1]), 1.12)
    if len(nodes) < 6:
        return 0.0
    w = profile.lags[nodes].astype(float)
    terms = np.vstack([problem.model.folded(w, response)[:2], CuspModel(3 * width).folded(w, response)[:1]])
    design, slopes = (np.diff(curves) / np.sqrt(np.diff(w)) for curves in (terms, profile.rows[:, nodes]))
    change = (solve_rows(design, slopes) @ [1, 0, 1] - cusp.slope) / cusp.slope[0]
    beyond = math.sqrt(max(change[0] ** 2 - (2 * float(jackknife_error(change))) ** 2, 0.0))
    # The rest of the rounding is the sample's own, whose form has its own error.
    return beyond * blur / width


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
        f"The signal rings at {amount(1 / period.value, record.frequency_unit)} after slips, with a decay "
        f"time of {amount(decay.value, decay.unit)}. That was divided out of Δ, the slope and τ. {caveat} "
        "It may be a resonance of the sensor or its mount, or the sample's own motion. If the sensor rings "
        "alike when it is tapped, damp or stiffen it. If not, compare with ringing=False (--no-ringing)."
    )
