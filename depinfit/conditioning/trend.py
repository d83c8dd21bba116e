"""Removing drift: the simplest trend that the data call for, one that the user names, or the sweeps' mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import MinusTrend, with_signals
from depinfit.core.arguments import number_in
from depinfit.core.boxes import Boxes, box_means
from depinfit.core.cycling import experiment_advice
from depinfit.core.errors import InputError, require_choice, require_positive
from depinfit.core.facts import Trend
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Affine, ArraySeries, Difference
from depinfit.core.variogram import Profile
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import (
    calibration_of,
    force_per_signal,
    force_series,
    measure_force,
    with_measurement,
)
from depinfit.estimators.splines import TrendFit, fit_trend
from depinfit.estimators.variogram.block_sums import typical_length
from depinfit.estimators.variogram.plateau import plateau

DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
_NAMES = ("constant", *DEGREES)
# In a record of fewer correlation lengths, a random walk would pass for a trend.
_FEWEST_LENGTHS = 100
# For each sweep, which bounds the cost of a fit.
_MOST_BOXES = 1 << 15
# In correlation lengths: closer knots would follow the slips, and knots under the second blur them with the
# trend.
_CLOSEST_KNOTS, _CLOSE_KNOTS = 16, 100

Shape = tuple[int, float | None]
"""The degree of a trend, and the spacing of its knots in samples."""


def _for_cycles(record: Record) -> str:
    if not record.find_step("cycles"):
        return ""
    return f" A curve that repeats in each cycle is best removed by {experiment_advice(record)}."


def _outline(record: Record, box: float, executor: Executor | None) -> list[Boxes]:
    longest = max(len(sweep) for sweep in record.sweeps)
    size = max(1, int(box), math.ceil(longest / _MOST_BOXES))
    return [boxes.filled() for boxes in box_means(force_series(record), size, executor)]


def _fit(record: Record, outline: Sequence[Boxes], shape: Shape) -> list[TrendFit]:
    return [fit_trend(boxes, len(sweep), *shape) for boxes, sweep in zip(outline, record.sweeps, strict=True)]


def _subtract(record: Record, shape: Shape, executor: Executor | None) -> Record:
    degree, spacing = shape
    length = typical_length([len(sweep) for sweep in record.sweeps])
    outline = _outline(record, min(spacing or length, length) / 512, executor)
    fits, signals, removed = _fit(record, outline, shape), [], 0.0
    for sweep, boxes, fit in zip(record.sweeps, outline, fits, strict=True):
        starts, powers = fit.pieces()
        # A force keeps its mean, which is f_c. A velocity's trend is already counted from its mean.
        keeps_mean = len(boxes.means) and not is_integrated(record)
        mean = float(np.average(boxes.means, weights=boxes.counts)) if keeps_mean else 0.0
        powers[:, -1] -= mean
        signals.append(MinusTrend(sweep.signal, starts, powers / force_per_signal(record)))
        removed += float(boxes.counts @ (boxes.means - mean) ** 2) - fit.residual
    rms = math.sqrt(max(removed, 0) / record.n_samples) / abs(force_per_signal(record))
    name = (
        f"spline with knots {spacing * record.dw:.3g} {record.units.length} apart"
        if spacing
        else f"{_NAMES[degree]} trend"
    )
    summary = f"Removed a {name}{' from each sweep' if record.n_sweeps > 1 else ''}, of rms {rms:.3g}."
    step = Step("trend", summary, {"degree": degree, "spacing": spacing, "rms": rms})
    notes = []
    speed = abs(calibration_of(record).mean)
    if is_integrated(record) and rms > 0.15 * speed:
        message = (
            "The mean of the velocity changes along the sweeps, by an rms of "
            f"{rms / speed:.0%}. That was removed as a drift of the "
            "baseline. If the speed itself changed, w is not proportional to time and Δ is wrong. Keep the "
            "steady part with a window (--window, --flat)."
        )
        message += _for_cycles(record)
        notes.append(Warn.CHANGING_SPEED.note(message))
    record = record.knowing(trend=Trend(degree, spacing, rms))
    return record.logged(step, *notes, sweeps=with_signals(record, signals))


def without_strong_trend(record: Record, length: float, plan: Plan) -> Record:
    """The record less a smooth curve that outweighs its slips, which are `length` samples apart.

    Such a curve tilts each stretch between slips by another amount, which passes for noise with memory.
    """
    if is_integrated(record) or plan.options["trend"] == "none":
        return record
    shape = 3, max(_CLOSEST_KNOTS * length, 8 * max(map(len, record.sweeps)) / _MOST_BOXES)
    outline = _outline(record, length / 4, plan.executor)
    flat, curved = (sum(fit.residual for fit in _fit(record, outline, each)) for each in ((0, None), shape))
    return _subtract(record, shape, plan.executor) if flat > 2 * curved else record


def _candidates(length: int, decay: float, closest: float) -> list[Shape]:
    shapes: list[Shape] = [
        (degree, None) for degree in range(4) if not degree or length / (degree + 1) >= closest / 4 * decay
    ]
    spacing = length / 2
    while spacing >= max(closest * decay, 8 * length / _MOST_BOXES):
        shapes.append((3, spacing))
        spacing /= 2
    return shapes


def _select(record: Record, profile: Profile, executor: Executor | None) -> Shape | None:
    """The trend that explains more than the slips would by chance, or None.

    By chance each parameter takes ∫Δ from the sum of squares, with the scatter of a χ². The shapes of Δ
    differ by a quarter in that integral.
    """
    length, integrated = typical_length([len(sweep) for sweep in record.sweeps]), is_integrated(record)
    outline = _outline(record, min(profile.length * (4 if integrated else 1), length / 8), executor)
    options: list[tuple[Shape | None, float, int]] = []
    for shape in _candidates(length, profile.length, _CLOSEST_KNOTS * (4 if integrated else 1)):
        fits = _fit(record, outline, shape)
        options.append((shape, sum(fit.residual for fit in fits), sum(len(fit.coefficients) for fit in fits)))
    if integrated:
        # The slow part of a velocity is far weaker than the scatter of its boxes, which is thus a safe bound.
        _, residual, parameters = options[-1]
        chance = residual / max(sum(len(boxes.means) for boxes in outline) - parameters, 1)
        options.insert(0, (None, sum(float(boxes.counts @ boxes.means**2) for boxes in outline), 1))
    else:
        noise = float(profile.rows[0, profile.scales.start])
        chance = 1.6 * profile.length * max(float(plateau(profile, 2, 4)[0]) - noise, 0) + noise
        options[0] = (None, *options[0][1:])

    def score(option: tuple[Shape | None, float, int]) -> float:
        extra = option[2] - options[0][2]
        return option[1] + chance * (
            1.25 * extra + 3.5 * math.sqrt(2 * extra) + (0 if option[0] is None else 5)
        )

    return min(options, key=score)[0]


def _automatic(record: Record, executor: Executor | None) -> Record:
    length = typical_length([len(sweep) for sweep in record.sweeps])
    record, measurement = with_measurement(record, executor)
    profile = measurement.profile
    if profile.scales.flat:
        return record
    if profile.scales.decay is None or length < 10 * profile.length:
        # A steep trend hides the slips. A random walk also levels off once detrended, but only far out.
        for degree, spacing, room in ((1, None, 10), (3, None, 20), (3, length / 32, 32 * _CLOSEST_KNOTS)):
            if length < 3 * room:
                break
            trial = measure_force(_subtract(record, (degree, spacing), executor), executor=executor).profile
            if trial.scales.decay is not None and length >= room * trial.length:
                profile = trial
                break
        if profile.scales.decay is None:
            return record
    shape = _select(record, profile, executor)
    if shape is None:
        return record
    cleaned = _subtract(record, shape, executor)
    # The trend inflated the plateau that it was judged against, so judge once more without it.
    cleaned, measurement = with_measurement(cleaned, executor)
    profile = measurement.profile
    if profile.n_lengths < _FEWEST_LENGTHS and not is_integrated(record):
        # It counts only if it dwarfs what is left.
        spread = math.sqrt(abs(plateau(profile)[0])) / abs(force_per_signal(record))
        if cleaned.facts.trend and cleaned.facts.trend.rms < 8 * spread:
            return record
    second = None if profile.scales.decay is None else _select(record, profile, executor)
    if second is not None and second != shape:
        shape, cleaned = second, _subtract(record, second, executor)
    if shape[1] is None or shape[1] > _CLOSE_KNOTS * profile.length:
        return cleaned
    message = (
        f"The signal wanders over lengths as short as {shape[1] / profile.length:.0f} correlation lengths. "
        "The instrument may drift, or the sample may differ from place to place. "
        "That wander was removed, but it cannot be cleanly told from the tail of Δ. The slope and τ "
        "survive this; Δ(0), ρ and the shape depend on it. Compare with trend='none' (--trend none), or "
        f"choose a steadier window.{_for_cycles(record)}"
    )
    # What knots twice as far apart would have left in the variance.
    outline = _outline(record, shape[1] / 64, executor)
    wide, close = (
        sum(fit.residual for fit in _fit(record, outline, (3, apart * shape[1]))) for apart in (2, 1)
    )
    assert cleaned.facts.trend is not None
    trend = replace(cleaned.facts.trend, ambiguity=abs(wide - close) / record.n_samples)
    last = cleaned.steps[-1]
    last = replace(last, details={**last.details, "ambiguity": trend.ambiguity})
    note = Warn.QUICK_WANDER.note(message, _CLOSE_KNOTS * profile.length / shape[1])
    return replace(cleaned, steps=record.steps).knowing(trend=trend).logged(last, note)


def remove_trend(record: Record, plan: Plan) -> Record:
    """Remove from each sweep a polynomial, or a spline whose knots are `trend` apart in w."""
    trend, executor = number_in("trend", plan.options["trend"], record.units.length), plan.executor
    if not isinstance(trend, str):
        spacing = require_positive("trend", trend) / record.dw
        closest = max(32, 8 * max(len(sweep) for sweep in record.sweeps) / _MOST_BOXES)
        if spacing < closest:
            raise InputError(
                f"Knots {trend:g} apart are too close. Give a trend of at least {closest * record.dw:.3g}, "
                "and many correlation lengths."
            )
        return _subtract(record, (3, spacing), executor)
    require_choice("trend", trend, ("auto", "none", "mean", *DEGREES))
    if trend in ("auto", "mean"):
        return _automatic(record, executor)
    return record if trend == "none" else _subtract(record, (DEGREES[trend], None), executor)


def remove_sweep_mean(record: Record, plan: Plan) -> Record:
    """Subtract the mean over sweeps at each w. Disorder that repeats from sweep to sweep goes with it.

    Each sweep is 1/N of that mean, which takes 1/N off Δ. Scaling by √(N/(N − 1)) puts it back.
    """
    if plan.options["trend"] != "mean":
        return record
    lengths = np.sort([len(sweep) for sweep in record.sweeps])
    if record.signal != "force" or len(lengths) < 3:
        raise InputError(
            "trend='mean' needs a force signal in three sweeps or more. Split the cycles, or use "
            "trend='auto'."
        )
    # All sweeps must cover the same stretch. Take the one that keeps the most samples.
    length = int(lengths[np.argmax((lengths * np.arange(len(lengths), 0, -1))[:-2])])
    sweeps = tuple(sweep.part(0, length, record.step) for sweep in record.sweeps if len(sweep) >= length)
    total, count, means = np.zeros(length), np.zeros(length), []
    for sweep in sweeps:
        values = sweep.signal.values()
        valid = np.isfinite(values)
        means.append(float(values[valid].sum() / max(valid.sum(), 1)))
        total += np.where(valid, values - means[-1], 0.0)
        count += valid
    background = ArraySeries(np.where(count > 1, total / np.maximum(count, 1), np.nan))
    factor = (len(sweeps) / (len(sweeps) - 1)) ** 0.5
    signals = [
        Affine(Difference(sweep.signal, background), factor, (1 - factor) * mean)
        for sweep, mean in zip(sweeps, means, strict=True)
    ]
    share = length * len(sweeps) / record.n_samples
    summary = f"Removed the mean over {len(sweeps)} sweeps, cut to one length ({share:.0%} of the samples)."
    return record.knowing(sweep_mean_removed=True).logged(
        Step("sweep_mean", summary, {"kept": share}),
        sweeps=with_signals(replace(record, sweeps=sweeps), signals),
    )
