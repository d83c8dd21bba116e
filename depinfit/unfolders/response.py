"""A measured response, made fit for folding."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.theory.folding import response_kernel
from depinfit.unfolders.model import Kernel


class SampledResponse(Protocol):
    """Anything that holds R at the times `t`."""

    @property
    def t(self) -> Floats: ...

    @property
    def values(self) -> Floats: ...


ResponseLike = tuple[ArrayLike, ArrayLike] | SampledResponse


def response_samples(response: ResponseLike) -> tuple[Floats, Floats]:
    """The times and values of R, checked."""
    try:
        pair = response if isinstance(response, tuple | list) else (response.t, response.values)
        t, values = (np.asarray(column, dtype=float) for column in pair)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            "response is not understood. Give a pair of arrays (t, R), or a measured Response."
        ) from error
    if (
        t.ndim != 1
        or t.shape != values.shape
        or len(t) < 3
        or not (np.all(np.diff(t) > 0) and np.isfinite(values + t).all())
    ):
        raise InputError(
            "response needs finite values at three or more rising times. Sort it, and drop NaN and repeats."
        )
    if not np.trapezoid(values, t) > 0:
        raise InputError("The integral of the response is not positive. Check its sign and its baseline.")
    return t, values


def _trim_noise(t: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Cut the tail where it has sunk into its noise. Left in, it would dominate the moments of R."""
    noise = (
        float(np.median(np.abs(np.diff(values[len(values) // 2 :], 2)))) / 1.65 if len(values) > 16 else 0.0
    )
    peak = int(np.argmax(values))
    half = peak + int(np.argmax(values[peak:] < values[peak] / 2))
    window = max(1, half - peak)
    smooth = np.convolve(values, np.ones(window) / window, mode="same")
    sunk = np.flatnonzero(smooth[half:] < noise / window**0.5)
    # An exponential tail still holds some weight where it meets the noise, so go on a little.
    stop = max(3, half + int(sunk[0]) + 2 * window) if len(sunk) and noise else len(t)
    return t[:stop], values[:stop]


def response_in_samples(response: ResponseLike, dt: float) -> tuple[float, Kernel]:
    """The mean time of the response and its folding kernel, both counted in samples."""
    t, values = _trim_noise(*response_samples(response))
    tau = float(np.trapezoid(t * values, t) / np.trapezoid(values, t))
    if not tau > 0:
        raise InputError(
            "The mean time of the response is not positive. Count t from the moment of the kick."
        )
    return tau / dt, response_kernel(t / dt, values)
