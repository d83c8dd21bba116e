"""The low-pass of an instrument."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_positive

_HIGHEST_ORDER = 4


def butterworth_inverse(cutoff: float, order: int, dt: float | None) -> Floats:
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
