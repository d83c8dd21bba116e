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
from depinfit.core.jackknife import jackknife_error
from depinfit.core.response_families import FAMILIES, WITH_RINGING, OneTime, Values, family_named
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import interpolate_rows
from depinfit.results.correlators import Correlators
from depinfit.results.distributions import Curve
from depinfit.unfolders.candidate import Candidate, Fit, Fitter
from depinfit.unfolders.evidence import Evidence, gather
from depinfit.unfolders.problem import Cusp, Problem
from depinfit.unfolders.ringing import Sensor

# The chance of a sensor that rings too faintly for conditioning to have seen it.
_FAINT_RINGING = 0.01
# A fit with less of the weight is not worth its time.
_NEGLIGIBLE = 1e-3
# A misfit counts if chance would give it this seldom, and it reaches this share of the slope.
_UNEXPLAINED, _TOLERANCE = 1e-6, 0.01
_OUTCOMES = ("tau", "tau_tilde", "slope", "gap")

Contributions = dict[str, float]


@dataclass(frozen=True, eq=False)
class Average:
    """The averaged `cusp`, and for each of `_OUTCOMES` its systematic `errors` by source.

    `weights` are those of the families, and `best` is the likeliest fit of the likeliest one. `parameters`
    has rows of its reported values, and their systematic errors. `rise` has rows of the weight that the
    response lacks at short times. `misfit` is the share of the slope that no family explains.
    """

    cusp: Cusp
    errors: Mapping[str, Contributions]
    weights: Mapping[str, float]
    best: Fit
    parameters: Mapping[str, tuple[Floats, float]]
    residuals: Curve
    rise: Floats
    misfit: float


def _fits(
    fitter: Fitter, scale: float, length: float, known: Sensor, wanted: str, may_ring: bool
) -> Iterator[Fit]:
    automatic = [family for family in FAMILIES.values() if family.is_automatic]
    candidates = [
        Candidate(family, prior, known, dict(prior.parameters))
        for family in (automatic if wanted == "auto" else [family_named(wanted)])
        for prior in family.priors(scale)
        if fitter.evidence.creep or not prior.needs_creep
    ]
    must_ring = wanted.endswith(WITH_RINGING) and not known.rings
    plain = [] if must_ring else [fitter.fit(candidate) for candidate in candidates]
    yield from plain
    if must_ring or (wanted == "auto" and may_ring and not known.rings):
        sensor = Sensor(is_fitted=True)
        starts = [
            {**start, "time": time} for start in sensor.starts(scale, length) for time in (scale, scale / 2)
        ]
        for candidate in candidates:
            prior = replace(candidate.prior, chance=candidate.prior.chance * _FAINT_RINGING)
            fit = fitter.fit(
                Candidate(candidate.family, prior, sensor, {**prior.parameters, **sensor.priors(length)}),
                starts,
            )
            yield fit
            starts = [{name: fit.values[name] for name in ("period", "quality")}]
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
            squares[source] += loose[own:][part].sum(axis=0) + (source == "family") * loose[:own].sum(axis=0)
    rows = np.asarray(rows)
    squares["family"] += np.tensordot(weights, (np.array(means) - rows[0]) ** 2, 2)
    return rows, {source: np.sqrt(square) for source, square in squares.items()}


def _averaged(
    problem: Problem, evidence: Evidence, fits: Sequence[Fit], weights: Floats
) -> tuple[Floats, dict[str, Floats], Floats]:
    """Rows and errors of the scalars, the coefficients and the variogram at some lags, and those lags."""
    model = problem.model
    near = problem.profile.scales.start + np.arange(1.0 + min(int(evidence.quicker[0].fast), 32))
    lags = np.unique(np.concatenate([[0.0], near, evidence.w, np.geomspace(1, evidence.w[-1], 100).round()]))
    sharp = model.sharp(lags)

    def of(response: ResponseModel, coefficients: Floats) -> Floats:
        scalars = [
            response.tau,
            response.tau * response.tilde_per_tau,
            coefficients[0],
            coefficients @ model.gap(response),
        ]
        correction = coefficients @ (model.folded(lags, response, sharp) - sharp) + scalars[3]
        return np.concatenate([scalars, [response.variance], coefficients, correction])

    typical = weights.sum(axis=1) @ [fit.coefficients for fit in fits]
    quicker = np.array([of(response, typical) for response in evidence.quicker])
    rows, errors = _mixed(
        fits,
        weights,
        evidence,
        lambda fit, values, cusp: of(fit.candidate.response(values), cusp),
        quicker[:-1] - quicker[-1],
    )
    return rows, errors, lags


def _parameters(fit: Fit, weights: Floats, evidence: Evidence) -> dict[str, tuple[Floats, float]]:
    def reported(values: Values) -> Values:
        ringing = zip(("ringing_period", "ringing_decay"), fit.candidate.sensor.times(values), strict=True)
        own = {name: value for name, value in values.items() if name in fit.candidate.prior.parameters}
        return {
            **fit.candidate.family.reported(own),
            **(dict(ringing) if fit.candidate.sensor.is_fitted else {}),
        }

    names = list(reported(fit.values))
    rows, errors = _mixed(
        [fit],
        weights[None] / weights.sum(),
        evidence,
        lambda _, values, __: np.array([*reported(values).values()]),
        np.empty((0, len(names))),
    )
    sizes = np.linalg.norm(list(errors.values()), axis=0)
    return {name: (rows[:, index], float(sizes[index])) for index, name in enumerate(names)}


def average(problem: Problem, guide: Cusp, correlators: Correlators, wanted: str) -> Average:
    """`guide` is a rough fit of one exponential. `wanted` is the name of a family, or "auto"."""
    profile, findings = problem.profile, correlators.record.findings
    # Under a strong tail the best exponential is the fast one, but the steepest lag still shows the layer.
    rough = max(float(guide.rounding[0]), 0.5)
    scale = max(min(float(np.clip(profile.scales.steepest / 5, rough, 3 * rough)), profile.length / 4), 0.5)
    has_tail = wanted == "auto" or family_named(wanted).finding
    evidence = gather(problem, guide, scale, findings.ringing, correlators.creep if has_tail else None)
    fitter, sensor = Fitter(evidence, problem.model), Sensor.after_damping(findings.ringing)
    fits = list(_fits(fitter, scale, profile.length, sensor, wanted, findings.may_ring))
    weights = special.softmax([fit.logarithms for fit in fits])
    by_name: dict[str, float] = {}
    for fit, weight in zip(fits, weights.sum(axis=1).tolist(), strict=True):
        by_name[fit.candidate.name] = by_name.get(fit.candidate.name, 0.0) + weight
    best = max(
        range(len(fits)), key=lambda index: (by_name[fits[index].candidate.name], weights[index].sum())
    )
    counted = np.flatnonzero(weights.sum(axis=1) > _NEGLIGIBLE)
    shares = weights[counted] / weights[counted].sum()
    rows, errors, lags = _averaged(problem, evidence, [fits[index] for index in counted], shares)
    (tau, tilde, _, gap, variance), coefficients, correction = rows.T[:5], rows[:, 5:8], rows[:, 8:]

    def folded(at: Floats) -> Floats:
        return np.asarray(
            interpolate_rows(lags, correction, at) - gap[:, None] + coefficients @ problem.model.sharp(at)
        )

    near = profile.scales.start + np.arange(1.0 + min(int(evidence.quicker[0].fast), 32))
    noise = (
        np.mean(profile.at(near) - folded(near), axis=1)
        if problem.noise is None
        else np.full(len(tau), problem.noise)
    )
    inside = interpolate_rows(lags, correction, problem.lags_up_to(evidence.w[-1]))
    is_plain = fits[best].candidate.name == OneTime.name
    cusp = Cusp(
        tau,
        coefficients,
        noise,
        problem.join_outside(inside, np.sqrt(np.maximum(variance, 0)), evidence.w[-1]),
        (float(evidence.w[0]), float(shares.sum(axis=0) @ evidence.ranges)),
        response=None if is_plain else fits[best].candidate.response(fits[best].values),
        tilde=tilde,
    )
    left = evidence.slopes - evidence.of(folded(evidence.w))
    chance = jackknife_error(left)
    layer = evidence.w[1:] <= max(cusp.fit_range[1], evidence.w[1])
    misfit = math.sqrt(max(float(np.mean((left[0] ** 2 - chance**2)[layer])), 0.0))
    is_unexplained = special.chdtrc(evidence.rows.shape[1], min(fit.left for fit in fits) / 2) < _UNEXPLAINED
    moved = sum(
        share @ fits[index].shifts[:, :, -len(evidence.bends) :][:, :, :2].sum(axis=2)
        for share, index in zip(shares, counted, strict=True)
    )
    return Average(
        cusp,
        {
            name: {source: float(size[index]) for source, size in errors.items()}
            for index, name in enumerate(_OUTCOMES)
        },
        by_name,
        fits[best],
        _parameters(fits[best], weights[best], evidence),
        Curve((evidence.w[1:] + evidence.w[:-1]) / 2, left[0], chance),
        -np.asarray(moved),
        misfit if is_unexplained and misfit > _TOLERANCE else 0.0,
    )
