"""The level that a variogram reaches at long lags, which is Δ_v(0) with the white noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.core.variogram import Profile
from depinfit.estimators.splines import trend_knots
from depinfit.estimators.variogram.measurement import Measurement
from depinfit.theory.shapes import dpm_shape

# The grid on which the loss to a trend is computed: fine enough for the cusp, and of bounded cost.
_POINTS_PER_RHO, _MOST_POINTS = 6, 2048
# The theoretical shapes differ by this much in ∫Δ, at equal height and half-width.
_SHAPE_UNCERTAINTY = 0.1
# Twice what the slowest shape, the exponential, has left at three correlation lengths.
_OWN_TAIL = 0.1
# A walk is strong if it adds the first share to the level over the range of its fit. With the second share
# at the first lag, it is more than an error in the measured noise can leave.
_STRONG_WALK, _WANDERING = 0.2, 0.25
# In σ. A parabola where none is needed costs less than a line through one.
_LIKELY_BENT = 1.2


@dataclass(frozen=True, eq=False)
class Level:
    """Rows of the level, the profile corrected along with it, and three systematic errors of the level.

    `lost` is the uncertainty of what was added back for a mean or a trend. `wander` is by how much the level
    exceeds the plateau next to the cusp, when that is significant. `unsettled` is by how much it depends on
    the lags at which it is read.
    """

    rows: Floats
    profile: Profile
    lost: float = 0.0
    wander: float = 0.0
    unsettled: float = 0.0


def plateau(profile: Profile, first: float = 3.0, last: float = 8.0) -> Floats:
    """Rows of the mean variogram between two multiples of the correlation length."""
    stop = min(last * profile.length, float(profile.lags[-1]))
    return np.asarray(profile.at(np.linspace(min(first * profile.length, stop / 2), stop, 64)).mean(axis=1))


def _losses(
    length: int, degree: int, spacing: float | None, rho: float, lags: Floats
) -> tuple[float, Floats]:
    """What removing a trend takes from the variance and the variogram of a unit-height DPM correlator."""
    parameters = len(trend_knots(length, degree, spacing)) - degree - 1
    step = max(1.0, min(rho / _POINTS_PER_RHO, length / 64))
    # A long sweep loses the same for each parameter as a shorter one with the same spacing of knots.
    n = int(min(length / step, _MOST_POINTS))
    knots = trend_knots(n, degree, spacing / step if spacing else None)
    basis, _ = np.linalg.qr(BSpline.design_matrix(np.arange(n, dtype=float), knots, degree).toarray())
    circular = dpm_shape(np.minimum(np.arange(2 * n), np.arange(2 * n, 0, -1)) * step / rho)
    smeared = fft.irfft(fft.rfft(circular)[:, None] * fft.rfft(basis, 2 * n, axis=0), axis=0)[:n]
    # The residual's covariance is C − partner·basisᵀ − basis·partnerᵀ.
    partner = smeared - basis @ (basis.T @ smeared) / 2
    shifts = np.unique(np.linspace(1, min(n // 2, 12 * rho / step), 24).astype(int))
    lost = [np.sum((partner[k:] - partner[:-k]) * (basis[k:] - basis[:-k])) / (n - k) for k in shifts]
    scale = parameters / length / (basis.shape[1] / (n * step))
    per_square = (
        np.interp(lags / step, shifts, np.array(lost) / shifts**2)
        if n * step > length / 2 or spacing
        else 0.0
    )
    variogram = per_square * np.minimum(lags / step, shifts[-1]) ** 2
    return scale * 2 * float(np.sum(partner * basis)) / n, scale * variogram


def level_from_variance(
    measurement: Measurement, lengths: Sequence[int], degree: int, spacing: float | None
) -> Level:
    """The variance, raised by what the removal of each sweep's mean or trend took from it."""
    profile, variance = measurement.profile, measurement.sums.variance()
    if profile.scales.decay is None or profile.scales.flat:
        return Level(variance, profile)
    ordered = np.sort([length for length in lengths if length >= 8 * (degree + 1)] or lengths)
    # Each stands for an equal share of the samples.
    samples = np.unique(
        ordered[np.searchsorted(np.cumsum(ordered), (np.arange(8) + 0.5) / 8 * ordered.sum())],
        return_counts=True,
    )
    noise = max(0.0, float(2 * profile.rows[0, 1] - profile.rows[0, 2]))
    level, rows = variance, profile.rows
    for _ in range(3):
        # The DPM shape is at half its height at 0.66 ρ.
        half = profile.lags[np.argmax(rows[0] >= min((level[0] + noise) / 2, rows[0].max()))]
        rho = float(np.clip(half / 0.66, profile.length / 2, 2 * profile.length))
        losses = [_losses(int(n), degree, spacing, rho, profile.lags.astype(float)) for n in samples[0]]
        lost = min(0.5, float(np.average([loss[0] for loss in losses], weights=samples[1])))
        height = np.maximum(variance - noise, 0) / (1 - lost)
        level = variance + lost * height
        rows = profile.rows + height[:, None] * np.average(
            [loss[1] for loss in losses], axis=0, weights=samples[1]
        )
        if lost < 0.01:
            break
    profile = replace(profile, rows=rows)
    excess = level - plateau(profile)
    wander = float(excess[0]) if excess[0] > max(4 * jackknife_error(excess), 0.05 * level[0]) else 0.0
    # Quicker wander lies within that plateau, but leaves the variogram below its level where Δ has ended.
    early = level - plateau(profile, 2.5, 3.5)
    if not wander and early[0] > _OWN_TAIL * level[0] + 4 * jackknife_error(early):
        wander = float(early[0])
    return Level(level, profile, _SHAPE_UNCERTAINTY * float(level[0] - variance[0]), wander)


def _walk_fit(profile: Profile, first: float, last: float, curved: bool, steepness: int = 1) -> Floats:
    """Rows of the coefficients of a line, or where need be a parabola, in powers of lag/`last`."""
    lags = np.linspace(first, last, 256)
    values = profile.at(lags)
    weights = 1 / np.maximum(
        np.abs(np.linspace(values[0, :32].mean(), values[0, -32:].mean(), 256)),
        1e-3 * np.abs(values[0]).max(),
    )
    line, parabola = (
        np.polynomial.polynomial.polyfit(lags / last, values.T, degree, w=weights**steepness)
        for degree in (1, 2)
    )
    fit = parabola if curved or abs(parabola[2, 0]) > 3.5 * jackknife_error(parabola[2]) else line
    return np.asarray(fit)


def level_under_walk(measurement: Measurement, curved: bool) -> Level:
    """The level of a running sum, whose variogram keeps rising as level + c·lag from the walk of its errors.

    Removing a trend from the terms bends that line: `curved` then fits a square as well.
    """
    profile = measurement.profile
    first, last = 5 * profile.length, min(60 * profile.length, float(profile.lags[-1]))
    if (
        profile.scales.decay is None
        or last < 1.5 * first
        or profile.n_lengths < 200
        or profile.scales.flat
        or profile.length < 3
    ):
        # Too short to tell a slope from chance. The walk of white noise is already out.
        level = plateau(profile, 2.5, 6.0)
        return Level(level, profile, unsettled=abs(float(level[0] - plateau(profile, 1.5, 3.0)[0])))
    fit = _walk_fit(profile, first, last, curved)
    near, added = profile.at(first)[0], fit[1:].sum(axis=0)
    if added[0] > max(_STRONG_WALK * near, 2 * jackknife_error(added)):
        # Long lags then only add error. Noise that wanders bends the walk, seldom by enough to be sure of.
        bend = _walk_fit(profile, first, last, True)[2]
        curved = curved or bend[0] > _LIKELY_BENT * jackknife_error(bend)
        last = max(last / 2, min(last, 4 * first))
        fit = _walk_fit(profile, 0.8 * first, last, curved, steepness=2)
    walk = fit[1:].T @ (profile.lags / last) ** np.arange(1, len(fit))[:, None]
    if np.interp(first, profile.lags, abs(walk[0])) < _WANDERING * near or not measurement.has_known_noise:
        return Level(fit[0], replace(profile, rows=profile.rows - walk))
    # The noise near the cusp is out already, so this is slower wander, which says nothing of short lags.
    walk *= np.clip(profile.lags / first, 0, 1)
    wander = abs(float(fit[0, 0] - plateau(profile, 2.0, 3.0)[0]))
    return Level(fit[0], replace(profile, rows=profile.rows - walk), wander=wander)
