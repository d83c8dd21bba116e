"""Dividing out a known low-pass, which would otherwise add its own time to τ."""

from __future__ import annotations

import numpy as np

from depinfit.conditioning.filtering import filtered
from depinfit.conditioning.lowpass_design import butterworth_inverse
from depinfit.core.notes import Step
from depinfit.core.record import Record


def undo_lowpass(record: Record, cutoff: float, order: int = 1) -> Record:
    """Invert a Butterworth filter. Noise added after it is amplified, but stays within `order` lags."""
    taps = butterworth_inverse(cutoff, order, record.dt)
    amplification = float(np.linalg.norm(taps))
    summary = (
        f"Divided out a low-pass of order {order} at {cutoff:g} per {record.units.time}; "
        f"later noise grows {amplification:.3g} times."
    )
    step = Step("lowpass", summary, {"cutoff": cutoff, "order": order})
    return filtered(record, taps).knowing(noise_lags=order).logged(step)
