"""Dividing out a known low-pass, which would otherwise add its own time to τ."""

from __future__ import annotations

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import filtered
from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_positive
from depinfit.core.notes import Step
from depinfit.core.record import Record

# Each order amplifies the later noise once more.
_HIGHEST_ORDER = 4


def _butterworth_inverse(cutoff: float, order: int, dt: float | None) -> Floats:
    """The taps that cancel the poles of an analogue Butterworth filter, with −3 dB at `cutoff`."""
    require_positive("lowpass", cutoff, fix="Give the frequency at which the instrument is 3 dB down.")
    if dt is None or order not in range(1, _HIGHEST_ORDER + 1):
        raise InputError(
            f"A low-pass needs a time axis and an order from 1 to {_HIGHEST_ORDER}. Give dt, and correct "
            "lowpass_order."
        )
    poles = 2 * np.pi * cutoff * np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    taps = np.poly(np.exp(poles * dt)).real
    return np.asarray(taps / taps.sum())


def undo_lowpass(record: Record, plan: Plan) -> Record:
    """Invert a Butterworth filter. Later noise is amplified, but stays within `lowpass_order` lags."""
    cutoff, order = plan.options["lowpass"], plan.options["lowpass_order"]
    if cutoff is None:
        return record
    taps = _butterworth_inverse(cutoff, order, record.dt)
    amplification = float(np.linalg.norm(taps))
    unit = "Hz" if record.units.time == "s" else f"per {record.units.time}"
    summary = (
        f"Divided out a low-pass of order {order} at {cutoff:g} {unit}; "
        f"that amplifies the converter's noise {amplification:.3g} times."
    )
    step = Step("lowpass", summary, {"cutoff": cutoff, "order": order})
    return filtered(record, taps).knowing(noise_lags=order).logged(step)
