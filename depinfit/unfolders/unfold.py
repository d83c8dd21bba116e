"""Correlators → Unfolding: the choice of method, the systematic errors, and the units."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_choice, require_positive, require_range
from depinfit.core.notes import Note, emit
from depinfit.core.quantity import Quantity, derive
from depinfit.estimators.correlators import Correlators
from depinfit.unfolders import boundary_layer, forward, ode, ratio
from depinfit.unfolders.diagnostics import (
    correlated_noise_note,
    cusp_notes,
    is_unresolved,
    no_cusp_note,
    unresolved_note,
)
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Cusp, Problem
from depinfit.unfolders.response import ResponseLike, response_in_samples
from depinfit.unfolders.unfolding import Unfolding

METHODS: Mapping[str, Callable[[Problem, Cusp], Cusp]] = MappingProxyType(
    {"forward": forward.fit, "ode": ode.fit, "boundary_layer": boundary_layer.fit, "ratio": ratio.fit}
)
_SHORTEST_DECAY = 3.0
# Equally reasonable choices of the fit. The largest shift among them is the systematic error of the fit.
_VARIATIONS = ((0.6, 1.0), (1.5, 1.0), (1.0, 0.5))


def _pose(
    correlators: Correlators,
    tau: float | None,
    response: ResponseLike | None,
    fit_range: tuple[float, float] | None,
    noise: float | None,
) -> Problem:
    record, profile = correlators.record, correlators.profile
    problem = Problem(
        profile, noise=None if noise is None else require_positive("noise", noise, or_zero=True) ** 2
    )
    if tau is not None and response is not None:
        raise InputError("Both tau and response are given. Give one: the response has its own τ.")
    if tau is not None or response is not None:
        if record.dt is None:
            raise InputError(
                "tau and response are times, but this record has no time axis. Give a positive v, or leave "
                "them out."
            )
        if response is not None:
            (rounding, kernel), other = response_in_samples(response, record.dt)
            problem = replace(problem, rounding=rounding, kernel=kernel, other_response=other)
        elif tau is not None:
            problem = replace(problem, rounding=require_positive("tau", tau, or_zero=True) / record.dt)
        if not profile.scales.flat and (problem.rounding or 0) > profile.length:
            raise InputError(
                "The given τ exceeds the time over which the signal is correlated, "
                f"{profile.length * record.dt:.3g} {record.units.time}, so it cannot be right. Check its "
                "unit, or leave it out to have it fitted."
            )
    elif record.v == 0:
        problem = replace(problem, rounding=0.0)
    if fit_range is not None:
        first, last = (
            require_positive("fit_range", end, or_zero=True) / record.dw
            for end in require_range("fit_range", fit_range)
        )
        if last < max(first, 1) + 6 or last > profile.lags[-1]:
            raise InputError(
                f"fit_range (--fit-range) must span at least 7 samples of {record.dw:.4g} and end below "
                f"{profile.lags[-1] * record.dw:.4g}. Give it as two values of w, the smaller first."
            )
        problem = replace(problem, fit_range=(first, last))
    return problem


def _without_cusp(correlators: Correlators, method: str, seen: str) -> Unfolding:
    rows = correlators.delta_v_rows
    names = ("delta0", "slope", "rho", "tau", "tau_tilde", "rounding", "noise")
    return Unfolding(
        correlators=correlators,
        method=method,
        delta_rows=rows,
        delta_v_rows=rows,
        delta_systematic=np.zeros(rows.shape[1]),
        fit_range=None,
        missing=dict.fromkeys(names, "there is no cusp"),
        warnings=(*correlators.warnings, no_cusp_note(seen)),
        **dict.fromkeys(names, None),
    )


def _spread(chosen: Floats, others: list[Floats]) -> Floats:
    return np.asarray(np.max([np.abs(other[0] - chosen[0]) for other in others], axis=0))


def _times(
    correlators: Correlators,
    problem: Problem,
    guide: Cusp,
    cusp: Cusp,
    variants: list[tuple[Problem, Cusp]],
    drift: float,
) -> tuple[dict[str, Quantity | str], list[Note]]:
    """τ, τ̃ and τv, each a quantity or the reason for its absence."""
    record = correlators.record
    if record.v == 0:
        return dict.fromkeys(("tau", "tau_tilde", "rounding"), "the drive is quasi-static"), []
    if problem.rounding is None and is_unresolved(guide):
        return dict.fromkeys(("tau", "tau_tilde", "rounding"), "it is not resolved"), [
            unresolved_note(record, guide)
        ]
    rounding = float(guide.rounding[0])
    width = fit_outer(problem, rounding).width(cusp.noise)
    others = [fit_outer(variant, rounding).width(cusp.noise) for variant, _ in variants]
    width_systematic = math.hypot(_spread(width, others), drift * width[0])
    systematic = float(_spread(cusp.rounding, [other.rounding for _, other in variants]))
    if problem.rounding is None:
        systematic = math.hypot(systematic, drift * rounding)
    values: dict[str, Quantity | str] = dict.fromkeys(("tau", "tau_tilde"), "there is no time axis; give v")
    values["rounding"] = Quantity.from_rows(
        cusp.rounding * record.dw, record.units.length, systematic * record.dw
    )
    if record.dt is not None:
        values["tau"] = Quantity.from_rows(
            cusp.rounding * record.dt, record.units.time, systematic * record.dt
        )
        tilde = Quantity.from_rows(width * record.dt, record.units.time, width_systematic * record.dt)
        values["tau_tilde"] = (
            tilde if tilde.value > 0 and rounding >= 1 else "the outer curve does not resolve it"
        )
    return values, []


def _guide(correlators: Correlators, problem: Problem) -> tuple[Problem, Cusp | str]:
    """The forward fit, from which every method takes its range, or what was seen in place of a cusp."""
    scales = correlators.profile.scales
    if scales.flat or (scales.decay or math.inf) < _SHORTEST_DECAY:
        return problem, "The signal is uncorrelated beyond a sample or two, like white noise."
    problem, guide = forward.past_correlated_noise(problem)
    # A curve that is steepest far from 0 has a wide layer. If the fit found none, it found no flank either.
    no_layer = is_unresolved(guide) and scales.steepest > 8 * scales.start
    too_smooth = guide.runaway and (no_layer or guide.rounding[0] > 0.8 * scales.steepest)
    if too_smooth or not guide.slope[0] > 0 or not correlators.variance.value > guide.noise[0]:
        return problem, "Δ_v is smooth at 0, with no straight flank beside it."
    return problem, guide


def _applies(method: str, problem: Problem, guide: Cusp) -> bool:
    """All but the forward fit need a boundary layer that is resolved and stands apart."""
    resolved = not is_unresolved(guide) if problem.rounding is None else problem.rounding >= 1
    return method == "forward" or (resolved and not guide.runaway)


def _assemble(correlators: Correlators, method: str, problem: Problem, guide: Cusp) -> Unfolding:
    method = method if _applies(method, problem, guide) else "forward"
    record, n, fit = correlators.record, correlators.n_lags, METHODS[method]
    cusp = guide if fit is forward.fit else fit(problem, guide)
    variants = [
        replace(problem, reach=reach, stiffness=stiffness)
        for reach, stiffness in _VARIATIONS[: 3 if fit is forward.fit else 2]
    ]
    if problem.other_response is not None:
        variants.append(
            replace(problem, rounding=problem.other_response[0], kernel=problem.other_response[1])
        )
    others = [fit(variant, guide) for variant in variants]
    if guide.runaway:
        others = [other for other in others if other.runaway] or [cusp]

    def curves(found: Cusp) -> tuple[Floats, Floats]:
        delta_v = correlators.delta_v_rows
        noisy = correlators.profile.lags[:n] < problem.profile.scales.start
        model = guide.coefficients @ problem.model.folded(
            np.arange(float(noisy.sum())), problem.kernel or float(guide.rounding[0])
        )
        delta_v[:, noisy] = (correlators.variance.rows - found.noise)[:, None] - model
        return delta_v, delta_v + found.correction[:, :n]

    delta_v, delta = curves(cusp)
    # Δ, its slope and τ drift at first order in v, by up to τv/ρ; Δ(0) by about half the correction.
    drift = 0.5 if guide.runaway else float(cusp.rounding[0] * cusp.slope[0] / delta[0, 0])
    gain = 2 * next((step.details["gain_uncertainty"] for step in record.steps if step.name == "coil"), 0.0)
    falloff = np.exp(-correlators.profile.lags[:n] / correlators.profile.length)
    parts = [
        _spread(delta, [curves(other)[1] for other in others]),
        cusp.correction[0, 0] / 2 * falloff,
        gain * delta[0],
    ]
    systematic = np.sqrt(np.sum(np.square(parts), axis=0) + correlators.variance.systematic**2)
    # Where no fit reaches the measured steepness, the slope is in doubt altogether.
    doubt = cusp.slope[0] if forward.falls_short(problem.profile, guide) else 0.0
    slope_systematic = math.hypot(
        doubt,
        _spread(cusp.slope, [other.slope for other in others]),
        drift * cusp.slope[0],
        gain * cusp.slope[0],
    )
    slope = Quantity.from_rows(-cusp.slope / record.dw, record.slope_unit, slope_systematic / record.dw)
    delta0 = Quantity.from_rows(delta[:, 0], record.delta_unit, systematic[0])

    values, notes = _times(
        correlators, problem, guide, cusp, list(zip(variants, others, strict=False)), drift
    )
    if (start := problem.profile.scales.start) > correlators.profile.scales.start:
        notes.append(correlated_noise_note(record, start))
    if correlators.profile.scales.decay is None:
        values |= dict.fromkeys(("delta0", "rho"), "Δ_v does not level off")
    else:
        values |= {
            "delta0": delta0,
            "rho": derive(lambda height, fall: -height / fall, delta0, slope, unit=record.units.length),
        }
    found = {name: None if isinstance(value, str) else value for name, value in values.items()}
    return Unfolding(
        correlators=correlators,
        method=method,
        delta_rows=delta,
        delta_v_rows=delta_v,
        delta_systematic=systematic,
        slope=slope,
        noise=Quantity.from_rows(cusp.noise, record.delta_unit),
        fit_range=(cusp.fit_range[0] * record.dw, cusp.fit_range[1] * record.dw),
        missing={name: why for name, why in values.items() if isinstance(why, str)},
        warnings=(*correlators.warnings, *notes, *cusp_notes(correlators, guide)),
        **found,
    )


def _unfold(
    correlators: Correlators,
    method: str,
    tau: float | None,
    response: ResponseLike | None,
    fit_range: tuple[float, float] | None,
    noise: float | None,
) -> tuple[Unfolding, Problem, Cusp | str]:
    """The unfolding, with the problem and the guide that it came from."""
    method = method.replace("-", "_") if isinstance(method, str) else method
    require_choice("method", method, METHODS)
    if response is not None and method != "forward":
        raise InputError(
            f"The {method} method assumes an exponential response. Use method='forward', or give tau."
        )
    problem = _pose(correlators, tau, response, fit_range, noise)
    problem, guide = _guide(correlators, problem)
    unfolding = (
        _without_cusp(correlators, method, guide)
        if isinstance(guide, str)
        else _assemble(correlators, method, problem, guide)
    )
    return unfolding, problem, guide


def unfold(
    correlators: Correlators,
    *,
    method: str = "forward",
    tau: float | None = None,
    response: ResponseLike | None = None,
    fit_range: tuple[float, float] | None = None,
    noise: float | None = None,
) -> Unfolding:
    """Undo the rounding Δ_v(w) = ∫∫ dt dt′ Δ(w − vt + vt′) R(t) R(t′).

    Args:
        correlators: Δ_v, from `correlate`.
        method: "forward", "ode", "boundary_layer" or "ratio".
        tau: τ in R = exp(−t/τ)/τ, where it is known. By default it is estimated.
        response: any other R, as samples (t, R) or a measured `Response`. It needs the forward fit.
        fit_range: the first and last w to fit. By default they follow from the data.
        noise: the standard deviation of the white noise on the force, or 0 for none. By default it is fitted.
    """
    unfolding, _, _ = _unfold(correlators, method, tau, response, fit_range, noise)
    emit(unfolding.warnings)
    return unfolding


def unfold_and_compare(
    correlators: Correlators,
    *,
    method: str,
    tau: float | None,
    response: ResponseLike | None,
    fit_range: tuple[float, float] | None,
    noise: float | None,
) -> tuple[Unfolding, dict[str, Quantity | None]]:
    """As `unfold`, but raising no warning; and each method's estimate of τ, or None where it has none."""
    unfolding, problem, guide = _unfold(correlators, method, tau, response, fit_range, noise)
    taus: dict[str, Quantity | None] = dict.fromkeys(METHODS)
    estimated = tau is None and response is None
    if not estimated:
        problem, guide = _guide(correlators, _pose(correlators, None, None, fit_range, noise))
    for name in METHODS:
        if estimated and name == unfolding.method:
            taus[name] = unfolding.tau
        elif not isinstance(guide, str) and _applies(name, problem, guide):
            taus[name] = _assemble(correlators, name, problem, guide).tau
    return unfolding, taus
