"""From a conditioned record to its `Avalanches`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts
from depinfit.core.errors import require_positive
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import ratio_rows
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record
from depinfit.core.warning_table import Warn, times
from depinfit.estimators.avalanches import distributions
from depinfit.estimators.avalanches.detection import DURATION, PEAK, PULSE_POINTS, SIZE, START, SWEEP, detect
from depinfit.estimators.avalanches.exponents import fit_power_law
from depinfit.estimators.avalanches.motion import Motion, motion_of
from depinfit.estimators.force import signals_of
from depinfit.estimators.stiffness import needs_stiffness
from depinfit.estimators.variogram.block_sums import FEWEST_BLOCKS, MOST_BLOCKS, in_blocks
from depinfit.results.avalanches import Avalanches
from depinfit.results.correlators import Correlators
from depinfit.results.distributions import Curve, PowerLaw

# Multiples of the threshold. The second and third give the systematic errors.
_FACTORS = (1.0, 0.7, 2.0, 4.0, 8.0)
# The share of the time in motion above which events merge.
_BUSIEST = 0.15


def _statistics(
    events: Floats, motion: Motion, factor: float, record: RecordInfo
) -> dict[str, Quantity | PowerLaw | str]:
    """The results at one threshold, or the reasons for their absence."""
    sizes, durations = events[SIZE], events[DURATION]
    scale, unit = ("drop_scale", record.units.force) if motion.drops else ("s_m", record.units.length)
    if len(sizes) < FEWEST_BLOCKS:
        return dict.fromkeys(("mean_size", scale, "size_exponent", "duration_exponent"), "too few events")
    counts, first, second = (in_blocks(sizes**power, MOST_BLOCKS) for power in range(3))
    # Sizes are resolved above those that only just reach the threshold, or last only a few samples.
    marginal = sizes[
        (events[PEAK] < motion.rest + 1.3 * factor * motion.threshold) | (durations <= 2 * motion.span + 1)
    ]
    smallest = float(np.quantile(marginal, 0.9)) if len(marginal) else float(sizes.min())
    shortest = max(2.0 * motion.span + 2, float(np.median(durations[sizes <= smallest])))
    return {
        "mean_size": record.quantity(ratio_rows(first, counts), unit),
        scale: record.quantity(ratio_rows(second, 2 * first), unit),
        "size_exponent": fit_power_law(sizes, smallest),
        "duration_exponent": fit_power_law(durations, shortest, whole=True),
    }


def _quantity(result: Quantity | PowerLaw | str) -> Quantity | None:
    return None if isinstance(result, str) else result.exponent if isinstance(result, PowerLaw) else result


def _with_systematic(
    name: str, scan: list[dict[str, Quantity | PowerLaw | str]], duty: float
) -> Quantity | None:
    chosen, *others = (_quantity(results[name]) for results in scan[:3])
    if chosen is None:
        return None
    shift = max((abs(other.value - chosen.value) for other in others if other), default=0.0)
    # An event starts during another about as often as the system is moving, and the two count as one.
    merging = 0.0 if "exponent" in name else duty * chosen.value
    sizes = {"fit": chosen.systematic, "threshold": shift, "merging": merging}
    contributions = {source: size for source, size in sizes.items() if size}
    return replace(chosen, systematic=math.hypot(*sizes.values()), contributions=contributions)


def _curves(record: Record, motion: Motion, events: Floats, pulses: Floats, dt: float) -> dict[str, Curve]:
    pieces = excerpts(signals_of(record), max(1 << 16, 16 * motion.span))
    speeds = np.concatenate([motion.speed(piece) for piece in pieces])
    return {
        "size": distributions.density(events[SIZE]),
        "duration": distributions.density(events[DURATION], whole=True).scaled(dt, 1 / dt),
        "velocity": distributions.velocity_density(speeds, motion.threshold).scaled(1 / dt, dt),
        "mean_size": distributions.mean_by_duration(events[DURATION], events[SIZE]).scaled(dt, 1.0),
        "pulse": distributions.mean_of_rows((np.arange(PULSE_POINTS) + 0.5) / PULSE_POINTS, pulses),
        "spectrum": distributions.spectrum(
            [replace(motion, width=1).speed(piece) for piece in pieces]
        ).scaled(1 / dt, 1 / dt),
    }


def _notes(avalanches: Avalanches, explained: float) -> Iterator[Note]:
    scale = "the scale of the drops" if avalanches.sizes_are_drops else "S_m"
    if avalanches.duty > _BUSIEST:
        advice = (
            "Drive {:.0f} times more slowly." if avalanches.record.v != 0 else "Make dw {:.0f} times smaller."
        )
        yield Warn.TOO_FAST.note(
            f"The system moves during {avalanches.duty:.0%} of the time, so events merge. That raises their "
            f"sizes and {scale}, and lowers the exponents; the cusp is less affected. "
            + advice.format(avalanches.duty / 0.05)
        )
    elif explained < 0.7 and not avalanches.sizes_are_drops:
        yield Warn.NOISY.note(
            f"The events make up only {explained:.0%} of the travel. The rest is creep, or lies below the "
            "threshold or at an edge, which raises the mean size and S_m. Reduce the noise, or look at the "
            "scan of the threshold."
        )
    if avalanches.count < 100:
        yield Warn.SHORT_RECORD.note(
            f"Only {avalanches.count} events were found, so their statistics are rough. "
            f"Record {times(1000 / max(avalanches.count, 1))} times longer for 5% on {scale}."
        )
    events, cusp = avalanches.s_m, avalanches.s_m_from_cusp
    if not (events and cusp):
        return
    error = math.hypot(events.systematic, cusp.total_error)
    if abs(events.value - cusp.value) > max(0.2 * cusp.value, 2 * error):
        yield Warn.ESTIMATES_DISAGREE.note(
            f"S_m is {events.value:.3g} from the events but {cusp.value:.3g} from the cusp. Events are "
            "merged, split or missed, or m² is wrong. Look at the scan of the threshold, and check m2."
        )


def find_avalanches(
    record: Record,
    correlators: Correlators,
    *,
    measured_m2: Quantity | str,
    tau: Quantity | None,
    s_m_from_cusp: Quantity | str,
    threshold: float | None = None,
    smoothing: int | None = None,
    executor: Executor | None = None,
) -> Avalanches:
    """The events of a conditioned record. Those of a force whose m² is unknown are its drops."""
    m2 = record.stiffness if record.signal == "force" else 1.0
    absent = {"s_m_from_cusp": s_m_from_cusp}
    if m2 is None and isinstance(measured_m2, str):
        absent["s_m"] = needs_stiffness(correlators.record, measured_m2)
    elif m2 is None and isinstance(measured_m2, Quantity):
        m2 = measured_m2.value
    dt = record.dt or record.dw
    width = None if smoothing is None else math.ceil(require_positive("smoothing", smoothing))
    motion = motion_of(record, m2, correlators.profile.length, tau.value / dt if tau else 1.0, width)
    if threshold is not None:
        motion = replace(motion, threshold=require_positive("threshold", threshold) * dt)
    all_events, pulses = detect(record, motion, _FACTORS, executor)
    scan = [
        _statistics(events, motion, factor, correlators.record)
        for events, factor in zip(all_events, _FACTORS, strict=True)
    ]
    events = all_events[0]
    duty = float(events[DURATION].sum()) / correlators.profile.n_valid
    chosen = {name: _with_systematic(name, scan, duty) for name in scan[0]}

    def fit(name: str, unit: float) -> PowerLaw | None:
        law, exponent = scan[0][name], chosen[name]
        if not isinstance(law, PowerLaw) or exponent is None:
            return None
        return PowerLaw(
            exponent, law.cutoff and law.cutoff * unit, law.lower * unit, law.upper * unit, law.count
        )

    columns = events * np.array([1, dt, dt, 1, 1 / dt, dt])[:, None]
    columns[START] += (
        np.array([sweep.start for sweep in record.sweeps])[events[SWEEP].astype(int)] * dt / record.step
    )
    order = np.argsort(_FACTORS)
    scanned = {
        "threshold": [factor * motion.threshold / dt for factor in _FACTORS],
        "count": [float(runs.shape[1]) for runs in all_events],
        **{name: [float(_quantity(results[name]) or math.nan) for results in scan] for name in chosen},
    }
    avalanches = Avalanches(
        record=correlators.record,
        columns=columns,
        mean_size=chosen["mean_size"],
        s_m=chosen.get("s_m"),
        s_m_from_cusp=None if isinstance(s_m_from_cusp, str) else s_m_from_cusp,
        tau=tau,
        size_fit=fit("size_exponent", 1.0),
        duration_fit=fit("duration_exponent", dt),
        threshold=motion.threshold / dt,
        smoothing=motion.width,
        duty=duty,
        scan_columns={name: np.array(values)[order] for name, values in scanned.items()},
        curves=_curves(record, motion, events, pulses, dt),
        missing={name: why for name, why in {**scan[0], **absent}.items() if isinstance(why, str)},
        warnings=(),
        sizes_are_drops=motion.drops,
        drop_scale=chosen.get("drop_scale"),
    )
    explained = float(events[SIZE].sum()) / (correlators.profile.n_valid * record.dw)
    return replace(avalanches, warnings=tuple(_notes(avalanches, explained)))
