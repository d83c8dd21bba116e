"""From the events of a signal to their `Avalanches`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.series import Series
from depinfit.core.warning_table import Warn, times
from depinfit.estimators.avalanches import distributions, laws, scaling
from depinfit.estimators.avalanches.detection import DURATION, FACTORS, SIZE, START, SWEEP
from depinfit.estimators.avalanches.motion import Motion
from depinfit.estimators.avalanches.pulses import pooled_pulse, pulses_by_duration
from depinfit.estimators.avalanches.spectrum import spectrum_rows
from depinfit.estimators.variogram.block_sums import FEWEST_BLOCKS, MOST_BLOCKS, in_blocks
from depinfit.results.avalanches import Avalanches, event_units
from depinfit.results.distributions import Curve, Law, PowerLaw

# The share of the time in motion above which events merge.
_BUSIEST = 0.15
_EXPONENTS = ("size_exponent", "duration_exponent", "mean_size_exponent", "spectrum_exponent")


@dataclass(frozen=True, eq=False)
class Detected:
    """The `events` at each of the `FACTORS` and the sums of their `pulses`, in samples that are `dt` apart.

    `signals` are the steady stretches of the record, which have `n_valid` samples.
    """

    events: Sequence[Floats]
    pulses: Floats
    motion: Motion
    signals: Sequence[Series]
    n_valid: float
    dt: float

    @property
    def duty(self) -> float:
        return min(float(self.events[0][DURATION].sum()) / self.n_valid, 1.0)

    def table(self, numbers: Sequence[int], origins: Sequence[float]) -> Floats:
        """In the units of the record, given the number of each sweep and its first sample on its axis."""
        columns: Floats = self.events[0] * np.array([1, self.dt, self.dt, 1, 1 / self.dt, self.dt])[:, None]
        sweeps = columns[SWEEP].astype(int)
        columns[SWEEP], columns[START] = np.take(numbers, sweeps), columns[START] + np.take(origins, sweeps)
        return columns


def _moments(sizes: Floats) -> Floats:
    """Rows of the mean, and of ⟨S²⟩/(2⟨S⟩)."""
    if len(sizes) < FEWEST_BLOCKS:
        return np.full((2, 1), np.nan)
    counts, first, second = (in_blocks(sizes**power, MOST_BLOCKS) for power in range(3))
    return np.array([ratio_rows(first, counts), ratio_rows(second, 2 * first)])


def _scaling(
    found: Detected, record: RecordInfo, spectrum: tuple[Floats, Floats] | None, units: tuple[str, str]
) -> tuple[dict[str, Law], dict[str, PowerLaw | str]]:
    """The laws of the sizes and the durations, and each exponent or the reason for its absence."""
    events, motion = found.events[0], found.motion
    if events.shape[1] < FEWEST_BLOCKS:
        return {}, dict.fromkeys(_EXPONENTS, "too few events")
    sample = scaling.Sample(record, events, found.events[1:3], scaling.merged_twice(events, motion.span))
    resolved = scaling.resolutions(events, motion)
    of_sizes, sizes = scaling.distribution(sample, SIZE, resolved[SIZE], (1.0, units[1]))
    ends = isinstance(sizes, PowerLaw) and scaling.scaling_durations(events, sizes, resolved[DURATION])
    # Events too small to scale are too short as well, and the threshold cuts the most off them.
    shortest, margin = (ends[0], 1.0) if ends else (resolved[DURATION], laws.MARGIN)
    of_durations, durations = scaling.distribution(sample, DURATION, shortest, (found.dt, units[0]), margin)
    named = {name: law for name, law in (("size", of_sizes), ("duration", of_durations)) if law}
    skewness = pulses_by_duration(found.pulses, 1.0).skewness
    if ends and motion.silence is None and scaling.has_second_time(skewness, *ends):
        why = "the pulses lean, as with eddy currents or a filter, which leaves no scaling range"
        bent = {name: replace(law, name="no scaling range") for name, law in named.items()}
        return bent, dict.fromkeys(_EXPONENTS, why)
    mean_size: PowerLaw | str = "the sizes have no scaling range"
    falling = mean_size
    if isinstance(sizes, PowerLaw):
        mean_size = falling = "the durations of the events that scale span under a factor 3"
        if ends:
            mean_size = scaling.mean_size_exponent(sample, ends, motion.span, found.dt)
        if ends and spectrum:
            noise = np.sin(np.pi * spectrum[0]) ** (2 * (not motion.integrated))
            falling = scaling.spectrum_exponent(record, *spectrum, noise, ends[0], found.dt)
    if motion.silence is not None:
        falling = "the spectrum of a sound is that of its sensor"
    return named, dict(zip(_EXPONENTS, (sizes, durations, mean_size, falling), strict=True))


def _curves(found: Detected, spectrum: tuple[Floats, Floats] | None) -> dict[str, Curve]:
    events, motion, dt = found.events[0], found.motion, found.dt
    speeds = np.concatenate(
        [motion.speed(piece) for piece in excerpts(found.signals, max(1 << 16, 16 * motion.span))]
    )
    power = (
        Curve(spectrum[0], spectrum[1][0], jackknife_error(spectrum[1]))
        if spectrum
        else Curve(*np.empty((3, 0)))
    )
    return {
        "size": distributions.density(events[SIZE]),
        "duration": distributions.density(events[DURATION], whole=True).scaled(dt, 1 / dt),
        "velocity": distributions.velocity_density(speeds, motion.threshold).scaled(1 / dt, dt),
        "mean_size": distributions.mean_by_duration(events[DURATION], events[SIZE]).scaled(dt, 1.0),
        "pulse": pooled_pulse(found.pulses),
        "spectrum": power.scaled(1 / dt, 1 / dt if motion.silence is None else dt),
    }


def _exponent_at(events: Floats, row: int, fit: PowerLaw | str, step: float) -> float:
    other = (
        None
        if isinstance(fit, str)
        else laws.fit_power_law(events[row], fit.lower / step, whole=row == DURATION)
    )
    return float(other.exponent[0]) if other else math.nan


def _notes(avalanches: Avalanches, explained: float) -> Iterator[Note]:
    is_motion = not (avalanches.sizes_are_drops or avalanches.is_sound)
    scale = "S_m" if is_motion else "the mean energy" if avalanches.is_sound else "the scale of the drops"
    if avalanches.duty > _BUSIEST:
        advice = (
            "Drive {:.0f} times more slowly." if avalanches.record.v != 0 else "Make dw {:.0f} times smaller."
        )
        yield Warn.TOO_FAST.note(
            f"The system moves during {avalanches.duty:.0%} of the time, so events merge. That raises their "
            f"sizes and {scale}, and lowers the exponents. " + advice.format(avalanches.duty / 0.05)
        )
    elif explained < 0.7 and is_motion:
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
        yield Warn.EVENTS_MISS_THE_CUSP.note(
            f"S_m is {events.value:.3g} from the events but {cusp.value:.3g} from the cusp. Events are "
            "merged, missed, or split as by eddy currents, or for a force m² is wrong. Look at the scan of "
            "the threshold, and prefer the value from the cusp."
        )


def avalanches_from(
    found: Detected,
    record: RecordInfo,
    columns: Floats,
    known: Mapping[str, Quantity | str | None],
    executor: Executor | None,
) -> Avalanches:
    """`columns` is their table. `known` has "tau" and "s_m_from_cusp", and why there is no "s_m" if so."""
    motion, dt = found.motion, found.dt
    scale = "drop_scale" if motion.drops else "s_m"
    time, size, _ = event_units(record, motion.drops)
    moments = [_moments(events[SIZE]) for events in found.events]
    values: dict[str, Quantity | PowerLaw | str | None] = dict.fromkeys(
        ("mean_size", scale), "too few events"
    )
    for name, (rows, *others) in zip(("mean_size", scale), zip(*moments[:3], strict=True), strict=True):
        if np.isfinite(rows[0]):
            shift = np.nanmax([0.0, *(abs(other[0] - rows[0]) for other in others)])
            # An event starts during another about as often as the system is moving, and the two count as one.
            values[name] = record.quantity(rows, size, {"threshold": shift, "merging": found.duty * rows[0]})
    spectrum = spectrum_rows(found.signals, motion, executor)
    named, fits = _scaling(found, record, spectrum, (time, size))
    values |= {**fits, **known}
    missing = {name: why for name, why in values.items() if isinstance(why, str)}
    for name in ("size", "duration"):
        if name not in named or not named[name].cutoff:
            missing[f"{name}_cutoff"] = "none is seen" if name in named else missing[f"{name}_exponent"]
    scanned = {
        "threshold": [factor * motion.threshold / dt for factor in FACTORS],
        "count": [float(events.shape[1]) for events in found.events],
        "mean_size": [rows[0, 0] for rows in moments],
        scale: [rows[1, 0] for rows in moments],
        "size_exponent": [_exponent_at(events, SIZE, fits["size_exponent"], 1.0) for events in found.events],
        "duration_exponent": [_exponent_at(e, DURATION, fits["duration_exponent"], dt) for e in found.events],
    }
    given = partial(_unless_missing, values)
    avalanches = Avalanches(
        record=record,
        columns=columns,
        **{name: given(name) for name in ("mean_size", "s_m", "drop_scale", "s_m_from_cusp", "tau")},
        **{name.replace("exponent", "fit"): given(name) for name in _EXPONENTS},
        threshold=motion.threshold / dt,
        smoothing=motion.width,
        duty=found.duty,
        scan_columns={name: np.array(column)[np.argsort(FACTORS)] for name, column in scanned.items()},
        curves=_curves(found, spectrum),
        missing=missing,
        warnings=(),
        sizes_are_drops=motion.drops,
        has_scaling_test=True,
        laws=named,
        mean_pulses=pulses_by_duration(found.pulses, dt),
    )
    explained = float(found.events[0][SIZE].sum()) / (found.n_valid * motion.pace)
    return replace(avalanches, warnings=tuple(_notes(avalanches, explained)))


def _unless_missing(values: Mapping[str, object], name: str) -> Any:
    return None if isinstance(values.get(name), str) else values.get(name)
