"""The fit of the response: all families and fit ranges, averaged by their evidence. Times are in samples.

No family is chosen. Each counts by how well it explains the data, less what its freedom costs, and what they
leave open is part of the error. So results change smoothly with the data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from depinfit.core.arrays import Floats
from depinfit.core.creep import Creep
from depinfit.core.facts import Findings
from depinfit.core.jackknife import jackknife_error
from depinfit.core.response_families import (
    FAMILIES,
    WITH_RINGING,
    Family,
    OneTime,
    Prior,
    Values,
    family_named,
)
from depinfit.core.response_model import ResponseModel
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.variogram import interpolate_rows
from depinfit.results.correlators import Correlators
from depinfit.results.distributions import Curve
from depinfit.unfolders.candidate import Candidate, Fit, Fitter
from depinfit.unfolders.evidence import FLOOR, MIXTURES, USUAL_VARIANT, Evidence, gather, swells
from depinfit.unfolders.problem import Cusp, Problem
from depinfit.unfolders.ringing import Sensor

# The chance of a sensor that rings too faintly for conditioning to have seen it.
_FAINT_RINGING = 0.01
# The chance that ringing which it has seen is not that of a sensor through which the whole signal passes.
_BYPASSED = 0.1
# Below this quality a sensor hardly overshoots, and stands in for the shape of the response itself.
_OVERSHOOTS = 2.5
# In correlation lengths. In the variogram alone, a slower time trades against the shape of Δ.
_SLOWEST = 0.4
# A fit with less of the weight is not worth its time.
_NEGLIGIBLE = 1e-3
# With less of the weight, a family counts as ruled out.
_RULED_OUT = 0.05
# As a share of the slope: a misfit beyond chance that is worth a warning.
_TOLERANCE = 0.015
# The degrees of freedom of Student's t. Fits that hold under a sixth of the weight then have a bounded say.
_TAILS = 5.0
# A guide whose slope is off by this share misjudges the bends by as much.
_FAR_OFF = 0.15
_OUTCOMES = ("tau", "tau_tilde", "slope", "gap", "noise")

Contributions = dict[str, float]


@dataclass(frozen=True, eq=False)
class Average:
    """The averaged `cusp`, and for each of `_OUTCOMES` its systematic `errors` by source.

    `weights` are those of the families. The simplest `family` that is not ruled out has the `response`, and
    `parameters` has rows of its reported values, and their systematic errors. `rise` has rows of the share
    by which the variogram at half of τ̃ falls short of an exponential response's, and `inexact` is the
    weight of slips that have dynamics of their own. `misfit` is the share of the slope that no family
    explains.
    """

    cusp: Cusp
    errors: Mapping[str, Contributions]
    weights: Mapping[str, float]
    family: str
    response: ResponseModel
    parameters: Mapping[str, tuple[Floats, float]]
    residuals: Curve
    rise: Floats
    inexact: float
    misfit: float


def _visibility(family: Family, prior: Prior, creep: Creep | None, length: float) -> float:
    """From 0 to 1. A tail that neither statistic could show gets no weight from its prior alone."""
    share, slow = family.tail({name: usual for name, (usual, _) in prior.parameters.items()})
    if not (share and (prior.needs_creep or slow > _SLOWEST * length)):
        return 1.0
    return min(float(np.sum(creep.expected(share, slow) ** 2)) / SIGNIFICANT**2, 1.0) ** 2 if creep else 0.0


def _fits(fitter: Fitter, scale: float, length: float, findings: Findings, wanted: str) -> Iterator[Fit]:
    known = Sensor.after_damping(findings.ringing)
    automatic = [family for family in FAMILIES.values() if family.is_automatic]
    candidates = [
        Candidate(family, replace(prior, chance=prior.chance * seen), known, dict(prior.parameters))
        for family in (automatic if wanted == "auto" else [family_named(wanted)])
        for prior in family.priors(scale)
        if (seen := _visibility(family, prior, fitter.evidence.creep, length)) > _NEGLIGIBLE
        or (seen := float(wanted != "auto" and not prior.needs_creep))
    ]
    must_ring = wanted.endswith(WITH_RINGING) and not known.rings
    plain = [] if must_ring else [fitter.fit(candidate) for candidate in candidates]
    yield from plain
    if must_ring or known.rings or (wanted == "auto" and findings.may_ring):
        if known.rings:
            sensor, chance = replace(known, bypassed=findings.ringing), _BYPASSED
            starts = [{"time": share * scale} for share in (1.0, 0.5, 0.2, 0.05)]
            # Together with a second time, a bypass could imitate any ripple that the damping has left.
            candidates = [candidate for candidate in candidates if candidate.family.name == OneTime.name]
        else:
            sensor, chance = Sensor(is_fitted=True), _FAINT_RINGING
            starts = [{**start, "time": 0.8 * scale} for start in sensor.starts(scale, length)]
        for candidate in candidates:
            prior = replace(candidate.prior, chance=candidate.prior.chance * chance)
            fit = fitter.fit(
                Candidate(candidate.family, prior, sensor, {**prior.parameters, **sensor.priors(length)}),
                starts,
            )
            if sensor.is_fitted and not must_ring and fit.values["quality"] < _OVERSHOOTS:
                return
            yield fit
            starts = [{name: fit.values[name] for name in sensor.priors(length)}]
            if any(other.logarithms.max() > fit.logarithms.max() - math.log(_NEGLIGIBLE) for other in plain):
                return


def _mixed(
    fits: Sequence[Fit],
    weights: Floats,
    evidence: Evidence,
    outcome: Callable[[Fit, Values, Floats], Floats],
    bends: Floats,
) -> tuple[Floats, dict[str, Floats]]:
    """Rows of the mean of an `outcome`, and its errors by source. `bends` is its change with each
    of the first.
    """
    means = []
    squares: dict[str, Any] = dict.fromkeys(evidence.sources, 0.0)
    rows: Floats | float = 0.0
    for fit, shares in zip(fits, weights, strict=True):
        here, tangents = fit.tangents(partial(outcome, fit))
        own = len(tangents) + 1
        tangents = np.vstack([tangents, 0 * here, bends])
        shifts = fit.shifts[:, :, : len(tangents)]
        rows = rows + shares.sum() * here + np.tensordot(shares, shifts, 1) @ tangents
        means.append(here + shifts[:, 0] @ tangents)
        loose = np.tensordot(shares, (fit.loose[:, : len(tangents)].transpose(0, 2, 1) @ tangents) ** 2, 1)
        for source, part in evidence.sources.items():
            squares[source] += loose[own:][part].sum(axis=0)
        names = [*fit.values, *[""] * (own - len(fit.values))]
        for name, square in zip(names, loose, strict=False):
            squares["family" if name in ("", *fit.candidate.prior.parameters) else "ringing"] += square
    rows = np.asarray(rows)
    # The fits differ within one account of the sensor, and from one account to another.
    for sensor in dict.fromkeys(fit.candidate.sensor for fit in fits):
        alike = [index for index, fit in enumerate(fits) if fit.candidate.sensor == sensor]
        values, weight = np.array(means)[alike], weights[alike].sum()
        centre = np.tensordot(weights[alike], values, 2) / (weight or 1.0)
        squares["family"] += np.tensordot(weights[alike], (values - centre) ** 2, 2)
        squares["ringing"] += weight * (centre - rows[0]) ** 2 * (len(alike) < len(fits))
    return rows, {source: np.sqrt(square) for source, square in squares.items()}


def _near(problem: Problem, evidence: Evidence) -> Floats:
    """The lags at which what the fit leaves of the variogram is the variance of the noise."""
    return np.asarray(problem.profile.scales.start + np.arange(1.0 + min(int(evidence.quicker[0].fast), 32)))


def _averaged(
    problem: Problem, evidence: Evidence, fits: Sequence[Fit], weights: Floats
) -> tuple[Floats, dict[str, Floats], Floats]:
    """Rows and errors of the scalars, the coefficients and the variogram at some lags, and those lags."""
    model, near = problem.model, _near(problem, evidence)
    lags = np.unique(np.concatenate([[0.0], evidence.w, np.geomspace(1, evidence.w[-1], 100).round()]))
    sharp = model.sharp(lags)

    def of(response: ResponseModel, coefficients: Floats) -> Floats:
        scalars = [
            response.tau,
            response.tau * response.tilde_per_tau,
            coefficients[0],
            coefficients @ model.gap(response),
        ]
        correction = coefficients @ (model.folded(lags, response, sharp) - sharp) + scalars[3]
        at_noise = np.mean(coefficients @ model.folded(near, response))
        return np.concatenate([scalars, [at_noise, response.variance], coefficients, correction])

    quicker = np.array([of(response, evidence.rough) for response in evidence.quicker])
    # What the variogram gains within the boundary layer, it lacks less beyond it.
    gains, slope = swells(np.concatenate([[1e9], near, lags]), evidence.scale), evidence.slope
    whole, at_noise = gains[:, :1], gains[:, 1 : len(near) + 1].mean(axis=1, keepdims=True)
    scalars = np.hstack([whole * [-1, -1, 0, -slope], slope * at_noise, np.zeros((len(gains), 4))])
    bends = np.vstack([MIXTURES @ quicker, np.hstack([scalars, slope * (gains[:, -len(lags) :] - whole)])])
    rows, errors = _mixed(
        fits, weights, evidence, lambda fit, values, cusp: of(fit.candidate.response(values), cusp), bends
    )
    return rows, errors, lags


def _tempered(fits: Sequence[Fit], weights: Floats) -> Floats:
    """Weights that fit Student's t to the distribution of τ over all fits and variants.

    A long tail that is unlikely, but not ruled out, would otherwise set both the mean and the error.
    """
    means, variances = [], []
    for fit in fits:
        here, tangents = fit.tangents(partial(_time, fit))
        tangents = tangents[:, 0]
        rows = here + fit.shifts[:, :, : len(tangents)] @ tangents
        means.append(rows[:, 0])
        variances.append(
            jackknife_error(rows.T) ** 2 + np.sum((tangents @ fit.loose[:, : len(tangents)]) ** 2, axis=1)
        )
    times, own = np.array(means), np.array(variances)
    likeliest = np.unravel_index(np.argmax(weights), weights.shape)
    centre, spread, shares = times[likeliest], own[likeliest], weights
    for _ in range(30):
        shares = weights / (_TAILS + ((times - centre) ** 2 + own) / spread)
        shares /= shares.sum()
        centre = np.sum(shares * times)
        spread = np.sum(shares * ((times - centre) ** 2 + own))
    return shares


def _credited(fit: Fit) -> Floats:
    """The logarithms of its weights. A variant whose linear step takes away most of τ has left the fit."""
    here, tangents = fit.tangents(partial(_time, fit))
    change = fit.shifts[:, 0, : len(tangents)] @ tangents[:, 0] / here[0]
    return np.asarray(fit.logarithms + math.log(_NEGLIGIBLE**4) * (change < -0.8))


def _time(fit: Fit, values: Values, _: Floats) -> Floats:
    return np.array([fit.candidate.response(values).tau])


def _parameters(
    fit: Fit, weights: Floats, evidence: Evidence
) -> tuple[Values, dict[str, tuple[Floats, float]]]:
    """The fit's values, and rows and errors of those that it reports."""
    family, sensor = fit.candidate.family, fit.candidate.sensor

    def reported(values: Values) -> Values:
        ringing = zip(("ringing_period", "ringing_decay"), sensor.times(values), strict=True)
        own = {name: value for name, value in values.items() if name in fit.candidate.prior.parameters}
        return {**family.reported(own), **(dict(ringing) if sensor.is_fitted else {})}

    def outcome(_: Fit, values: Values, __: Floats) -> Floats:
        return np.log([*values.values(), *reported(values).values()])

    here = outcome(fit, fit.values, fit.coefficients)
    logarithms, errors = _mixed(
        [fit], weights[None] / weights.sum(), evidence, outcome, np.empty((0, len(here)))
    )
    changes = np.clip(logarithms[0] - here, -0.5, 0.5)
    values, sizes = np.exp(here) * (1 + changes), np.linalg.norm(list(errors.values()), axis=0)
    rows, count = values * (1 + logarithms - logarithms[0]), len(fit.values)
    return dict(zip(fit.values, values.tolist(), strict=False)), {
        name: (rows[:, index], float(values[index] * sizes[index]))
        for index, name in enumerate(reported(fit.values), start=count)
    }


def average(problem: Problem, guide: Cusp, correlators: Correlators, wanted: str) -> Average:
    """`guide` is a rough fit of one exponential. `wanted` is the name of a family, or "auto"."""
    profile, findings = problem.profile, correlators.record.findings
    # Under a strong tail the best exponential is the fast one, but the steepest lag still shows the layer.
    rough = max(float(guide.rounding[0]), 0.5)
    scale = max(
        min(
            float(np.clip(profile.scales.steepest / 5 * bool(profile.scales.decay), rough, 3 * rough)),
            profile.length / 4,
        ),
        0.5,
    )
    has_tail = wanted == "auto" or family_named(wanted).finding
    floor, variant = FLOOR, USUAL_VARIANT
    for attempt in range(2):
        evidence = gather(
            problem, guide, scale, floor, findings.ringing, correlators.creep if has_tail else None
        )
        fitter = Fitter(evidence, problem.model, variant)
        fits = list(_fits(fitter, scale, profile.length, findings, wanted))
        # What even the best fit leaves beyond chance is an error of all models, and they are fitted again.
        closest = min(fits, key=lambda fit: fit.left)
        floor = floor if attempt else evidence.floor_for(closest.residuals[: len(evidence.w) - 1])
        # So they are if the fit ends far from the guide, about which it is linear.
        likeliest = max(fits, key=lambda fit: fit.logarithms.max())
        variant = int(np.argmax(likeliest.logarithms))
        ended = likeliest.coefficients + likeliest.shifts[variant, 0, len(likeliest.values) :][:3]
        if attempt or (floor == FLOOR and abs(ended[0] / evidence.slope - 1) < _FAR_OFF):
            break
        guide = replace(guide, coefficients=ended[None]) if ended[0] > 0 else guide
    weights = special.softmax([_credited(fit) for fit in fits])
    by_name: dict[str, float] = {}
    for fit, weight in zip(fits, weights.sum(axis=1).tolist(), strict=True):
        by_name[fit.candidate.name] = by_name.get(fit.candidate.name, 0.0) + weight
    # The simplest family that is not ruled out gives its name. That moves no number.
    named = next(name for name, weight in by_name.items() if weight > _RULED_OUT)
    best = int(np.argmax(weights.sum(axis=1) * [fit.candidate.name == named for fit in fits]))
    counted = np.flatnonzero(weights.sum(axis=1) > _NEGLIGIBLE)
    shares = _tempered([fits[index] for index in counted], weights[counted] / weights[counted].sum())
    rows, errors, lags = _averaged(problem, evidence, [fits[index] for index in counted], shares)
    (tau, tilde, _, gap, at_noise, variance), coefficients, correction = rows.T[:6], rows[:, 6:9], rows[:, 9:]

    def folded(at: Floats) -> Floats:
        return np.asarray(
            interpolate_rows(lags, correction, at) - gap[:, None] + coefficients @ problem.model.sharp(at)
        )

    noise = (
        profile.at(_near(problem, evidence)).mean(axis=1) - at_noise
        if problem.noise is None
        else np.full(len(tau), problem.noise)
    )
    inside = interpolate_rows(lags, correction, problem.lags_up_to(evidence.w[-1]))
    values, parameters = _parameters(fits[best], weights[best], evidence)
    response = fits[best].candidate.response(values)
    is_plain = named == OneTime.name
    cusp = Cusp(
        tau,
        coefficients,
        noise,
        problem.join_outside(inside, np.sqrt(np.maximum(variance, 0)), evidence.w[-1]),
        problem.fit_range or (float(evidence.w[0]), float(shares.sum(axis=0) @ evidence.ranges)),
        response=None if is_plain else response,
        tilde=tilde,
        doubt=parameters["time"][1] if is_plain and floor <= _TOLERANCE else 0.0,
    )
    left = evidence.slopes - evidence.of(folded(evidence.w))
    chance = jackknife_error(left)
    early = np.abs(tilde[:1]) / 2 + 1e-9
    rise = 1 - folded(early)[:, 0] / (coefficients @ problem.model.folded(early, 2 * float(early[0])))[:, 0]
    return Average(
        cusp,
        {
            name: {source: float(size[index]) for source, size in errors.items()}
            for index, name in enumerate(_OUTCOMES)
        },
        by_name,
        named,
        response,
        parameters,
        Curve((evidence.w[1:] + evidence.w[:-1]) / 2, left[0], chance),
        rise,
        float(shares.sum(axis=0) @ (evidence.dynamics > 0)),
        floor if floor > _TOLERANCE else 0.0,
    )
