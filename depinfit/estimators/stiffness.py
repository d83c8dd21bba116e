"""m² from the slope of a force while the system is stuck."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.boxes import box_means
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import ratio_rows
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record
from depinfit.core.samples import (
    HIDDEN_EVENTS,
    finite,
    mode,
)
from depinfit.core.units import per
from depinfit.core.warning_table import Warn
from depinfit.estimators.variogram.block_sums import in_blocks
from depinfit.results.correlators import Correlators

# More would sharpen the mode less than hidden slips shift it.
_MOST_SLOPES = 30_000
# As a share of the slope. A wider peak is not that of one stick slope.
WIDEST_PEAK = 0.3


def _peak_rows(slopes: Floats, centre: float, width: float, n_blocks: int) -> Floats:
    """Rows of the mode, from one Newton step on the kernel density of each replicate."""
    z = (slopes - centre) / width
    kernel = np.exp(-np.minimum(z * z, 100) / 2)
    return centre + width * ratio_rows(
        in_blocks(z * kernel, n_blocks), in_blocks((1 - z * z) * kernel, n_blocks)
    )


def stick_slope(record: Record, correlators: Correlators, executor: Executor | None = None) -> Quantity | str:
    """df/dw between slips, which is m², or why it cannot be had.

    It is the most common slope between neighbouring boxes of samples. Longer boxes average more noise
    away but hold more slips, so the length with the sharpest peak is used.
    """
    if record.signal != "force":
        return "needs a force signal"
    if record.facts.sweep_mean_removed:
        return "the mean over sweeps mixes their stick phases"
    if correlators.profile.scales.flat:
        return "the signal shows no stick phases"
    # Any stretch of the record shows the slope, so a part of each sweep is enough.
    share = min(1.0, _MOST_SLOPES * correlators.profile.length / 4 / record.n_samples)
    signals = [sweep.signal.part(0, max(1, int(share * len(sweep)))) for sweep in record.sweeps]
    peaks = []
    for box in {max(1, int(correlators.profile.length / parts)) for parts in (4, 8, 16, 32)}:
        outline = box_means(signals, box, executor)
        slopes = np.concatenate(
            [np.diff(np.where(boxes.counts > 0.999 * box, boxes.means, np.nan)) for boxes in outline]
        )
        slopes = finite(slopes) / (box * record.dw)
        slopes = slopes[:: 1 + len(slopes) // _MOST_SLOPES]
        if len(slopes) >= 4 * correlators.n_blocks:
            centre, width = mode(slopes)
            if width < WIDEST_PEAK * abs(centre):
                rows = _peak_rows(slopes, centre, max(width, 1e-9 * abs(centre)), correlators.n_blocks)
                peaks.append((width / abs(centre), box, rows))
    if not peaks:
        return "the signal shows no stick phases of one slope"
    sharpness, _, rows = min(peaks, key=lambda peak: peak[:2])
    hidden = max(HIDDEN_EVENTS * sharpness, 1e-3) * abs(rows[0])
    unit = per(record.units.force, record.units.length)
    return correlators.record.quantity(np.abs(rows), unit, {"hidden slips": hidden})


def needs_stiffness(record: RecordInfo, unmeasured: str) -> str:
    """Why a force does not become a length. `unmeasured` is the reason from `stick_slope`."""
    lacking = {"m2 (--m2)": record.m2 is None, "v (--v)": record.v is None and record.dt is not None}
    return f"needs {' and '.join(name for name, lacks in lacking.items() if lacks)}, since {unmeasured}"


def stiffness_notes(given: float | None, measured: Quantity | None) -> Iterator[Note]:
    if given and measured and abs(measured.value - given) > max(0.1 * given, 3 * measured.total_error):
        yield Warn.STIFFNESS_DISAGREES.note(
            f"m2 is given as {given:.4g}, but the force rises by {measured} while stuck. S_m, Δ_u̇ and Δ_F "
            "scale with 1/m⁴. Check m2, v and their units, or leave m2 out to use the measured slope."
        )
