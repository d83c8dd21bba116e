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
from depinfit.core.response_families import MeasuredTail
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.core.warning_table import Warn
from depinfit.results.correlators import Correlators
from depinfit.results.distributions import Curve
from depinfit.results.instrument import FittedResponse
from depinfit.unfolders.choice import Choice
from depinfit.unfolders.problem import ONE_EXPONENTIAL, Cusp, Problem
from depinfit.unfolders.ringing import ringing_note, ringing_parameters

_NO_OTHER_METHOD = "The ode, boundary-layer and ratio methods assume one exponential, and give no τ."


def fitted_response(correlators: Correlators, choice: Choice, guide: Cusp) -> FittedResponse:
    record, fit, tail = correlators.record, choice.fit, correlators.tail
    step, unit = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    rivals = tuple(rival.form.name for rival in choice.rivals)
    if fit is None:
        parameters = {"time": record.quantity(guide.rounding * step, unit)}
        model = ResponseModel(float(guide.rounding[0]))
        return FittedResponse(ONE_EXPONENTIAL.name, parameters, model, 0.0, rivals, choice.misfit)

    def time(attribute: str) -> Quantity:
        return record.quantity(fit.rows_of(attrgetter(attribute)) * step, unit)

    model, reported = fit.response, fit.form.family.reported
    shares = [name for name in reported if name.endswith("share")]
    parameters = {name: time(attribute) for name, attribute in reported.items() if name not in shares}
    parameters |= ringing_parameters(record, time) if fit.form.sensor.rings else {}
    parameters |= {name: record.quantity(fit.rows_of(attrgetter(reported[name])), "") for name in shares}
    if tail and isinstance(fit.form.family, MeasuredTail):
        parameters["slow_time"] = record.quantity(tail.time * step, unit)
        parameters["slow_share"] = record.quantity(tail.share * model.slow_share / tail.share[0], "")
    gain = max(choice.gain, record.findings.ringing.sigmas if record.findings.ringing else 0.0)
    return FittedResponse(fit.form.name, parameters, model, gain, rivals, choice.misfit)


def response_notes(correlators: Correlators, choice: Choice, response: FittedResponse) -> Iterator[Note]:
    form, tail = choice.fit.form if choice.fit else ONE_EXPONENTIAL, correlators.tail
    if form.sensor.rings:
        yield ringing_note(correlators.record, response.parameters, _NO_OTHER_METHOD)
    if form.family.finding:
        texts = {
            name: f"{parameter.value:.0%}"
            if name.endswith("share")
            else amount(parameter.value, parameter.unit)
            for name, parameter in response.parameters.items()
        }
        endless = isinstance(form.family, MeasuredTail) and tail and tail.open_ended
        yield (Warn.ENDLESS_TAIL if endless else Warn.SLOW_TAIL).note(
            f"{form.family.finding.format(**texts)} "
            + ("The slow time is as long as can be seen, so τ is only a lower bound. " if endless else "")
            + f"{_NO_OTHER_METHOD} Drive more slowly to see the tail better."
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
