"""A measured response, made fit for folding."""

from __future__ import annotations

import os
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from depinfit.core.arrays import Floats
from depinfit.core.conversion import require_factor
from depinfit.core.errors import InputError
from depinfit.loaders.channels.guesses import time_rank
from depinfit.loaders.options import checked_options
from depinfit.loaders.sources import find_sources, read_table
from depinfit.theory.folding import response_kernel
from depinfit.unfolders.cusp_model import Kernel


class SampledResponse(Protocol):
    """Anything that holds R at the times `t`."""

    @property
    def t(self) -> Floats: ...

    @property
    def values(self) -> Floats: ...


ResponseLike = tuple[ArrayLike, ArrayLike] | SampledResponse | str | os.PathLike[str]


def _from_file(path: str | os.PathLike[str]) -> tuple[Floats, Floats]:
    """Its two columns, as they are: an even step would blur what is sampled finely near 0."""
    try:
        channels = read_table(find_sources(path)[0][0].item, checked_options().reading).channels
    except InputError as error:
        raise InputError(f"The response {os.fspath(path)} cannot be read: {error}") from error
    if len(channels) != 2:
        raise InputError(
            f"The response {os.fspath(path)} has {len(channels)} columns of numbers. Give two: the time "
            "since the kick, and the response."
        )
    time, response = sorted(channels, key=lambda channel: not time_rank(channel))
    gain = require_factor(time.unit, "s", f"The time of the response {os.fspath(path)}") if time.unit else 1.0
    return gain * time.series.values(), response.series.values()


def response_samples(response: ResponseLike) -> tuple[Floats, Floats]:
    """The times and values of R, checked."""
    if isinstance(response, str | os.PathLike):
        response = _from_file(response)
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


def _trim_noise(t: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """R up to where it sinks into its noise, which would dominate its moments, and that noise."""
    noise = (
        float(np.median(np.abs(np.diff(values[len(values) // 2 :], 2)))) / 1.65 if len(values) > 16 else 0.0
    )
    # A weak, slow tail shows only in a long average, so each point is judged with the half as many after it.
    starts = np.arange(int(np.argmax(values)) + 1, len(values))
    stops = np.minimum(starts + np.maximum(starts // 2, 4), len(values))
    totals = np.concatenate([[0], np.cumsum(values)])
    sunk = totals[stops] - totals[starts] < noise * np.sqrt(stops - starts)
    stop = int(stops[sunk][0]) if sunk.any() and noise else len(t)
    return t[:stop], values[:stop], noise


def response_in_samples(response: ResponseLike, dt: float) -> list[tuple[float, Kernel]]:
    """The mean time and the folding kernel, in samples: of R, then of an R that its noise allows as well."""
    t, measured, noise = _trim_noise(*response_samples(response))
    responses = []
    # Raising the baseline by its own uncertainty also stands for the tail that was cut.
    for values in (measured, measured + 2 * noise / len(t) ** 0.5):
        tau = float(np.trapezoid(t * values, t) / np.trapezoid(values, t))
        if not tau > 0:
            raise InputError(
                "The mean time of the response is not positive. Count t from the moment of the kick."
            )
        responses.append((tau / dt, response_kernel(t / dt, values)))
    return responses
