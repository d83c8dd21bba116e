"""Correlators of the channels beside a record's signal, and the two relations that they must obey."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.jackknife import jackknife_error
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Affine, Series
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.variogram import Profile, interpolate_rows, spread_nodes
from depinfit.estimators.force import companions_of, signals_of, stretch
from depinfit.estimators.variogram.block_sums import block_sums
from depinfit.results.relation import Relation

FORCE_SUM = "Δ_F = Δ_v + η² Δ_u̇"
VELOCITY_CURVATURE = "m⁴ Δ_u̇ = −v² Δ_v″"

# Beside chance, a residual must exceed this share of the terms, which sampling alone can cause.
_TOLERANCE = 0.02
# A verdict that would survive a larger error in one of its terms says nothing.
_BLUNTEST = 0.5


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


def _judge(
    equation: str, lags: Ints, terms: list[Floats], slack: Floats, reach: float, record: Record, unit: str
) -> Relation:
    """Whether the rows in `terms` add up to zero. White noise reaches lag 1, so the test starts at lag 2."""
    cuts = spread_nodes(lags, 2, max(reach, 8), 1.5)

    def binned(values: Floats | Ints) -> Floats:
        return np.asarray(np.add.reduceat(values[..., : cuts[-1]], cuts[:-1], axis=-1) / np.diff(cuts))

    residual = binned(np.sum(terms, axis=0))
    sizes = np.abs([binned(term[0]) for term in terms])
    error = jackknife_error(residual)
    # Student's t has heavier tails than the normal when blocks are few.
    sigmas = SIGNIFICANT * (1 + 10 / (len(residual) - 2))
    allowed = sigmas * error + _TOLERANCE * sizes.max(axis=0) + binned(slack) + 0.1 * _TOLERANCE * sizes.max()
    excess = float(np.max(np.abs(residual[0]) / allowed))
    bluntness = 1 / max(float(np.min(np.max(sizes / allowed, axis=1)[sizes.any(axis=1)])), 1e-9)
    status: Literal["holds", "fails", "not_testable"]
    if excess > 1:
        status, reason = "fails", f"the residual reaches {excess:.1f} times what chance and sampling allow"
    elif bluntness > _BLUNTEST:
        status = "not_testable"
        reason = "the record is too short, or sampled too slowly, for a failure to show"
    else:
        status, reason = "holds", f"an error of {bluntness:.0%} in any term would show"
    w = binned(lags) * record.dw
    return Relation(equation, status, reason, w, residual[0], error, allowed, record.units.length, unit)


def _force_sum(record: Record, channels: Channels, length: float, unit: str) -> Relation:
    if channels.force is None or channels.velocity is None or channels.disorder is None:
        return Relation(
            FORCE_SUM, "not_testable", "it needs the force or position, u̇ and F, each measured on its own"
        )
    if record.friction is None or channels.force_is_stretch:
        return Relation(FORCE_SUM, "not_testable", "it needs the friction, and m2 for a position")
    far = (channels.lags >= min(3 * length, channels.lags[-1] / 2)) & (channels.lags <= max(5 * length, 16))
    terms = [channels.disorder, -channels.force, -(record.friction**2) * channels.velocity]
    # Each channel may wander by itself, which adds a constant to its correlator.
    terms = [term - term[:, far].mean(axis=1, keepdims=True) for term in terms]
    return _judge(FORCE_SUM, channels.lags, terms, np.zeros(len(channels.lags)), length, record, unit)


def _velocity_curvature(record: Record, channels: Channels, length: float, unit: str) -> Relation:
    if channels.force is None or channels.velocity is None or record.dt is None:
        reason = "it needs the force or position and u̇, each measured on its own"
        return Relation(VELOCITY_CURVATURE, "not_testable", reason)
    if not channels.force_is_stretch and record.m2 is None:
        return Relation(VELOCITY_CURVATURE, "not_testable", "it needs m2")
    measured = channels.velocity * (1.0 if channels.force_is_stretch else record.m2 or 1.0) ** 2
    # A second difference is the curvature averaged over a step on either side.
    averaging = second_derivative(channels.lags, measured) / 12
    terms = [measured + averaging, second_derivative(channels.lags, channels.force) / record.dt**2]
    unit = f"{unit}/{record.units.time}²"
    return _judge(VELOCITY_CURVATURE, channels.lags, terms, np.abs(averaging[0]), length, record, unit)


def check_relations(record: Record, channels: Channels, length: float, unit: str) -> dict[str, Relation]:
    """Both verdicts, over lags up to the correlation `length`."""
    return {
        "force_sum": _force_sum(record, channels, length, unit),
        "velocity_curvature": _velocity_curvature(record, channels, length, unit),
    }
