"""A fitted cusp → an `Unfolding`, in the units of the record."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity, derive
from depinfit.results.correlators import Correlators
from depinfit.results.unfolding import Unfolding
from depinfit.unfolders.averaging import Contributions
from depinfit.unfolders.budget import Systematics, VariedFits
from depinfit.unfolders.diagnostics import (
    correlated_noise_note,
    cusp_notes,
    is_unresolved,
    unresolved_note,
)
from depinfit.unfolders.guide import Guide
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Cusp, Problem
from depinfit.unfolders.response_result import fitted_response, residuals_of, response_notes


def without_cusp(correlators: Correlators, method: str, notes: Sequence[Note]) -> Unfolding:
    rows = correlators.delta_v_rows
    names = ("delta0", "slope", "rho", "tau", "tau_tilde", "rounding", "noise")
    return Unfolding(
        correlators=correlators,
        method=method,
        delta_rows=rows,
        delta_v_rows=rows,
        delta_systematic=np.zeros(rows.shape[1]),
        fit_range=None,
        missing=dict.fromkeys(
            names, "there is no cusp" if notes[0].code == "no_cusp" else "there are no slips"
        ),
        warnings=(*correlators.warnings, *notes),
        **dict.fromkeys(names, None),
    )


def _in_unit(
    record: RecordInfo, rows: Floats, contributions: Contributions, step: float, unit: str
) -> Quantity:
    return record.quantity(rows * step, unit, {source: size * step for source, size in contributions.items()})


def _times(errors: Systematics) -> tuple[dict[str, Quantity | str], list[Note]]:
    """τ, τ̃ and τv, each a quantity or the reason for its absence."""
    record, forward, cusp = errors.guide.correlators.record, errors.guide.cusp, errors.cusp
    names = ("tau", "tau_tilde", "rounding")
    if record.v == 0:
        return dict.fromkeys(names, "the drive is quasi-static"), []
    if errors.guide.problem.rounding is None and is_unresolved(forward):
        return dict.fromkeys(names, "it is not resolved"), [unresolved_note(record, forward)]

    @cache
    def width(problem: Problem) -> Floats:
        return fit_outer(problem, float(forward.rounding[0])).width(cusp.noise)

    of_rounding = errors.of_rounding()
    values: dict[str, Quantity | str] = dict.fromkeys(names, "there is no time axis; give v")
    values["rounding"] = _in_unit(record, cusp.rounding, of_rounding, record.dw, record.units.length)
    if record.dt is not None:
        values["tau"] = _in_unit(record, cusp.rounding, of_rounding, record.dt, record.units.time)
        if forward.tilde is not None:
            rows, step, contributions = forward.tilde, record.dt, errors.of_tilde(float(forward.tilde[0]))
        else:
            rows, step, contributions = width(errors.guide.problem), record.dt, errors.of_width(width)
        tilde = _in_unit(record, rows, contributions, step, record.units.time)
        resolved = tilde.value > 0 and forward.rounding[0] >= 1
        values["tau_tilde"] = tilde if resolved else "the outer curve does not resolve it"
    return values, []


def assemble(guide: Guide, method: str, cusp: Cusp, varied: VariedFits) -> Unfolding:
    """`cusp` is the fit of the `method`, and `varied` are its fits under other choices."""
    correlators, problem = guide.correlators, guide.problem
    record, n = correlators.record, correlators.n_lags
    noisy = correlators.profile.lags[:n] < problem.profile.scales.start
    model = guide.cusp.coefficients @ problem.model.folded(
        np.arange(float(noisy.sum())), problem.rounding_of(guide.cusp)
    )

    def delta_v(fit: Cusp) -> Floats:
        rows = correlators.delta_v_rows
        rows[:, noisy] = (correlators.variance.rows - fit.noise)[:, None] - model
        return rows

    def delta(fit: Cusp) -> Floats:
        return delta_v(fit) + fit.correction[:, :n]

    rows = delta(cusp)
    errors = Systematics(guide, cusp, float(rows[0, 0]), varied)
    along = errors.of_curve(delta)
    slope = _in_unit(record, -cusp.slope, errors.of_slope(), 1 / record.dw, record.slope_unit)
    values, notes = _times(errors)
    if (start := problem.profile.scales.start) > correlators.profile.scales.start:
        notes.append(correlated_noise_note(record, start))
    if correlators.profile.scales.decay is None:
        values |= dict.fromkeys(("delta0", "rho"), "Δ_v does not level off")
    else:
        delta0 = record.quantity(
            rows[:, 0], record.delta_unit, {name: size[0] for name, size in along.items()}
        )
        rho = derive(lambda height, fall: -height / fall, delta0, slope, unit=record.units.length)
        values |= {"delta0": delta0, "rho": rho}
    response = None
    if (problem.rounding is None and isinstance(values["rounding"], Quantity)) or guide.cusp.response:
        response = fitted_response(guide)
        notes += response_notes(guide, response)
    return Unfolding(
        response=response,
        residuals=None if guide.cusp.runaway else residuals_of(guide),
        correlators=correlators,
        method=method,
        delta_rows=rows,
        delta_v_rows=delta_v(cusp),
        delta_systematic=np.linalg.norm(list(along.values()), axis=0),
        slope=slope,
        noise=record.quantity(cusp.noise, record.delta_unit, errors.of_noise()),
        fit_range=(cusp.fit_range[0] * record.dw, cusp.fit_range[1] * record.dw),
        missing={name: why for name, why in values.items() if isinstance(why, str)},
        warnings=(*correlators.warnings, *notes, *cusp_notes(correlators, guide.cusp)),
        **{name: None if isinstance(value, str) else value for name, value in values.items()},
    )
