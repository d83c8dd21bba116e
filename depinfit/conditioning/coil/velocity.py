"""From a coil voltage to a velocity."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.coil.drift import levelled
from depinfit.conditioning.coil.floor import is_gaussian, pulse_width
from depinfit.conditioning.coil.highpass import FIX, judge_undershoot, unusable
from depinfit.conditioning.coil.rest import find_rest, rounding_of
from depinfit.conditioning.coil.undershoot import FloorFit, fit_floor
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import Filtered, rescaled, with_signals
from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts, valid_means
from depinfit.core.cycling import unsplit_cycles
from depinfit.core.errors import InputError, require_finite
from depinfit.core.facts import Saturation
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record, sweep_numbers
from depinfit.core.samples import finite
from depinfit.core.series import Affine, ArraySeries
from depinfit.core.warning_table import Warn
from depinfit.estimators.creep import measure_tail, untailing_taps
from depinfit.estimators.force import (
    calibration_of,
    force_per_signal,
    force_series,
    measure_force,
    signals_of,
)

# Shares of the spread: a mean under the first is as good as zero, and so is a lift under the second.
_NO_MEAN, _NO_LIFT = 0.2, 0.05
# A baseline that moves by less than this share of the mean changes Δ by under 0.1%.
_STEADY = 0.01


@dataclass(frozen=True)
class _Baseline:
    level: float
    uncertainty: float = 0.0
    origin: str = "where the signal rests"
    notes: tuple[Note, ...] = ()


def _rest_level(
    record: Record, pieces: list[Floats], mean: float, floor: FloorFit | None
) -> _Baseline | None:
    """Where the signal rests, or None if it has no floor apart from its mean."""
    loaded = finite(np.concatenate(excerpts(record.facts.uncorrected or signals_of(record), 1 << 14)))
    rounding = rounding_of(loaded / record.facts.gain)
    rest = find_rest(pieces, mean, floor.box if floor else pulse_width(pieces), rounding)
    # Pieces whose pulses point opposite ways have no common floor.
    if not (floor and floor.has_floor and abs(mean - floor.level) > floor.lift / 2):
        return _Baseline(rest.level, rest.uncertainty) if rest.is_narrow else None
    # The floor is higher after a pulse if a slow tail of the response reaches into the quiet time.
    tail = (
        floor.undershoot(floor.rate) * floor.lift / 2 if floor.differs_from(0.0) and floor.rate < 0 else 0.0
    )
    return _Baseline(rest.level, math.hypot(rest.uncertainty, tail))


def _saturation(record: Record) -> Saturation | None:
    """It was read from the loaded signal, and does not hold once a high-pass is divided out."""
    return None if record.facts.highpass else record.facts.saturation


def _baseline(record: Record, pieces: list[Floats], mean: float, floor: FloorFit | None) -> _Baseline:
    """The level at rest, or what has to stand in for it."""
    samples = finite(np.concatenate(pieces))
    spread = float(samples.std()) or abs(mean) or 1.0
    gaussian = is_gaussian(samples)
    rest = _rest_level(record, pieces, mean, floor)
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
            "only a constant was subtracted, give the level at rest as baseline (--baseline). Its events "
            "need no gain: `depinfit avalanches` finds them with signal='acoustic' (--signal acoustic)."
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


def _mean(record: Record, executor: Executor | None) -> float:
    means, counts = valid_means(signals_of(record), executor)
    return float(np.average(means, weights=counts))


def _on_level_floor(
    record: Record, mean: float, floor: FloorFit, executor: Executor | None
) -> tuple[Record, float]:
    """The record less the drift of its baseline, and its mean."""
    signals, moved = levelled(signals_of(record), floor.box)
    if (share := moved / floor.lift) < _STEADY:
        return record, mean
    summary = f"The baseline moved by {share:.0%} of the mean signal. It was followed, and subtracted."
    record = record.logged(Step("drift", summary, {"range": moved}), sweeps=with_signals(record, signals))
    return record, _mean(record, executor)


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
            mean = _mean(record, executor)
    record, mean = _same_way_up(record, mean)
    if baseline is None:
        if floor and floor.has_floor and not (record.facts.highpass or _saturation(record)):
            record, mean = _on_level_floor(record, mean, floor, executor)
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


def correct_floor(record: Record, plan: Plan) -> Record:
    """Find a calibrated coil's floor again, without the ringing that blurs it or a tail that lifts it."""
    slips, mean = record.facts.slips, calibration_of(record).mean
    is_given = plan.options["baseline"] is not None or plan.options["gain"] is not None
    # Neither reaches the level at saturation.
    ends = _saturation(record)
    is_given |= ends is not None and record.detail("coil", "baseline") == ends.level
    if record.signal != "coil" or is_given or not (slips and slips.found):
        return record
    profile = measure_force(record, executor=plan.executor).profile
    step = record.facts.resolution * abs(force_per_signal(record))
    tail = measure_tail(force_series(record), True, profile, step) if profile.scales.decay else None
    if not (tail or record.facts.ringing):
        return record
    taps = untailing_taps(tail) if tail else np.ones(1)
    long = [piece for piece in excerpts(signals_of(record)) if len(piece) > 2 * len(taps)]
    pieces = [Filtered(ArraySeries(piece), taps).values()[len(taps) :] for piece in long]
    rest = _rest_level(record, pieces, mean, fit_floor(pieces)) if pieces else None
    if rest is None or rest.level >= (mean if record.facts.ringing else 0):
        return record
    factor = mean / (mean - rest.level)
    sweeps = rescaled(record, factor, -factor * rest.level)
    # The floor is known to a share of its shift, as the tail's share is.
    shift_error = rest.level * jackknife_error(tail.share) / tail.share[0] if tail else 0.0
    doubt = math.hypot(rest.uncertainty, shift_error) * factor / mean
    if record.facts.highpass:
        doubt = max(doubt, record.facts.gain_uncertainty)
    cause = "the slow tail" if tail else "the ringing"
    summary = f"Without {cause} the floor showed better, which changed the gain by {1 / factor - 1:+.1%}."
    record = record.knowing(gain=record.facts.gain / factor, gain_uncertainty=doubt)
    return record.logged(Step("floor", summary, {"factor": factor}), sweeps=sweeps)
