"""Choosing the family of the response. Times are in samples.

One exponential is kept unless the data need more. A richer family must gain enough σ of the block errors.
All gates are here, and the rest of the package sees only the `Choice`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from depinfit.core.jackknife import jackknife_error
from depinfit.core.response_families import (
    WITH_RINGING,
    MeasuredTail,
    OneTime,
    RiseThenDecay,
    TwoTimes,
    family_named,
)
from depinfit.estimators.diagnostics import SHORT_RECORD
from depinfit.results.correlators import Correlators
from depinfit.unfolders.family_fit import FamilyFit, Fitter
from depinfit.unfolders.problem import ONE_EXPONENTIAL, Cusp, Problem, ResponseForm
from depinfit.unfolders.ringing import Sensor

# The rms misfit of the slope, as a share of it, up to which a response needs no rise or ringing, however
# long the record. Ornstein-Uhlenbeck dynamics reach 0.005, and their τ is within its `speed` and `fit` errors
# (`python -m synthetic benches`).
_TOLERANCE = 0.006
# The model of the cusp itself leaves up to 0.0011 of the slope, on exactly folded DPM and exponential shapes.
# A record of 10⁵ correlation lengths resolves that, and a tail would soak it up.
_MODEL_MISFIT = 0.002
# A family is taken above the first gain. Between the two the data cannot choose. Both allow for a search
# over periods and times, which gains 2σ on chance alone.
_TAKEN, _OPEN = 4.0, 3.0
# A part that moves neither τ nor the slope by this share is not worth a name.
_LEAST_CHANGE = 0.02
# Residuals of so many times those of chance make other families worth trying, or show that none fits. Rare
# large events, which the block errors miss, add the last number over the root of the record's length.
_WORTH_TRYING, _UNEXPLAINED, _FEW_EVENTS = 1.4, 2.2, 20.0


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen `fit` and its `cusp`, unless it is one exponential, and the `rivals` not ruled out.

    `gain` is by how many σ it beats one exponential. `misfit` is the share of the slope that no family
    explains, if that is beyond chance and tolerance. A `gradual` response rises first, as behind a filter.
    """

    fit: FamilyFit | None = None
    cusp: Cusp | None = None
    rivals: Sequence[FamilyFit] = ()
    gain: float = 0.0
    misfit: float = 0.0
    gradual: bool = False


def _gain(worse: FamilyFit, better: FamilyFit) -> float:
    """What one fit explains beyond another, in errors of the residuals along that very difference.

    The errors come from few blocks, so Student's t is turned into the σ of a normal law.
    """
    if better.cost >= worse.cost:
        return 0.0
    direction = worse.residuals[0] - better.residuals[0]
    along = worse.residuals @ direction
    t = along[0] / (math.hypot(jackknife_error(along), worse.doubt @ direction) or 1e-300)
    return float(-special.ndtri(max(special.stdtr(len(along) - 2, -t), 1e-300)))


def _misfits(fitter: Fitter, fit: FamilyFit, times_chance: float) -> bool:
    share, over_chance = fitter.misfit(fit)
    lengths = fitter.problem.profile.n_lengths
    return (
        lengths >= SHORT_RECORD
        and share > _TOLERANCE
        and over_chance > times_chance + _FEW_EVENTS / lengths**0.5
    )


def _matters(fit: FamilyFit, richer: FamilyFit) -> bool:
    ratios = [richer.response.tau / fit.response.tau, richer.coefficients[0, 0] / fit.coefficients[0, 0]]
    return bool(np.abs(np.subtract(ratios, 1)).max() > _LEAST_CHANGE)


def _richer(fitter: Fitter, fit: FamilyFit, may_ring: bool) -> list[FamilyFit]:
    """The fits that have one part more. A tail moves τ far more than the curve, so a hint is enough."""
    form, misfits, forms = fit.form, _misfits(fitter, fit, _WORTH_TRYING), []
    if form.family == OneTime():
        if misfits or (fitter.scatter(fit) > _MODEL_MISFIT and fitter.hints_at_tail(fit)):
            forms.append(replace(form, family=TwoTimes()))
        if misfits:
            forms.append(replace(form, family=RiseThenDecay()))
    if misfits and may_ring and not form.sensor.rings:
        forms.append(replace(form, sensor=Sensor(is_fitted=True)))
    return [richer for other in forms if (richer := fitter.search(other, fit)).is_inside]


def _chosen(fitter: Fitter, fit: FamilyFit, single: FamilyFit) -> Choice:
    return Choice() if fit.form == ONE_EXPONENTIAL else Choice(fit, fitter.cusp(fit), gain=_gain(single, fit))


def _as_asked(fitter: Fitter, name: str, single: FamilyFit, tail: MeasuredTail | None) -> FamilyFit:
    fit, family = single, family_named(name)
    if name.endswith(WITH_RINGING) and not fit.form.sensor.rings:
        fit = fitter.search(replace(fit.form, sensor=Sensor(is_fitted=True)))
    if family == fit.form.family:
        return fit
    return fitter.search(replace(fit.form, family=tail if tail and family == TwoTimes() else family), fit)


def choose_response(problem: Problem, guide: Cusp, correlators: Correlators, wanted: str) -> Choice:
    """`guide` is the fit of one exponential. `wanted` is the name of a family, or "auto"."""
    scale = max(float(guide.rounding[0]), problem.profile.scales.steepest / 3.5)
    fitter = Fitter(problem, min(scale, problem.profile.length / 4))
    findings, tail = correlators.record.findings, correlators.tail
    if len(fitter.slopes.w) < 12 and not findings.ringing:
        return Choice()
    single = fitter.search(ResponseForm(OneTime(), Sensor.after_damping(findings.ringing)))
    tailed = MeasuredTail(tail.share[0], tail.time[0]) if tail else None
    if wanted != "auto":
        return _chosen(fitter, _as_asked(fitter, wanted, single, tailed), single)
    best = fitter.search(replace(single.form, family=tailed)) if tailed else single
    gradual, harmless = None, False
    rivals: list[FamilyFit] = []
    contradicted = _misfits(fitter, best, _UNEXPLAINED) and not _misfits(fitter, single, _WORTH_TRYING)
    if tail and (contradicted or not (tail.is_certain or _gain(single, best) > _OPEN)):
        best, rivals = single, [best]
    # In a short record a few large events make any shape, and the block errors do not show it.
    while problem.profile.n_lengths >= SHORT_RECORD and (richer := _richer(fitter, best, findings.may_ring)):
        leader = min(richer, key=lambda fit: fit.cost)
        if _gain(best, leader) < _TAKEN:
            rivals += [fit for fit in richer if _gain(best, fit) > _OPEN]
            break
        if harmless := not _matters(best, leader):
            break
        rivals = [fit for fit in richer if fit is not leader and _gain(fit, leader) < _OPEN]
        if leader.form.family == RiseThenDecay():
            # A rise may be the sample's or a filter's. The best exponential lies between those two readings.
            rivals, gradual = [*rivals, leader], leader
            break
        best = leader
    last = leader if harmless else gradual or best
    misfit = fitter.misfit(last)[0] if _misfits(fitter, last, _UNEXPLAINED) else 0.0
    return replace(_chosen(fitter, best, single), rivals=rivals, misfit=misfit, gradual=gradual is not None)
