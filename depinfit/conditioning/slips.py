"""The test for slips, which also finds a force that is counted the other way round."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

from depinfit.core.facts import Slips
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Affine
from depinfit.estimators.force import force_series
from depinfit.estimators.slips import measure_asymmetry


def check_slips(record: Record, *, overruled: bool = False, executor: Executor | None = None) -> Record:
    """A calibrated record with `facts.slips` set. A force whose slips go up is turned over."""
    found = measure_asymmetry(force_series(record), is_integrated(record), executor)
    # Only a force has no sign of its own. Any other signal that jerks backwards is not depinning.
    turned = found.direction > 0 and record.signal == "force"
    slips = Slips(
        found.direction < 0 or turned, abs(found.sigmas), found.p_value, found.length, turned, overruled
    )
    record = record.knowing(slips=slips)
    if not turned:
        return record
    sweeps = tuple(replace(sweep, signal=Affine(sweep.signal, -1.0)) for sweep in record.sweeps)
    summary = "The force falls slowly and jumps up, as in compression, so its sign was reversed."
    return record.logged(Step("sign", summary), sweeps=sweeps)
