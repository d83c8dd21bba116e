"""Choosing the family of the response. Times are in samples.

One exponential is kept unless the data need more. A richer family must gain enough σ of the block errors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from depinfit.estimators.diagnostics import SHORT_RECORD
from depinfit.results.correlators import Correlators
from depinfit.unfolders.families import Family
from depinfit.unfolders.family_fit import FamilyFit, Fitter, gain_in_sigmas
from depinfit.unfolders.problem import Cusp, Problem, ResponseFit

# The rms misfit of the slope, as a share of it, up to which a response needs no rise or ringing, however
# long the record. Ornstein-Uhlenbeck dynamics reach 0.005, and their τ is within its `speed` and `fit` errors
# (`python -m synthetic benches`).
_TOLERANCE = 0.006
# The model of the cusp itself leaves up to 0.0011 of the slope, on exactly folded DPM and exponential shapes.
# A record of 10⁵ correlation lengths resolves that, and a tail would soak it up.
_OWN_MISFIT = 0.002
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
    """The chosen `fit`, unless it is one exponential, and the `rivals` that the data cannot rule out.

    `gain` is by how many σ it beats one exponential. `misfit` is the share of the slope that no family
    explains, if that is beyond chance and tolerance. A `gradual` response rises first, as behind a filter.
    """

    fitter: Fitter | None = None
    fit: FamilyFit | None = None
    rivals: Sequence[FamilyFit] = ()
    gain: float = 0.0
    misfit: float = 0.0
    gradual: bool = False

    def posed(self, problem: Problem, fit: FamilyFit, family: Family | None = None) -> Problem:
        assert self.fitter is not None
        return replace(
            problem, response=ResponseFit(family or fit.family, fit.parameters[0], self.fitter.rounding)
        )


def with_tail(family: Family, share: float, time: float) -> Family:
    return replace(family, second="tail", tail=(time, (1 - share) * time))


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


def _cost(fit: FamilyFit) -> float:
    return float(np.sum(fit.residuals[0] ** 2))


def _richer(fitter: Fitter, fit: FamilyFit, may_ring: bool) -> list[FamilyFit]:
    """The fits that have one part more. A tail moves τ far more than the curve, so a hint is enough."""
    family, misfits = fit.family, _misfits(fitter, fit, _WORTH_TRYING)
    tailed = not family.second and (
        misfits or (fitter.scatter(fit) > _OWN_MISFIT and fitter.hints_at_tail(fit))
    )
    families = [replace(family, second="sum")] if tailed else []
    if misfits and not family.second:
        families.append(replace(family, second="series"))
    if misfits and may_ring and not family.rings:
        families.append(replace(family, rings=True))
    return [found for own in families if (found := fitter.search(own, fit)).is_inside]


def _forced(fitter: Fitter, name: str, plain: Family, tailed: Family) -> Choice:
    fit = fitter.search(replace(plain, rings=name.endswith("ringing") and not plain.sensor[0]))
    if name.startswith("two"):
        fit = fitter.search(replace(tailed, second=tailed.second or "sum", rings=fit.family.rings), fit)
    chosen = None if fit.family == Family() else fit
    return Choice(fitter, chosen, gain=gain_in_sigmas(fitter.search(plain), fit))


def choose_response(problem: Problem, guide: Cusp, correlators: Correlators, wanted: str) -> Choice:
    """`guide` is the fit of one exponential. `wanted` is the name of a family, or "auto"."""
    scale = max(float(guide.rounding[0]), problem.profile.scales.steepest / 3.5)
    fitter = Fitter(problem, min(scale, problem.profile.length / 4))
    findings, tail = correlators.record.findings, correlators.tail
    if len(fitter.slopes.w) < 12 and not findings.ringing:
        return Choice()
    plain = Family(sensor=findings.ringing.damped) if findings.ringing else Family()
    tailed = with_tail(plain, tail.share[0], tail.time[0]) if tail else plain
    if wanted != "auto":
        return _forced(fitter, wanted, plain, tailed)
    single = fitter.search(plain)
    best, gradual, harmless = fitter.search(tailed) if tail else single, None, False
    rivals: list[FamilyFit] = []
    contradicted = _misfits(fitter, best, _UNEXPLAINED) and not _misfits(fitter, single, _WORTH_TRYING)
    if tail and (contradicted or not (tail.is_certain or gain_in_sigmas(single, best) > _OPEN)):
        best, rivals = single, [best]
    may_ring = findings.may_ring and not findings.ringing
    # In a short record a few large events make any shape, and the block errors do not show it.
    while problem.profile.n_lengths >= SHORT_RECORD and (richer := _richer(fitter, best, may_ring)):
        leader = min(richer, key=_cost)
        if gain_in_sigmas(best, leader) < _TAKEN:
            rivals += [fit for fit in richer if gain_in_sigmas(best, fit) > _OPEN]
            break
        if harmless := not _matters(best, leader):
            break
        rivals = [fit for fit in richer if fit is not leader and gain_in_sigmas(fit, leader) < _OPEN]
        if leader.family.second == "series":
            # A rise may be the sample's or a filter's. The best exponential lies between those two readings.
            rivals, gradual = [*rivals, leader], leader
            break
        best = leader
    last = leader if harmless else gradual or best
    misfit = fitter.misfit(last)[0] if _misfits(fitter, last, _UNEXPLAINED) else 0.0
    chosen = None if best.family == Family() else best
    return Choice(fitter, chosen, rivals, gain_in_sigmas(single, best), misfit, gradual is not None)
