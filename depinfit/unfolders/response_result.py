"""The fitted response, as a result and as warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.core.response_families import WITH_RINGING, Eddy, OneTime, family_named
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.core.warning_table import Warn
from depinfit.results.distributions import Curve
from depinfit.results.instrument import FittedResponse
from depinfit.unfolders.guide import Guide
from depinfit.unfolders.ringing import ringing_note, ringing_parameters, without_bypass

_NO_OTHER_METHOD = "The ode, boundary-layer and ratio methods assume one exponential, and give no τ."
# The share of the evidence from which a family is named as not ruled out.
_NOT_RULED_OUT = 0.05
# The share that the variogram must lack at short lags for the response to be said to rise. A slip's own
# dynamics lack up to 0.06.
_RISE = 0.1


def fitted_response(guide: Guide) -> FittedResponse:
    record, average = guide.correlators.record, guide.average
    step, unit = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    if average is None:
        parameters = {"time": record.quantity(guide.cusp.rounding * step, unit)}
        return FittedResponse(OneTime.name, parameters, ResponseModel(float(guide.cusp.rounding[0])))

    def quantity(name: str, rows: Floats, error: float) -> Quantity:
        size, label = (1.0, "") if name.endswith("share") else (step, unit)
        return record.quantity(rows * size, label, {"family": error * size})

    name, weights = average.family, average.weights
    parameters = {each: quantity(each, *fitted) for each, fitted in average.parameters.items()}
    odds = weights[name] / max(weights.get(OneTime.name, weights[name]), 1e-300)
    return FittedResponse(
        name,
        parameters | ringing_parameters(record),
        without_bypass(average.response),
        record.findings.ringing.sigmas if record.findings.ringing else math.sqrt(2 * math.log(max(odds, 1))),
        tuple(other for other, weight in weights.items() if other != name and weight > _NOT_RULED_OUT),
        average.misfit,
        weights,
    )


def response_notes(guide: Guide, response: FittedResponse) -> Iterator[Note]:
    record, average = guide.correlators.record, guide.average
    if response.family.endswith(WITH_RINGING):
        yield ringing_note(record, response.parameters, _NO_OTHER_METHOD)
    # What damping leaves of a sensor, or the correction of a converter's steps, looks like a rise too.
    is_corrected = bool(response.model.period) or record.findings.noise_source == "coarse steps"
    rises = average and not is_corrected and average.rise[0] > max(_RISE, 3 * jackknife_error(average.rise))
    # A slow time that only shapes a rise is no tail, unless the creep shows it too.
    if (finding := family_named(response.family).finding) and (guide.correlators.tail or not rises):
        texts = {
            name: f"{parameter.value:.0%}"
            if name.endswith("share")
            else amount(parameter.value, parameter.unit)
            for name, parameter in response.parameters.items()
        }
        endless = guide.correlators.tail and guide.correlators.tail.open_ended
        yield (Warn.ENDLESS_TAIL if endless else Warn.SLOW_TAIL).note(
            f"{finding.format(**texts)} "
            + ("The slow time is as long as can be seen, so τ is only a lower bound. " if endless else "")
            + f"{_NO_OTHER_METHOD} Drive more slowly to see the tail better."
        )
    if isinstance(family_named(response.family), Eddy) and not guide.correlators.profile.may_be_a_walk:
        yield Warn.EDDIES_NOT_ABBM.note(
            "Δ levels off, so the sample does not follow the ABBM model, for which the eddy response was "
            "derived. Its own dynamics are then fitted as eddies, and τ, eddy_time and eddy_share can be off "
            "by many times their errors. Quote τ̃, which hardly depends on the form of the response."
        )
    if response.misfit:
        yield Warn.NO_RESPONSE_FITS.note(
            f"No family of responses fits: the residuals reach {response.misfit:.1%} of the slope. τ, the "
            "slope and Δ(0) depend on the model. Look at the residuals in plot(), and give a measured "
            "response, or the instrument's lowpass."
        )
    elif rises:
        yield Warn.RESPONSE_RISES.note(
            "The response rises before it falls, as with inertia or behind a filter. τ is the time by which "
            "it rounds the cusp, which includes that rise. If it is a filter's, give it as lowpass "
            "(--lowpass)."
        )


def residuals_of(guide: Guide) -> Curve:
    """Of the forward fit, between neighbouring lags of its range."""
    problem, cusp, dw = guide.problem, guide.cusp, guide.correlators.record.dw
    if guide.average:
        return guide.average.residuals.scaled(dw, 1.0)
    nodes = spread_nodes(problem.profile.lags, *cusp.fit_range, 1.1)
    w = problem.profile.lags[nodes].astype(float)
    model = cusp.coefficients @ problem.model.folded(w, problem.rounding_of(cusp))
    rows = np.diff(problem.profile.rows[:, nodes] - model) / np.diff(w) / cusp.slope[0]
    return Curve((w[1:] + w[:-1]) / 2 * dw, rows[0], jackknife_error(rows))
