"""A sensor's resonance, seen in what follows the slips, and the filter that damps it. Times are in samples.

The increments after a large drop are a sum of the response's own modes. Squaring the drop makes this a third
moment, to which noise and vibration add nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize

from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import filtered
from depinfit.conditioning.slips import measure_asymmetry
from depinfit.core.arrays import Floats, Ints
from depinfit.core.facts import Ringing
from depinfit.core.jackknife import jackknife_error, leave_one_out
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import (
    skewness,
)
from depinfit.core.series import Series
from depinfit.estimators.between_slips import BLOCKS, boxed_segments
from depinfit.estimators.force import force_per_signal, force_series
from depinfit.estimators.variogram.block_sums import in_blocks
from depinfit.estimators.variogram.pair_sums import lag_products

# Above the common gate, since the fit picks the best of all periods and decay times.
_SIGMAS = 7.0
# 2π decay/period. A sensor below this hardly overshoots, and the fit of the variogram is left to find it.
_LEAST_QUALITY = 2.2
# Ringing that starts under this share of the drop is let be.
_LEAST_SWING = 0.02
# A slow wave can imitate the sample's own decay, and its period is then less certain than this share.
_VAGUEST = 0.04
# The path after a drop is followed in about so many boxes.
_POINTS = 256


def _after_drops(paths: Sequence[Floats], lag: int, reach: int) -> tuple[Floats, float]:
    """Rows of the mean path after a drop over `lag`, weighted by its square, over that drop; and the drop."""
    sums = []
    for path in paths:
        steps = np.nan_to_num(np.diff(path))
        drops = np.nan_to_num(path[lag:] - path[:-lag])
        weights = drops**2 - np.mean(drops**2)
        size = fft.next_fast_len(len(steps) + reach, real=True)
        later = fft.irfft(fft.rfft(weights, size).conj() * fft.rfft(steps - steps.mean(), size), size)
        sums.append(np.r_[drops @ drops, weights @ drops, later[lag : lag + reach]])
    rows = leave_one_out(in_blocks(np.array(sums), BLOCKS))
    squares, cubes = rows[0, 0], abs(float(rows[0, 1]))
    return np.cumsum(rows[:, 2:], axis=1) / (cubes or 1.0), cubes / (squares or 1.0)


def _modes(times: Floats, parameters: Floats) -> Floats:
    """The ringing, then the sample's own decay, then what the other slips add."""
    period, quality, fast = np.exp(parameters)
    wave = np.exp(2 * np.pi * times / period * (1j - 1 / quality))
    return np.vstack([wave.real, wave.imag, np.exp(-times / fast), np.vander(times / times[-1], 4).T])


def _fit(rows: Floats) -> tuple[Floats, float, float]:
    """Rows of the period and the decay time, the swing, and its significance."""
    times = np.arange(float(rows.shape[1]))

    def residual(parameters: Floats) -> Floats:
        modes = _modes(times, parameters)
        # Differences, since chance adds up along the path.
        design = np.diff(modes).T
        return np.asarray(design @ np.linalg.lstsq(design, np.diff(rows[0]))[0] - np.diff(rows[0]))

    # The strongest peak of the spectrum, and a scan for ringing too brief to make one.
    size = 8 * len(times)
    frequencies = fft.rfftfreq(size)[16:]
    peak = 1 / frequencies[np.argmax(np.abs(fft.rfft(np.diff(rows[0]), size))[16:] * frequencies**0.5)]
    trials = [(peak, 30.0), (peak, 8.0), *((period, 4.0) for period in np.geomspace(4, len(times) / 2, 12))]
    starts = [np.log([period, quality, period / 3]) for period, quality in trials]
    low, high = np.log([[2.2, 1.0, 0.3], [len(times) / 1.5, 400.0, len(times) / 3]])
    start = np.clip(
        min(starts, key=lambda point: float(np.sum(residual(point) ** 2))), low + 0.01, high - 0.01
    )
    solution = optimize.least_squares(residual, start, bounds=(low, high), ftol=1e-4, gtol=1e-12, max_nfev=15)
    design = np.diff(_modes(times, solution.x)).T
    amplitudes = np.linalg.lstsq(design, np.diff(rows).T)[0][:2].T
    swing = float(np.linalg.norm(amplitudes[0]))
    changes = np.linalg.lstsq(cast(Any, solution.jac), np.diff(rows - rows[0]).T)[0].T
    period, quality = np.exp(solution.x[:2, None]) * (1 + changes[:, :2].T)
    along = amplitudes @ amplitudes[0] / (swing or 1.0)
    inside = not solution.active_mask[0] and quality[0] > _LEAST_QUALITY
    return (
        np.column_stack([period, period * quality / (2 * np.pi)]),
        swing,
        inside * swing / (float(jackknife_error(along)) or math.inf),
    )


def _find_ringing(sweeps: Sequence[Series], integrate: bool, length: float, step: float) -> Ringing | None:
    """Of a force with slips, whose correlation `length` is roughly known.

    A converter's `step` makes a ripple of its own, of up to half that size.
    """
    box = max(1, round(1.5 * length / _POINTS))
    reach = max(round(1.5 * length / box), 24)
    paths = boxed_segments(sweeps, reach * box, integrate, length, box, detrend=False)
    if len(paths) < 8:
        return None
    # The drop is taken over the lag at which it stands out most.
    lags = [lag for lag in (1, 2, 4, 8, 16) if lag <= reach // 12]
    sample = np.concatenate([np.append(path[:4096], np.full(lags[-1], np.nan)) for path in paths])
    skews = [skewness(sample[lag:] - sample[:-lag]) for lag in lags]
    rows, drop = _after_drops(paths, lags[int(np.argmin(skews))], reach)
    if not np.ptp(rows[0]) > 0:
        return None
    times, swing, sigmas = _fit(rows)
    if sigmas < _SIGMAS or swing < _LEAST_SWING or swing * drop < step / 2:
        return None
    (period, decay), (period_error, decay_error) = box * times[0], box * jackknife_error(times)
    if period_error > _VAGUEST * period:
        return None
    return Ringing(float(period), float(decay), float(period_error), float(decay_error), sigmas)


def damping_taps(ringing: Ringing) -> Floats:
    """The filter that turns the sensor into the damped one. It is a notch, and so amplifies no noise."""

    def poles(period: float, decay: float, delay: NDArray[np.complex128]) -> NDArray[np.complex128]:
        pole = np.exp(-1 / decay + 2j * np.pi / period)
        return np.asarray((1 - pole * delay) * (1 - pole.conjugate() * delay) / abs(1 - pole) ** 2)

    period, decay = ringing.damped
    count = math.ceil(12 * decay) + 3
    delay = np.exp(-2j * np.pi * fft.rfftfreq(4 * count))
    taps = fft.irfft(poles(ringing.period, ringing.decay, delay) / poles(period, decay, delay))[:count]
    return np.asarray(taps / taps.sum())


def colour_from_damping(record: Record, lags: Ints, level: float) -> Floats:
    """The colour that the damping gives to white noise whose variogram at lag 1 then is `level`."""
    if record.facts.ringing is None:
        return np.zeros(len(lags))
    taps = damping_taps(record.facts.ringing)
    products = np.append(lag_products(taps, len(taps) - 1), 0.0)
    if is_integrated(record):
        slopes = 2 * np.cumsum(products) - products[0]
        colour = np.append(0.0, np.cumsum(slopes - slopes[-1])) * level / products[0]
    else:
        colour = -products * level / (products[0] - products[1])
    return np.asarray(np.interp(lags, np.arange(len(colour)), colour))


def damp_ringing(record: Record, plan: Plan) -> Record:
    """Set `facts.ringing` if the slips show any. The fit then divides out the sensor that is left."""
    if not plan.options["ringing"]:
        return record.knowing(may_ring=False)
    slips = record.facts.slips
    if slips is None or not slips.found or not slips.length or record.v == 0:
        return record
    resolution = record.facts.resolution * abs(force_per_signal(record))
    ringing = _find_ringing(force_series(record), is_integrated(record), slips.length, resolution)
    if ringing is None:
        return record
    step, unit = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    details = {"period": ringing.period * step, "decay": ringing.decay * step}
    summary = f"Damped ringing (period {details['period']:.4g}, decay {details['decay']:.3g} {unit})."
    record = filtered(record, damping_taps(ringing)).logged(Step("ringing", summary, details))
    # The overshoot made the slips look closer together than they are.
    length = measure_asymmetry(force_series(record), is_integrated(record), plan.executor).length
    return record.knowing(ringing=ringing, slips=replace(slips, length=length or slips.length))
