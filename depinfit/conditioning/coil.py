"""From a coil voltage to a velocity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_finite
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record
from depinfit.core.series import Affine
from depinfit.numerics.boxes import box_means, excerpts
from depinfit.numerics.modes import HIDDEN_EVENTS, mode

_AC_COUPLED = (
    "The coil signal {seen}, as after AC coupling (a high-pass filter, a microphone) or after its mean was "
    "subtracted. Its mean sets the gain, so it cannot be calibrated. Record it DC-coupled; if "
    "only a constant was subtracted, give the level at rest as baseline (--baseline)."
)


def _rest_level(pieces: list[Floats], mean: float) -> tuple[float, float, float]:
    """Where the signal rests, the uncertainty of that level, and the scatter on its far side."""
    candidates = []
    # Averaging narrows the noise and dithers away quantisation, until events start to fill every box.
    for box in (1, 4, 16, 64):
        means = np.concatenate(
            [piece[: len(piece) // box * box].reshape(-1, box).mean(axis=1) for piece in pieces]
        )
        means = means[np.isfinite(means)]
        if len(means) >= 200 or box == 1:
            level, _ = mode(means[:: 1 + len(means) // 100_000])
            beyond = (means - level)[(means - level) * np.sign(mean - level) <= 0]
            candidates.append((1.48 * float(np.median(np.abs(beyond))) if len(beyond) else 0.0, level))
    scatter, level = min(candidates)
    return level, HIDDEN_EVENTS * scatter, scatter


def _same_way_up(record: Record, mean: float) -> tuple[Record, float]:
    """Mirror the sweeps whose pulses point the other way, as they do on the way back of a field cycle."""
    if record.n_sweeps < 2:
        return record, mean
    signals = [sweep.signal for sweep in record.sweeps]
    outline = [boxes.filled() for boxes in box_means(signals, 1 << 16)]
    sizes = np.array([boxes.counts.sum() for boxes in outline])
    means = np.array([boxes.counts @ boxes.means for boxes in outline]) / np.maximum(sizes, 1)
    samples = (np.concatenate(excerpts([signal], 1 << 12, 4)) for signal in signals)
    lifts = means - np.array([np.nanmedian(x) if np.isfinite(x).any() else np.nan for x in samples])
    up, down = lifts > 0, lifts < 0
    if not (up.any() and down.any()):
        return record, mean
    high, low = (float(np.average(means[group], weights=sizes[group])) for group in (up, down))
    # Pulses lift a mean away from the level at rest, so opposite pulses part the means into two groups.
    if not (means[up].min() > means[down].max() and high - low > np.nanmedian(np.abs(lifts))):
        return record, mean
    sweeps = tuple(
        replace(sweep, signal=Affine(sweep.signal, -1.0, high + low)) if flip else sweep
        for sweep, flip in zip(record.sweeps, down, strict=True)
    )
    summary = f"Mirrored {down.sum()} of {record.n_sweeps} sweeps, whose pulses point down."
    return record.logged(Step("polarity", summary, {"mirrored": int(down.sum())}), sweeps=sweeps), high


def calibrate_coil(
    record: Record, mean: float, baseline: float | None, gain: float | None
) -> tuple[Record, float]:
    """The record as u̇ = (signal − baseline)/gain, and the mean of that u̇."""
    record, mean = _same_way_up(record, mean)
    notes, uncertainty, origin = [], 0.0, "given"
    if baseline is None:
        pieces = excerpts([sweep.signal for sweep in record.sweeps])
        spread = float(np.nanstd(np.concatenate(pieces)))
        baseline, uncertainty, scatter = _rest_level(pieces, mean)
        origin = "where the signal rests"
        if abs(mean) < max(0.005 * spread, 0.03 * abs(mean - baseline)):
            raise InputError(_AC_COUPLED.format(seen="has a mean of zero"))
        if scatter > 0.7 * abs(mean - baseline):
            baseline, uncertainty, origin = 0.0, 0.0, "assumed"
            if abs(mean) < 0.2 * spread:
                raise InputError(_AC_COUPLED.format(seen="swings evenly about zero"))
            message = (
                "The coil signal never comes to rest, so its baseline was taken as zero. An offset b would "
                "make Δ wrong by (mean/(mean + b))². Drive more slowly, or give the level with the drive "
                "off as baseline."
            )
            notes.append(Note("too_fast", message))
    if mean == require_finite("baseline", baseline):
        raise InputError(
            f"The baseline {baseline:.6g} leaves the coil signal no mean. Give the level at rest."
        )
    if gain is None:
        gain, v = (mean - baseline) / (record.v or 1.0), record.v
    elif require_finite("gain", gain) * (mean - baseline) > 0:
        v = record.v or (mean - baseline) / gain
    else:
        raise InputError(
            f"With gain {gain:.6g} the mean velocity is not positive. Give the signal per unit of velocity, "
            "negative for an inverted coil."
        )
    sweeps = tuple(
        replace(sweep, signal=Affine(sweep.signal, 1 / gain, -baseline / gain)) for sweep in record.sweeps
    )
    record = record.knowing(gain=gain, gain_uncertainty=uncertainty / abs(mean - baseline))
    step = Step(
        "coil",
        f"Baseline {baseline:.4g} ({origin}) and gain {gain:.4g}{', inverted' if gain < 0 else ''}.",
        {"baseline": baseline, "gain": gain, "gain_uncertainty": record.facts.gain_uncertainty},
    )
    return record.logged(step, *notes, sweeps=sweeps, v=v), (mean - baseline) / gain
