"""The avalanches of an experiment, each with its place on the drive."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.options import DetectOptions
from depinfit.core.quantity import Quantity
from depinfit.core.record import is_integrated
from depinfit.core.series import Affine, Series
from depinfit.estimators.avalanches.detection import DURATION, PEAK, SIZE, START, SWEEP, detect
from depinfit.estimators.avalanches.motion import Motion, of_drops, samples_of, with_threshold
from depinfit.estimators.avalanches.of_record import chosen_width, with_chosen_threshold
from depinfit.estimators.avalanches.statistics import Detected, avalanches_from
from depinfit.experiments.apparatus import Apparatus
from depinfit.experiments.separation import Separated
from depinfit.experiments.sorting import Ramp
from depinfit.results.avalanches import Avalanches

Stiffness = Mapping[bool, tuple[Floats, Floats]]
"""For rising and falling sweeps: places on the drive, and m² at them."""


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The `signal` of a `ramp` from its sample `first` on, in which it advances by `travel`."""

    ramp: Ramp
    signal: Series
    first: int
    travel: float


def _stretches(separated: Separated, by_record: Mapping[int, Apparatus]) -> Iterator[_Stretch]:
    """A force is taken without its mean curve. Any other signal rests at zero only with it."""
    for jerks in separated.jerks:
        for ramp, less_mean in zip(jerks.ramps, jerks.signals, strict=True):
            apparatus, signal = by_record[ramp.record], ramp.signal
            if separated.records[0].signal == "force":
                slips = apparatus.record.facts.slips
                signal = Affine(less_mean, -1.0) if slips and slips.reversed else less_mean
            ends = separated.cycles.samples(ramp, np.array(jerks.used))
            first, stop = np.clip(ends, 0, len(signal)).astype(int).tolist()
            yield _Stretch(ramp, apparatus.filtered(signal).part(first, stop), first, jerks.travel)


def _detected(
    stretches: Sequence[_Stretch],
    apparatus: Apparatus,
    info: RecordInfo,
    stiffness: Stiffness | None,
    options: DetectOptions,
    executor: Executor | None,
) -> tuple[Detected, Floats]:
    """The events of one speed in one file, and their places."""
    signals, ramp = [each.signal for each in stretches], stretches[0].ramp
    rounding, n_valid = apparatus.scales.steepest / 3 * apparatus.dw / ramp.dw, float(sum(map(len, signals)))
    pieces = samples_of(signals, rounding)
    pace = sum(each.travel for each in stretches) / n_valid
    plain = Motion(is_integrated(info), ramp.tick if is_integrated(info) else 1.0, 0.0, pace)
    if info.signal == "force":
        # The slope between slips changes along the drive, so it is drops that are found.
        usual = float(np.mean([1 / m2 for _, m2 in stiffness.values()])) if stiffness else 1.0
        plain = of_drops(pieces, (apparatus.scales.decay or 0) * apparatus.dw / ramp.dw, usual)
    motion = with_threshold(plain, pieces, rounding, chosen_width(options), apparatus.record.facts.resolution)
    motion = with_chosen_threshold(motion, options, ramp.tick)
    all_events, pulses = detect(signals, motion, executor)
    origins, steps, rises = np.transpose(
        [
            (s.ramp.first + s.ramp.sign * s.ramp.dw * s.first, s.ramp.sign * s.ramp.dw, s.ramp.rises)
            for s in stretches
        ]
    )
    all_places = []
    for events in all_events:
        sweeps = events[SWEEP].astype(int)
        all_places.append(places := origins[sweeps] + steps[sweeps] * events[START])
        for rising, (nodes, m2) in (stiffness or {}).items():
            here = rises[sweeps] == rising
            factor = 1 / (np.interp(places[here], nodes, m2) * -motion.gain)
            events[SIZE, here] = events[SIZE, here] * factor + events[DURATION, here] * ramp.dw
            events[PEAK, here] = events[PEAK, here] * factor + ramp.dw
    motion = replace(motion, drops=False, offset=ramp.dw, rest=ramp.dw, pace=ramp.dw) if stiffness else motion
    return Detected(all_events, pulses, motion, signals, n_valid, ramp.tick), all_places[0]


def experiment_avalanches(
    separated: Separated,
    by_record: Mapping[int, Apparatus],
    info: RecordInfo,
    stiffness: Stiffness | None,
    known: Mapping[str, Quantity | str | None],
    options: DetectOptions,
    executor: Executor | None,
) -> Avalanches:
    """The table has all kept sweeps. The statistics are those of the slowest, in which events merge least."""
    ordered = sorted(
        _stretches(separated, by_record), key=lambda each: (*each.ramp.kind[1:], each.ramp.number)
    )
    runs, tables = [], []
    for (_, index), group in groupby(ordered, lambda each: each.ramp.kind[1:]):
        stretches = list(group)
        found, places = _detected(stretches, by_record[index], info, stiffness, options, executor)
        numbers, origins = [s.ramp.number for s in stretches], [s.first * s.ramp.tick for s in stretches]
        runs.append(found)
        tables.append(np.vstack([found.table(numbers, origins), places]))
    table = np.hstack(tables)
    table = table[:, np.argsort(table[SWEEP], kind="stable")]
    return replace(avalanches_from(runs[0], info, table[:-1], known, executor), places=table[-1])
