"""What unit a column of time is in, and whether the other clocks of a source agree with it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders.labels import DAY_SECONDS, seconds_in
from depinfit.loaders.table import Channel

WORDS = {"s": "seconds", "d": "days"}
_UNITS = ("s", "ms", "µs", "ns", "min", "h", "d")
# Stated rates are rounded, as 0.000977 s is for 1024 Hz, and a logger seldom keeps its rate exactly.
_AGREEMENT = 0.02
# Seconds since 1970, from 2001 to 2096. No record lasts a thousand times as long.
_EPOCH = (1e9, 4e9)
# The years 1982 to 2119 as the day numbers of spreadsheets, of MATLAB, and of the Julian day.
_DAY_NUMBERS = [(zero + 30_000, zero + 80_000) for zero in (0, 693_960, 2_415_019)]


@dataclass(frozen=True)
class ClockStep:
    """The advance per sample that `source` gives, and how far off rounding, jitter or pauses may put it."""

    source: str
    step: float
    slack: float = 0.0

    def times(self, factor: float) -> ClockStep:
        return ClockStep(self.source, self.step * factor, self.slack * factor)

    def agrees(self, other: ClockStep) -> bool:
        return abs(self.step - other.step) <= _AGREEMENT * abs(other.step) + self.slack + other.slack


def clock_step_of(channel: Channel) -> ClockStep | None:
    """In the channel's own unit, and negative if it falls. None unless it keeps to one direction."""
    stamps = channel.head()
    lag = max(stamps.size // 8, 1)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = (stamps[lag:] - stamps[:-lag]) / lag
    steps = steps[np.isfinite(steps)]
    low, middle, high = np.percentile(steps, [20, 50, 80]).tolist() if steps.size else (0, 0, 0)
    return ClockStep(f"column {channel}", middle, high - low) if high - low <= abs(middle) > 0 else None


def steps_in_seconds(clocks: Iterable[Channel]) -> list[ClockStep]:
    """Of the clocks that state their unit."""
    paces = [(clock_step_of(clock), seconds_in(clock.unit)) for clock in clocks]
    return [pace.times(seconds) for pace, seconds in paces if pace and seconds and pace.step > 0]


def fitting_unit(pace: ClockStep, other: ClockStep) -> str | None:
    """The unit in which `pace` agrees with the seconds of `other`."""
    return next((unit for unit in _UNITS if pace.times(seconds_in(unit) or 1).agrees(other)), None)


def guess_unit(first: float, step: float) -> tuple[str, bool]:
    """The likeliest unit of stamps that start at `first`, and whether another is likely too."""
    for unit in _UNITS[:4]:
        if _EPOCH[0] < first * (seconds_in(unit) or 1) < _EPOCH[1]:
            return unit, False
    if 0 < step < 1e-2 and any(low < first < high for low, high in _DAY_NUMBERS):
        # They may also be the seconds since midnight, but then seldom at over 20 kHz and an odd rate.
        if _is_round(step):
            return "s", _is_round(DAY_SECONDS * step)
        return "d" if _is_round(DAY_SECONDS * step) or step < 5e-5 else "s", True
    # Stick and slip are seldom sampled so slowly, while milliseconds and row numbers step like this.
    return "s", step > 1 - _AGREEMENT


def _is_round(step: float) -> bool:
    """Whether a step or its rate has two digits, as one that somebody chose has."""
    return any(math.isclose(value, float(f"{value:.2g}"), rel_tol=3e-4) for value in (step, 1 / step))


def assumed_unit(time: Channel, unit: str, step: float) -> Note:
    return Warn.ASSUMED_UNIT.note(
        f"Column {time} states no unit and is taken as time in {WORDS[unit]}, which "
        f"makes the step {step:.6g} s. τ and every other time scale with that guess. Give the unit as "
        "time_unit (--time-unit), or the seconds between samples as dt (--dt)."
    )


def disagreements(used: ClockStep, others: Iterable[ClockStep]) -> list[Note]:
    return [
        Warn.CLOCKS_DISAGREE.note(
            f"The step is {used.step:.6g} s by {used.source}, but {other.step:.6g} s by {other.source}. "
            "The first is used, and τ and every other time scale with it. If it is wrong, give the right "
            "step as dt (--dt), the right column as time (--time), or its unit as time_unit (--time-unit)."
        )
        for other in others
        if not used.agrees(other)
    ][:1]
