"""Correlators of the channels that a record holds beside its signal."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Affine, Series
from depinfit.core.variogram import Profile, interpolate_rows
from depinfit.estimators.force import companions_of, signals_of, stretch
from depinfit.estimators.variogram.block_sums import block_sums


@dataclass(frozen=True, eq=False)
class Channels:
    """Rows of each correlator that was measured on a channel of its own, or None.

    `force` is Δ_v up to a constant. It is Δ_v/m⁴ when `force_is_stretch`.
    """

    lags: Ints
    force: Floats | None = None
    velocity: Floats | None = None
    disorder: Floats | None = None
    force_is_stretch: bool = False


def second_derivative(lags: Ints, rows: Floats) -> Floats:
    """The curvature of an even curve at each lag. The last lag repeats its neighbour's."""
    widths = np.diff(lags)
    slopes = np.diff(rows) / widths
    bends = np.diff(slopes, prepend=-slopes[:, :1]) / ((widths + np.r_[widths[0], widths[:-1]]) / 2)
    return np.pad(bends, ((0, 0), (0, 1)), mode="edge")


def measure_channels(
    record: Record, profile: Profile, dense_lags: int, executor: Executor | None
) -> Channels:
    """Correlate the companions in the same blocks, and at the same lags, as the signal's `profile`."""
    companion = partial(companions_of, record)

    def covariance(series: list[Series] | None) -> Floats | None:
        if series is None:
            return None
        sums = block_sums(series, dense_lags=dense_lags, executor=executor).merged(len(profile.rows) - 1)
        return sums.variance()[:, None] - interpolate_rows(sums.lags, sums.variogram(), profile.lags)

    disorder = covariance(companion("disorder"))
    if not is_integrated(record):
        is_stretch = record.signal == "position" and record.stiffness is None
        return Channels(profile.lags, -profile.rows, covariance(companion("velocity")), disorder, is_stretch)
    forces, positions = companion("force"), companion("position")
    is_stretch = forces is None and record.stiffness is None
    if forces is None and positions is not None:
        pairs = zip(record.sweeps, positions, strict=True)
        forces = [
            Affine(stretch(record, sweep, position), record.stiffness or 1.0) for sweep, position in pairs
        ]
    if forces is None:
        return Channels(profile.lags, disorder=disorder)
    velocity = covariance(signals_of(record))
    return Channels(profile.lags, covariance(forces), velocity, disorder, is_stretch)
