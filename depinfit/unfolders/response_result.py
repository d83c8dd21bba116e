"""The response that was chosen, as a result and as warnings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.core.warning_table import Warn
from depinfit.results.correlators import Correlators
from depinfit.results.distributions import Curve
from depinfit.results.instrument import FittedResponse
from depinfit.unfolders.choice import Choice
from depinfit.unfolders.problem import Cusp, Problem


def fitted_response(correlators: Correlators, choice: Choice, guide: Cusp) -> FittedResponse:
    record, fit, tail = correlators.record, choice.fit, correlators.tail
    step, unit = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    rivals = tuple(
        rival.response.family.replace(
            "two_times", "rise_then_decay" if rival.family.second == "series" else "two_times"
        )
        for rival in choice.rivals
    )
    if fit is None:
        parameters = {"time": record.quantity(guide.rounding * step, unit)}
        return FittedResponse(
            "one_time", parameters, ResponseModel(float(guide.rounding[0])), 0.0, rivals, choice.misfit
        )
    model = fit.response
    names = {"fast": "fast_time", "slow": "slow_time"} if model.slow else {"fast": "time"}
    names |= {"period": "ringing_period", "decay": "ringing_decay"} if model.period else {}
    parameters = {
        label: record.quantity(fit.rows_of(attrgetter(name)) * step, unit) for name, label in names.items()
    }
    if ringing := record.findings.ringing:
        parameters["ringing_period"] = Quantity(ringing.period * step, ringing.period_error * step, unit=unit)
        parameters["ringing_decay"] = Quantity(ringing.decay * step, ringing.decay_error * step, unit=unit)
    if model.slow:
        parameters["slow_share"] = record.quantity(fit.rows_of(attrgetter("slow_share")), "")
    if tail and fit.family.second == "tail":
        parameters["slow_time"] = record.quantity(tail.time * step, unit)
        parameters["slow_share"] = record.quantity(tail.share * model.slow_share / tail.share[0], "")
    gain = max(choice.gain, ringing.sigmas if ringing else 0.0)
    return FittedResponse(model.family, parameters, model, gain, rivals, choice.misfit)


def response_notes(correlators: Correlators, choice: Choice, response: FittedResponse) -> Iterator[Note]:
    found, record = response.parameters, correlators.record
    others = "The ode, boundary-layer and ratio methods assume one exponential, and give no τ."

    def said(name: str) -> str:
        return amount(found[name].value, found[name].unit)

    if response.model.period:
        yield Warn.RINGING.note(
            f"The sensor rings at {amount(1 / found['ringing_period'].value, record.frequency_unit)}, with a "
            f"decay time of {said('ringing_decay')}. That was "
            f"divided out of Δ, the slope and τ. {others} Damp or stiffen the sensor."
        )
    if response.model.slow:
        unending = (
            choice.fit
            and choice.fit.family.second == "tail"
            and correlators.tail
            and correlators.tail.open_ended
        )
        yield (Warn.ENDLESS_TAIL if unending else Warn.SLOW_TAIL).note(
            f"The response has two times: {found['slow_share'].value:.0%} of each slip follows over "
            f"{said('slow_time')}, and the rest over "
            f"{said('fast_time')}. τ is their mean, and both were divided out of Δ and the slope. "
            + ("The slow time is as long as can be seen, so τ is only a lower bound. " if unending else "")
            + f"{others} Drive more slowly to see the tail better."
        )
    if choice.misfit:
        yield Warn.NO_RESPONSE_FITS.note(
            f"No family of responses fits: the residuals reach {choice.misfit:.1%} of the slope. τ, the "
            f"slope and Δ(0) depend on the model, and their errors are widened. Look at the residuals in "
            f"plot(), and give a measured response, or the instrument's lowpass."
        )
    elif choice.gradual:
        yield Warn.RESPONSE_RISES.note(
            "The response rises before it falls, as with inertia or behind a filter. τ is the time of the "
            "best exponential, and its error reaches the mean time with that rise. If it is a filter's, "
            "give it as lowpass (--lowpass). τ̃ needs no model."
        )


def residuals_of(record: RecordInfo, problem: Problem, guide: Cusp) -> Curve:
    """Of the forward fit, between neighbouring lags of its range."""
    lags = problem.profile.lags
    nodes = spread_nodes(lags, *guide.fit_range, 1.1)
    w, rounding = lags[nodes].astype(float), problem.rounding_of(guide)
    model = guide.coefficients @ problem.model.folded(w, rounding)
    if problem.rounding is None:
        # The other rows differ in τ too, to first order.
        step = 1e-3 * float(guide.rounding[0])
        longer = replace(guide.response, fast=guide.response.fast + step) if guide.response else 1001 * step
        moved = guide.coefficients[0] @ problem.model.folded(w, longer) - model[0]
        model = model + (guide.rounding - guide.rounding[0])[:, None] * moved / step
    rows = np.diff(problem.profile.rows[:, nodes] - model) / np.diff(w) / guide.slope[0]
    return Curve((w[1:] + w[:-1]) / 2 * record.dw, rows[0], jackknife_error(rows))
