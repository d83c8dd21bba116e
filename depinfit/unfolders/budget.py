"""The systematic errors of an unfolding, each under the name of its source. Lags are in samples.

The campaigns that are named here are parts of `python -m synthetic.accuracy`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.unfolders import forward
from depinfit.unfolders.averaging import Contributions
from depinfit.unfolders.guide import Guide
from depinfit.unfolders.problem import Cusp, Problem
from depinfit.unfolders.ringing import hidden_share

# Equally reasonable factors on the range of the fit and on the length of the model. For a real response they
# move τ over the values that other methods give (campaign `ou`).
_RANGE_FACTORS, _LENGTH_FACTORS = (0.6, 1.5), (0.5,)
# Δ itself drifts at first order in v, so even a perfect unfolding overshoots Δ(0). On Ornstein-Uhlenbeck
# dynamics it does so by 0.3 to 0.5 of the correction (campaign `ou`).
OVERSHOOT = 0.5
TIME_DRIFT = 2.0
"""The drive feeds a slip while it lasts, which lengthens τ by so many times τv/ρ (campaign `ou`)."""
# A runaway fit has no τv/ρ to judge the drift by. Its slope and τ come from the outer curve, which is off by
# about this share. Beyond τv = ρ/3 it can be three times that, so `too_fast` calls both rough
# (campaign `budget`).
_RUNAWAY = 0.5
# A cusp that is less steep than the measured curve cannot be right, so all of its slope is in doubt. That is
# a floor: with a given τ that is far too short, the offset reaches five times it (campaign `budget`).
_DOUBT = 1.0

VariedFits = Mapping[str, Sequence[tuple[Problem, Cusp]]]
"""Fits under other reasonable choices, by the source of error that they stand for."""


def _varied_problems(guide: Guide, *, of_model: bool) -> dict[str, list[Problem]]:
    problem = guide.problem
    varied = {"fit": [replace(problem, range_factor=factor) for factor in _RANGE_FACTORS]}
    if of_model:
        varied["fit"] += [replace(problem, length_factor=factor) for factor in _LENGTH_FACTORS]
    if problem.other_response is not None:
        rounding, kernel = problem.other_response
        varied["response"] = [replace(problem, rounding=rounding, kernel=kernel)]
    if problem.noise_doubt is not None:
        profile = replace(problem.profile, rows=problem.profile.rows - problem.noise_doubt)
        varied["noise"] = [replace(problem, profile=profile)]
    return varied


def varied_fits(guide: Guide, method: Callable[[Problem, Cusp], Cusp]) -> VariedFits:
    """A fit that ran away is compared only with others that did."""
    varied: dict[str, Sequence[tuple[Problem, Cusp]]] = {}
    if guide.average and method is forward.fit:
        return varied
    for source, problems in _varied_problems(guide, of_model=method is forward.fit).items():
        fits = [(problem, method(problem, guide.cusp)) for problem in problems]
        varied[source] = [(problem, cusp) for problem, cusp in fits if cusp.runaway or not guide.cusp.runaway]
    return varied


@dataclass(frozen=True, eq=False)
class Systematics:
    """Of the `cusp` that a method fitted, whose `height` is Δ(0)."""

    guide: Guide
    cusp: Cusp
    height: float
    varied: VariedFits

    def _shifts(self, value: Callable[[Problem, Cusp], Floats]) -> dict[str, Any]:
        """The largest change of a value under the variations of each source."""
        chosen = value(self.guide.problem, self.cusp)[0]
        return {
            source: np.max([np.abs(value(*fit)[0] - chosen) for fit in fits], axis=0)
            for source, fits in self.varied.items()
            if fits
        }

    def _in_proportion(self, value: float, drift: float) -> Contributions:
        """The slope and the times drift at first order in v, by up to `drift` times τv/ρ (campaign `ou`)."""
        if self.guide.cusp.runaway:
            return {"runaway": _RUNAWAY * value}
        return {
            "speed": drift * float(self.cusp.rounding[0] * self.cusp.slope[0] / self.height) * value,
            "view": self._view * value,
        }

    @property
    def _time_drift(self) -> float:
        """A slip that is one exponential has no duration for the drive to lengthen."""
        return 1 + (TIME_DRIFT - 1) * (self.guide.average.inexact if self.guide.average else 0.0)

    def _of_average(self, outcome: str) -> Contributions:
        """What the families, the fit ranges and the corrections leave open."""
        return self.guide.average.errors[outcome] if self.guide.average else {}

    def _with_hidden(self, outcome: str, value: float) -> Contributions:
        """The same, with what a ringing sensor may hide of the cusp. The times trade against the slope."""
        errors = self._of_average(outcome)
        return {**errors, "ringing": math.hypot(errors.get("ringing", 0.0), self._hidden * value)}

    @cached_property
    def _hidden(self) -> float:
        return hidden_share(self.guide.problem, self.guide.cusp)

    @property
    def _gain(self) -> float:
        """Δ goes with the square of a coil's gain."""
        return 2 * self.guide.correlators.record.gain_uncertainty

    @property
    def _view(self) -> float:
        """The share that the correction for a narrow view of a front may have missed."""
        view = self.guide.correlators.record.view
        return view.doubt if view else 0.0

    def of_curve(self, delta: Callable[[Cusp], Floats]) -> dict[str, Floats]:
        """At each lag, where `delta` gives the rows of the unfolded curve."""
        profile, variance = self.guide.correlators.profile, self.guide.correlators.variance
        falloff = np.exp(-profile.lags[: self.guide.correlators.n_lags] / profile.length)
        return {
            **{source: size * falloff for source, size in self._of_average("gap").items()},
            **self._shifts(lambda _, cusp: delta(cusp)),
            "speed": OVERSHOOT * self.cusp.correction[0, 0] * falloff,
            "baseline": self._gain * delta(self.cusp)[0],
            "view": self._view * delta(self.cusp)[0],
            **{source: np.full(len(falloff), size) for source, size in variance.contributions.items()},
        }

    def of_slope(self) -> Contributions:
        slope = float(self.cusp.slope[0])
        too_flat = not self.guide.cusp.response and forward.falls_short(
            self.guide.problem.profile, self.guide.cusp
        )
        return {
            **self._with_hidden("slope", slope),
            **self._shifts(lambda _, cusp: cusp.slope),
            **self._in_proportion(slope, 1.0),
            "baseline": self._gain * slope,
            "misfit": _DOUBT * slope * too_flat,
        }

    def of_noise(self) -> Contributions:
        return self._of_average("noise") if self.guide.problem.noise is None else {}

    def of_rounding(self) -> Contributions:
        fitted = self.guide.problem.rounding is None
        drift = self._in_proportion(float(self.guide.cusp.rounding[0]), self._time_drift) if fitted else {}
        averaged = self._with_hidden("tau", float(self.guide.cusp.rounding[0]))
        return {**averaged, **self._shifts(lambda _, cusp: cusp.rounding), **drift}

    def of_tilde(self, tilde: float) -> Contributions:
        """Of the vτ̃ of the average."""
        return {**self._with_hidden("tau_tilde", tilde), **self._in_proportion(tilde, self._time_drift)}

    def of_width(self, width: Callable[[Problem], Floats]) -> Contributions:
        """Of vτ̃, whose rows `width` gives."""
        return {
            **self._shifts(lambda problem, _: width(problem)),
            **self._in_proportion(float(width(self.guide.problem)[0]), self._time_drift),
        }
