"""Whether the jerks change along the sweeps in the same way in each, which a mean over sweeps would hide."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
from scipy import special

from depinfit.core.boxes import whole_box_means
from depinfit.core.cycling import experiment_advice
from depinfit.core.notes import Note
from depinfit.core.record import Record, is_integrated
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import force_series

# Enough parts to show a hump, or a stretch without slips after a turn.
_PARTS = 6
# The scatter needs the first number of sweeps, and the second bounds the cost.
_FEWEST_SWEEPS, _MOST_SWEEPS = 3, 200
_LEVEL = 1e-4
# Under this factor between parts, each is within a fifth of the mean, and the mean stands for the middle.
_MATTERS = 1.5


def along_sweep_notes(record: Record, length: float, executor: Executor | None) -> Iterator[Note]:
    """Compare the mean square step of the force in parts of the sweeps. `length` is ρ in samples."""
    box = max(round(length / 4), 1)
    long = [series for series in force_series(record) if len(series) > 2 * _PARTS * box]
    if len(long) < _FEWEST_SWEEPS:
        return
    rows = []
    for means in whole_box_means(long[:: -(-len(long) // _MOST_SWEEPS)], box, executor):
        parts = np.array_split(means if is_integrated(record) else np.diff(means), _PARTS)
        if all(np.isfinite(part).any() for part in parts):
            rows.append([np.nanmean(part**2) for part in parts])
    if len(rows) < _FEWEST_SWEEPS or not np.all((profile := np.mean(rows, axis=0)) > 0):
        return
    # Mean squares scatter in proportion to themselves, so this is the F-test of a gamma model.
    dispersion = float(np.mean(np.var(rows / profile, axis=0, ddof=1)))
    deviance = 2 * len(rows) * float(np.sum(np.log(profile.mean() / profile)))
    ratio = deviance / (_PARTS - 1) / max(dispersion, 1e-12)
    factor = float(profile.max() / profile.min())
    if factor < _MATTERS or special.fdtrc(_PARTS - 1, _PARTS * (len(rows) - 1), ratio) > _LEVEL:
        return
    shares = ", ".join(f"{share:.2f}" for share in profile / profile.mean())
    yield Warn.CHANGES_ALONG_SWEEPS.note(
        f"Δ changes along the sweeps: in {_PARTS} equal parts of a sweep, the jerks have {shares} times "
        "their mean strength. The sample changes with the drive, or does not slip just after a turn, so "
        f"every value is an average over unlike states. {experiment_advice(record)} measures Δ at each "
        "place. Or keep a steady part with window= (--window).",
        factor,
    )
