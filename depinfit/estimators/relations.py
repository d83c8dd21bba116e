"""The two relations that independently measured channels must obey."""

from __future__ import annotations

from typing import Literal

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.jackknife import jackknife_error
from depinfit.core.record import Record
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.variogram import spread_nodes
from depinfit.estimators.channels import Channels, second_derivative
from depinfit.results.relation import Relation

FORCE_SUM = "Δ_F = Δ_v + η² Δ_u̇"
VELOCITY_CURVATURE = "m⁴ Δ_u̇ = −v² Δ_v″"

# Beside chance, a residual must exceed this share of the terms, which sampling alone can cause.
_TOLERANCE = 0.02
# A verdict that would survive a larger error in one of its terms says nothing.
_BLUNTEST = 0.5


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
