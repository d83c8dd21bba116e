"""Measuring the creep after slips, while the samples are at hand, for the fit of the response."""

from __future__ import annotations

from depinfit.conditioning.plan import Plan
from depinfit.core.record import Record, is_integrated
from depinfit.estimators.creep import measure_creep, tail_of
from depinfit.estimators.force import force_per_signal, force_series, with_measurement


def note_creep(record: Record, plan: Plan) -> Record:
    """Set `facts.creep` and `facts.tail`, for a record that has slips at a finite speed."""
    facts = record.facts
    if not (facts.slips and facts.slips.found) or record.v == 0:
        return record
    record, measurement = with_measurement(record, plan.executor)
    if not measurement.profile.scales.decay:
        return record
    is_coarse = facts.noise is not None and facts.noise.source == "coarse steps"
    step = is_coarse * facts.resolution * abs(force_per_signal(record))
    creep = measure_creep(force_series(record), is_integrated(record), measurement.profile, step)
    return record.knowing(creep=creep, tail=tail_of(creep))
