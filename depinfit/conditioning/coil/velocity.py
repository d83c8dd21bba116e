"""From a coil voltage to a velocity."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.coil.floor import is_gaussian
from depinfit.conditioning.coil.highpass import FIX, judge_undershoot, unusable
from depinfit.conditioning.coil.undershoot import FloorFit, fit_floor
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import Filtered, rescaled
from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts, valid_means
from depinfit.core.cycling import unsplit_cycles
from depinfit.core.errors import InputError, require_finite
from depinfit.core.facts import Saturation
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record, sweep_numbers
from depinfit.core.samples import (
    HIDDEN_EVENTS,
    coarsened,
    finite,
    mode,
    scatter_below,
)
from depinfit.core.series import Affine, ArraySeries
from depinfit.core.warning_table import Warn
from depinfit.estimators.creep import measure_tail, untailing_taps
from depinfit.estimators.force import calibration_of, force_series, measure_force, signals_of

# Shares of the spread: a mean under the first is as good as zero, and so is a lift under the second.
_NO_MEAN, _NO_LIFT = 0.2, 0.05
# A mode whose scatter exceeds this share of the lift is the peak of a broad hump, not a floor.
_WIDEST_FLOOR = 0.7
# Pulses can only raise an estimate of the floor. The mode stands unless the quiet stretches lie lower by
# this share of the lift.
_AGREEMENT = 0.01
# Noise dithers the floor once it takes this share of the readings at rest to the next step.
_DITHERED = 0.3
# Fewer give no mode.
_FEWEST_BOXES = 200
# In pulse widths: boxes this long average out a ripple of the floor, and many still hold no pulse.
_LONG_BOX = 12


@dataclass(frozen=True)
class _Baseline:
    level: float
    uncertainty: float = 0.0
    origin: str = "where the signal rests"
    notes: tuple[Note, ...] = ()


def _box_means(pieces: list[Floats], box: int) -> Floats:
    return finite(np.concatenate([coarsened(piece, box) for piece in pieces]))


def _commonest_level(pieces: list[Floats], mean: float, step: float) -> tuple[float, float]:
    """The mode, and the scatter on its far side. `step` is the converter's."""
    candidates = []
    # Averaging narrows the noise and dithers away quantisation, until events start to fill every box.
    for box in (1, 4, 16, 64):
        means = _box_means(pieces, box)
        if len(means) >= _FEWEST_BOXES or box == 1:
            level, _ = mode(means[:: 1 + len(means) // 100_000])
            scatter = abs(scatter_below((means - level) * np.sign(mean - level)))
            # Readings on one step have no scatter, and are no nearer to the floor for that.
            candidates.append((max(scatter, step / box), scatter, level))
    _, scatter, level = min(candidates)
    return level, scatter


def _rounding(samples: Floats, mean: float) -> tuple[float, float]:
    """The converter's step, and the uncertainty of a floor that stays on one, and may be anywhere in it."""
    values, counts = np.unique(samples, return_counts=True)
    top = int(np.argmax(counts))
    if len(values) < 2:
        return 0.0, 0.0
    step, beyond = float(np.diff(values).min()), counts[:top] if mean > values[top] else counts[top + 1 :]
    return step, step / math.sqrt(12) * max(1 - beyond.sum() / (_DITHERED * counts[top]), 0.0)


def _rest_level(
    pieces: list[Floats], samples: Floats, mean: float, floor: FloorFit | None
) -> _Baseline | None:
    """Where the signal rests, or None if it has no floor apart from its mean."""
    step, rounding = _rounding(samples, mean)
    level, scatter = _commonest_level(pieces, mean, step)
    uncertainty, has_floor = HIDDEN_EVENTS * scatter, scatter < _WIDEST_FLOOR * abs(mean - level)
    # Pieces whose pulses point opposite ways have no common floor.
    if floor and floor.has_floor and abs(mean - floor.level) > floor.lift / 2:
        if not has_floor or abs(mean - floor.level) - abs(mean - level) > _AGREEMENT * floor.lift:
            # Where the floor itself ripples, the quiet stretches are its troughs. Long boxes tell.
            long = _box_means(pieces, _LONG_BOX * floor.box)
            second = mode(long)[0] if has_floor and len(long) >= _FEWEST_BOXES else math.inf
            backs_mode = abs(second - level) < abs(level - floor.level) / 3
            voted = np.median([level, floor.level, second]) if backs_mode else floor.level
            level, uncertainty, has_floor = (
                float(voted),
                math.hypot(floor.doubt, (voted - floor.level) / 2),
                True,
            )
        if floor.differs_from(0.0) and floor.rate < 0:
            # The floor is higher after a pulse: a slow tail of the response reaches into the rests.
            uncertainty = math.hypot(uncertainty, floor.undershoot(floor.rate) * floor.lift / 2)
    return _Baseline(level, math.hypot(uncertainty, rounding)) if has_floor else None


def _saturation(record: Record) -> Saturation | None:
    """It was read from the loaded signal, and does not hold once a high-pass is divided out."""
    return None if record.facts.highpass else record.facts.saturation


def _baseline(record: Record, pieces: list[Floats], mean: float, floor: FloorFit | None) -> _Baseline:
    """The level at rest, or what has to stand in for it."""
    samples = finite(np.concatenate(pieces))
    spread = float(samples.std()) or abs(mean) or 1.0
    gaussian = is_gaussian(samples)
    rest = _rest_level(pieces, samples, mean, floor)
    heights = samples - (rest.level if rest else np.median(samples))
    # The pulses of a sparse signal lift the mean little too, but they all point one way.
    least_lift = min(_NO_LIFT * spread, float(np.abs(heights).mean()) / 2)
    both_ways = not gaussian and abs(heights.mean()) < least_lift and not (rest and floor and floor.has_floor)
    ends = None if both_ways else _saturation(record)
    if ends and (rest is None or ends.uncertainty < rest.uncertainty):
        return _Baseline(ends.level, ends.uncertainty, "at saturation")
    if rest and not both_ways:
        return rest
    if both_ways and (cycles := unsplit_cycles(record)):
        raise InputError(cycles)
    arbitrary = _Baseline(mean - spread, spread, "arbitrary, one standard deviation under the mean")
    if any(note.code == "ac_coupled" for note in record.notes):
        return arbitrary
    if abs(mean) >= _NO_MEAN * spread:
        if both_ways:
            return replace(arbitrary, notes=(unusable(record, "swings both ways about its mean", floor),))
        message = (
            "The coil signal never comes to rest, so its baseline was taken as zero. An offset b would "
            "make Δ wrong by (mean/(mean + b))². Drive more slowly, or give the level with the drive "
            "off as baseline."
        )
        return _Baseline(0.0, origin="assumed", notes=(Warn.COIL_NEVER_RESTS.note(message),))
    if not gaussian:
        raise InputError(
            "The coil signal swings both ways about zero and rests on no floor below its mean, as after AC "
            f"coupling (a fast high-pass filter, a microphone). So its gain cannot be calibrated. {FIX} If "
            "only a constant was subtracted, give the level at rest as baseline (--baseline)."
        )
    message = (
        "The coil signal never comes to rest and has no mean, so nothing sets its gain: the scale of Δ is "
        "arbitrary. If it holds slips, drive more slowly, or give the level with the drive off as baseline."
    )
    return replace(arbitrary, notes=(Warn.COIL_NEVER_RESTS.note(message),))


def _same_way_up(record: Record, mean: float) -> tuple[Record, float]:
    """Mirror the sweeps whose pulses point the other way, as they do on the way back of a field cycle."""
    if record.n_sweeps < 2:
        return record, mean
    signals = signals_of(record)
    means, sizes = valid_means(signals)
    samples = (np.concatenate(excerpts([signal], 1 << 12, 4)) for signal in signals)
    lifts = means - np.array([np.nanmedian(x) if np.isfinite(x).any() else np.nan for x in samples])
    up, down = lifts > 0, lifts < 0
    if ends := _saturation(record):
        down = np.isin(sweep_numbers(record.sweeps), list(ends.opposite)) & (sizes > 0)
        up = ~down & (sizes > 0)
    if not (up.any() and down.any()):
        return record, mean
    high, low = (float(np.average(means[group], weights=sizes[group])) for group in (up, down))
    # Pulses lift a mean away from the level at rest, so opposite pulses part the means into two groups.
    if not (ends or (means[up].min() > means[down].max() and high - low > np.nanmedian(np.abs(lifts)))):
        return record, mean
    sweeps = tuple(
        replace(sweep, signal=Affine(sweep.signal, -1.0, high + low)) if flip else sweep
        for sweep, flip in zip(record.sweeps, down, strict=True)
    )
    summary = f"Mirrored {down.sum()} of {record.n_sweeps} sweeps, whose pulses point down."
    return record.logged(Step("polarity", summary, {"mirrored": int(down.sum())}), sweeps=sweeps), high


def calibrate_coil(
    record: Record, mean: float, baseline: float | None, gain: float | None, executor: Executor | None = None
) -> tuple[Record, float]:
    """The record as u̇ = (signal − baseline)/gain, and the mean of that u̇."""
    if record.facts.highpass and baseline is not None:
        raise InputError(
            "Behind a high-pass the level at rest is not constant, and is followed from the signal. Leave "
            "baseline (--baseline) out."
        )
    loaded, floor = record, fit_floor(excerpts(signals_of(record)))
    if floor and not record.facts.highpass:
        record = judge_undershoot(record, floor, divide=baseline is None)
        if record.facts.highpass:
            means, counts = valid_means(signals_of(record), executor)
            mean = float(np.average(means, weights=counts))
    record, mean = _same_way_up(record, mean)
    if baseline is None:
        pieces = excerpts(signals_of(record))
        rest = _baseline(record, pieces, mean, floor if record.sweeps is loaded.sweeps else fit_floor(pieces))
    else:
        rest = _Baseline(baseline, origin="given")
    baseline = rest.level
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
    sweeps = rescaled(record, 1 / gain, -baseline / gain)
    uncertainty = max(rest.uncertainty / abs(mean - baseline), record.facts.gain_uncertainty)
    record = record.knowing(gain=gain, gain_uncertainty=uncertainty)
    step = Step(
        "coil",
        f"Baseline {baseline:.4g} ({rest.origin}) and gain {gain:.4g}{', inverted' if gain < 0 else ''}.",
        {"baseline": baseline, "gain": gain, "gain_uncertainty": record.facts.gain_uncertainty},
    )
    return record.logged(step, *rest.notes, sweeps=sweeps, v=v), (mean - baseline) / gain


def floor_under_tail(record: Record, plan: Plan) -> Record:
    """Correct a calibrated coil whose response has a slow tail, which lifts the floor between avalanches."""
    slips, calibration = record.facts.slips, calibration_of(record)
    is_given = plan.options["baseline"] is not None or plan.options["gain"] is not None
    # No tail lifts the level at saturation.
    ends = _saturation(record)
    is_given |= ends is not None and record.detail("coil", "baseline") == ends.level
    if record.signal != "coil" or is_given or not (slips and slips.found):
        return record
    profile = measure_force(record, executor=plan.executor).profile
    tail = measure_tail(force_series(record), True, profile) if profile.scales.decay else None
    if tail is None or not tail.is_certain:
        return record
    taps, mean = untailing_taps(tail), calibration.mean
    long = [piece for piece in excerpts(signals_of(record)) if len(piece) > 2 * len(taps)]
    pieces = [Filtered(ArraySeries(piece), taps).values()[len(taps) :] for piece in long]
    rest = _rest_level(pieces, np.concatenate(pieces), mean, fit_floor(pieces)) if pieces else None
    if rest is None or rest.level >= 0:
        return record
    factor = mean / (mean - rest.level)
    sweeps = rescaled(record, factor, -factor * rest.level)
    # The floor is known to a share of its shift, as the tail's share is.
    shift_error = rest.level * jackknife_error(tail.share) / tail.share[0]
    doubt = math.hypot(rest.uncertainty, shift_error) * factor / mean
    if record.facts.highpass:
        doubt = max(doubt, record.facts.gain_uncertainty)
    summary = f"A slow tail had lifted the floor by {1 - factor:.1%} of the mean, so the gain was raised."
    record = record.knowing(gain=record.facts.gain / factor, gain_uncertainty=doubt)
    return record.logged(Step("floor", summary, {"factor": factor}), sweeps=sweeps)
