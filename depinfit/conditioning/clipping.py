"""Samples at the end of the instrument's range."""

from __future__ import annotations

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import (
    finite,
)
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import signals_of

# Fewer equal samples may be chance. Their number is compared with that on so many levels below.
_FEWEST_CLIPPED, _NEIGHBOURS = 8, 4


def _pile_at_top(values: Floats) -> int:
    """How many samples equal the largest, if far more do than equal each of the next few levels."""
    some = np.unique(values[:: 1 + len(values) // 4096])
    top = values[values >= some[-1 - _NEIGHBOURS]] if len(some) > _NEIGHBOURS else values
    counts = np.unique(top, return_counts=True)[1][::-1][: 1 + _NEIGHBOURS].tolist()
    if len(counts) <= _NEIGHBOURS:
        return 0
    return int(counts[0]) if counts[0] >= _FEWEST_CLIPPED and counts[0] > 3 * max(counts[1:]) else 0


def check_clipping(record: Record, plan: Plan) -> Record:
    """Warn of clipping. The samples stay: leaving out the extremes would bias Δ even more."""
    if not plan.options["clipping"]:
        return record
    values = finite(np.concatenate(excerpts(signals_of(record))))
    if not len(values) or record.signal == "position":
        return record  # A position rests at both of its ends by nature.
    signs = [1.0, -1.0]
    if is_integrated(record):
        # A velocity piles up where it rests, so only the side of the pulses counts.
        signs = [1.0 if values.max() - values.mean() > values.mean() - values.min() else -1.0]
    piles = {float(sign * np.max(sign * values)): _pile_at_top(sign * values) for sign in signs}
    limits = [level for level, count in piles.items() if count]
    if not limits:
        return record
    share = sum(piles.values()) / len(values)
    seen = f"{share:.2%} of the samples sit at exactly {' or '.join(f'{level:.6g}' for level in limits)}"
    message = (
        f"{seen}, the end of the signal's range. The largest events are cut off, so Δ(0) and the slope are "
        "too low and τ is distorted. Widen the range of the instrument; if these samples are a pause, "
        "leave them out with a window."
    )
    return record.logged(
        Step("clipping", f"{seen}.", {"share": share, "limits": limits}), Warn.CLIPPED.note(message)
    )
