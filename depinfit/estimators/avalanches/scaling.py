"""The exponents of avalanches, each where there is a true scaling range. Units are w and samples.

Every fit is repeated at other thresholds and with the events merged twice as often, over the same range.
What that changes is the systematic error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.core.quantity import Quantity
from depinfit.estimators.avalanches import laws
from depinfit.estimators.avalanches.detection import DURATION, PEAK, SIZE, START, SWEEP
from depinfit.estimators.avalanches.motion import Motion
from depinfit.results.distributions import Curve, Law, PowerLaw, log_edges

# The factor from the smallest resolved event to the cutoff that makes a scaling range. Over one decade,
# merged events of a line show an exponent of 0.35 for 1.11. Durations go as the root of the sizes at most.
_LEAST_RANGE = {SIZE: 30.0, DURATION: 4.0}
# An exponent under this only bends an exponential, as a mixture of scales does.
_FLAT = 0.2
# One over this is a cutoff of another form. It would leave no events after a decade.
_STEEP = 4.0
# The most skewness of pulses in a scaling range. A wall's own reaches 0.14, and eddies give 0.25 and more.
_LEAN = 0.18
# The chance below which a lognormal counts as the better law.
_LEVEL = 0.05
# As a share: no mean size is taken to follow a power of the duration more closely.
_ROUGHNESS = 0.03
# The spectrum is straight from so many times its knee on, and sampling bends it beyond these cycles a sample.
_BEYOND_KNEE, _HIGHEST = 3.0, 0.15


def merged_twice(events: Floats, span: int) -> Floats:
    """The events as they would be at twice the speed: those of the second half laid over the first."""
    ends = np.zeros(int(events[SWEEP].max()) + 2)
    np.maximum.at(ends, events[SWEEP].astype(int) + 1, events[START] + events[DURATION] + span)
    starts = (np.cumsum(ends)[events[SWEEP].astype(int)] + events[START]) % (ends.sum() / 2)
    order = np.argsort(starts)
    starts, events = starts[order], events[:, order]
    stops = np.maximum.accumulate(starts + events[DURATION])
    first = np.flatnonzero(np.append(True, starts[1:] > stops[:-1]))
    merged = events[:, first].copy()
    merged[DURATION] = np.rint(np.maximum.reduceat(stops, first) - starts[first])
    merged[SIZE] = np.add.reduceat(events[SIZE], first)
    return merged


def resolutions(events: Floats, motion: Motion) -> dict[int, float]:
    """Events are resolved above those that only just reach the threshold, durations above a few samples."""
    sizes, durations = events[SIZE], events[DURATION]
    marginal = events[PEAK] < motion.rest + 1.3 * motion.threshold
    smallest = float(np.quantile(sizes[marginal], 0.9)) if marginal.any() else float(sizes.min())
    return {
        SIZE: smallest,
        DURATION: max(2.0 * motion.span + 2, float(np.median(durations[sizes <= smallest]))),
    }


@dataclass(frozen=True, eq=False)
class Sample:
    """The `events` of a `record`, those at two other `thresholds`, and those that are `merged` twice."""

    record: RecordInfo
    events: Floats
    thresholds: Sequence[Floats]
    merged: Floats

    def quantity(
        self, rows: Floats, values: Callable[[Floats], float], unit: str = "", **more: float
    ) -> Quantity:
        """`values` gives the first of the `rows` for other events, or NaN."""
        shifts = np.nan_to_num(
            np.abs([values(events) - rows[0] for events in (*self.thresholds, self.merged)])
        )
        return self.record.quantity(
            rows, unit, {"threshold": shifts[:-1].max(), "merging": shifts[-1], **more}
        )


def _cutoff(
    sample: Sample, row: int, lower: float, form: laws.Features, unit: tuple[float, str]
) -> Quantity | None:
    """That of the law of this `form`, unless none is seen."""

    def rate(events: Floats) -> Floats:
        fit = laws.fit_law(events[row], lower, form)
        return fit.rows[:, -1] / fit.scale / unit[0]

    rates = rate(sample.events)
    if not rates[0] > 2 * jackknife_error(rates):
        return None

    def linear(other: Floats) -> Floats:
        return np.asarray((2 - other / rates[0]) / rates[0])

    return sample.quantity(
        linear(rates), lambda e: linear(rate(e))[0] if np.sum(e[row] > lower) > 8 else math.nan, unit[1]
    )


def distribution(
    sample: Sample, row: int, resolution: float, unit: tuple[float, str], margin: float = laws.MARGIN
) -> tuple[Law | None, PowerLaw | str]:
    """The law of the sizes or durations, and its exponent or why it has none. `unit` is a step, named."""
    values, whole, noun = sample.events[row], row == DURATION, "durations" if row == DURATION else "sizes"
    if not (fit := laws.from_resolved(values, resolution, whole=whole, margin=margin)):
        return None, f"too few {noun} are resolved, or they follow no simple law"
    lower, count = fit.lower, len(fit.plain.likelihoods)
    alternatives = {name: laws.fit_law(values, lower, form) for name, form in laws.ALTERNATIVES.items()}
    ratios = {
        name: laws.likelihood_ratio(fit.plain, alternative) for name, alternative in alternatives.items()
    }
    higher = fit.moved_to(values, laws.between_steps(2 ** (0.5 if whole else 1) * lower, whole))
    exponent = sample.quantity(
        fit.exponent,
        lambda events: math.nan if (other := fit.moved_to(events[row], lower)) is None else other[0],
        fit=math.hypot(fit.spread, 0.0 if higher is None else laws.beyond_chance(fit.exponent, higher)),
    )
    reach = min(float(np.sort(values)[-3]), 1 / max(fit.rate[0], 1e-300)) / lower
    against, chance = laws.likelihood_ratio(fit.best, alternatives["lognormal"])
    plain = fit.plain.rows[:, 0]
    if abs(plain[0]) < max(_FLAT, 3 * float(jackknife_error(plain))):
        name, why = "exponential", f"the {noun} are exponential, as far as they are resolved"
    elif against < 0 and chance < _LEVEL:
        name, why = "lognormal", f"the {noun} are closer to a lognormal than to a power law"
    elif plain[0] < 0:
        name, why = "peaked", f"the {noun} lie closer to one typical value than an exponential's do"
    elif reach < _LEAST_RANGE[row] or not _FLAT < exponent.value < _STEEP:
        name = "no scaling range"
        why = f"the {noun} do not scale: they fall off too soon above their resolution"
    else:
        name, why = "power law", ""
    form = laws.ALTERNATIVES[name] if name == "exponential" else laws.POWER_LAWS[0]
    cutoff = _cutoff(sample, row, lower, form, unit)
    law = Law(name, lower * unit[0], count, cutoff, ratios)
    return law, why or PowerLaw(
        exponent, cutoff.value if cutoff else None, law.lower, values.max() * unit[0], count
    )


def _slopes(x: Floats, y: Floats, weights: Floats) -> Floats:
    """For each row, that of the logarithms."""
    x = np.log(x) - np.average(np.log(x), axis=-1, weights=weights)[..., None]
    return np.asarray(np.sum(weights * x * np.log(y), axis=-1) / np.sum(weights * x**2, axis=-1))


def _straight(x: Floats, y: Floats) -> tuple[Floats, float]:
    """Rows of the slope, and how far its bend beyond chance leaves it open."""
    weights = 1 / ((jackknife_error(y) / y[0]) ** 2 + _ROUGHNESS**2)
    half = (len(weights) + 2) // 2
    low, high = (
        _slopes(x[..., part], y[:, part], weights[part]) for part in (slice(half), slice(-half, None))
    )
    bend = max(float(high[0] - low[0]) ** 2 - float(jackknife_error(high - low)) ** 2, 0.0) ** 0.5
    return _slopes(x, y, weights), bend


def _mean_sizes(events: Floats, edges: Floats) -> Floats:
    """Rows of the mean duration and the mean size in each bin that has some events."""
    bins, sums = np.digitize(events[DURATION], edges), np.zeros((laws.BLOCKS, len(edges) + 1, 3))
    terms = np.column_stack([np.ones(len(bins)), events[DURATION], events[SIZE]])
    np.add.at(sums, (np.arange(len(bins)) * laws.BLOCKS // len(bins), bins), terms)
    sums = sums[:, 1:-1][:, sums[:, 1:-1, 0].sum(axis=0) >= 8]
    return np.moveaxis(ratio_rows(sums[..., 1:], sums[..., :1] * np.ones(2)), 2, 0)


def scaling_durations(events: Floats, sizes: PowerLaw, shortest: float) -> tuple[float, float] | None:
    """Those of events from the lower bound of the sizes' power law to well below their cutoff."""
    top = (sizes.cutoff or sizes.upper) / 4
    ends = [
        events[DURATION, np.argsort(np.abs(np.log(events[SIZE] / size)))[:31]] for size in (sizes.lower, top)
    ]
    first, last = max(float(np.median(ends[0])), shortest), float(np.median(ends[1]))
    return (first, last) if last > 3 * first else None


def has_second_time(skewness: Curve, first: float, last: float) -> bool:
    """Whether the longer of these pulses lean. Eddies or a filter then split or join events by size."""
    inside = (skewness.x >= math.sqrt(first * last)) & (skewness.x <= last) & (skewness.error > 0)
    weights = 1 / (skewness.error[inside] ** 2 + _ROUGHNESS**2)
    return bool(
        inside.any() and abs(np.average(skewness.y[inside], weights=weights)) > _LEAN + weights.sum() ** -0.5
    )


def mean_size_exponent(sample: Sample, ends: tuple[float, float], span: int, dt: float) -> PowerLaw | str:
    """γ of ⟨S⟩(T). Smoothing may have lengthened each duration by up to its `span`."""
    edges = log_edges(*ends, whole=True)
    durations, sizes = _mean_sizes(sample.events, edges)
    if durations.shape[1] < 3:
        return "too few events lie in the scaling range"
    rows, bend = _straight(durations, sizes)

    def slope(events: Floats) -> float:
        means = _mean_sizes(events, edges)
        return float(_straight(*means)[0][0]) if means.shape[2] > 2 else math.nan

    smoothing = abs(_straight(durations - span / 2, sizes)[0][0] - rows[0])
    exponent = sample.quantity(rows, slope, fit=bend, smoothing=smoothing)
    count = int(np.count_nonzero(np.digitize(sample.events[DURATION], ends) == 1))
    return PowerLaw(exponent, None, ends[0] * dt, ends[1] * dt, count)


def spectrum_exponent(
    record: RecordInfo, frequency: Floats, rows: Floats, noise: Floats, shortest: float, dt: float
) -> PowerLaw | str:
    """From beyond the knee to the `shortest` events that scale. `noise` is the form of that of the noise."""
    level = np.min(rows[0, -3:] / noise[-3:]) * noise
    rows = rows - level
    is_clear = np.cumprod(rows.min(axis=0) > level) > 0
    if not is_clear.any():
        return "the spectrum is that of the noise"
    knee = frequency[np.argmax((frequency * rows[0])[is_clear])]
    used = is_clear & (frequency >= _BEYOND_KNEE * knee) & (frequency <= min(1 / shortest, _HIGHEST))
    if used.sum() < 4:
        return "the spectrum falls over less than a factor 4 in frequency before the noise or the resolution"
    slopes, bend = _straight(frequency[used], rows[:, used])
    unsubtracted = abs(_straight(frequency[used], (rows + level / 2)[:, used])[0][0] - slopes[0])
    # A knee flattens the start of the range by this much, if it is a Lorentzian's.
    rounded = abs(2 + _straight(frequency[used], np.ones((3, 1)) / (knee**2 + frequency[used] ** 2))[0][0])
    exponent = record.quantity(-slopes, "", {"fit": math.hypot(bend, rounded), "noise": unsubtracted})
    return PowerLaw(exponent, None, frequency[used][0] / dt, frequency[used][-1] / dt, int(used.sum()))
