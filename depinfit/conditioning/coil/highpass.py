"""Dividing out the RC high-pass of a coil, which is given or measured from the floor's undershoot."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.coil.floor import MEMORY, is_gaussian, pulse_width, restored
from depinfit.conditioning.coil.undershoot import FloorFit, fit_floor
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import Corrected, rescaled, with_origin, with_signals
from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts
from depinfit.core.errors import InputError, require_positive
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Series
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import signals_of

FIX = "Record it DC-coupled, or give the −3 dB frequency of an RC high-pass as highpass= (--highpass)."
_AFFECTED = "Δ(0), the slope and τ"
# Samples restored at a time, and the longest memory of the floor, which keeps their margins small.
_BLOCK, _LONGEST_MEMORY = 1 << 18, 1 << 12
# In memories of the floor: beyond this a block no longer feels where its samples end.
_MARGIN = 16
# An undershoot of this share of the mean after a typical pulse changes Δ(0) by about 1%.
_MATTERS = 0.02
# A measured cut-off is good to this share, beside its error. A given one may be twice as far off.
_TOLERANCE = 0.1
# With less of the pulses' area forward after the division, the filter was not one RC stage.
_RESTORED = 0.8
# At a larger undershoot the filter may be faster than the pulses, and the fit would swap its time with τ.
_DEEPEST = 8.0
# The division turns noise into a walk. At the first share of the mean per pulse width it raises τ by 5 to
# 10%, and at the second it swamps Δ(0).
_NOISY, _SWAMPED = 0.03, 0.1


@dataclass(frozen=True, eq=False)
class _Restored(Corrected):
    """Restored in fixed blocks, so that a sample does not depend on the range in which it is read.

    `source` begins at the sample `offset` of its sweep.
    """

    rate: float
    box: int
    offset: int = 0

    @property
    def _memory(self) -> int:
        """In samples. Over longer than 1/rate the walk of the noise exceeds the noise of the floor."""
        return max(MEMORY * self.box, round(min(1 / self.rate, _LONGEST_MEMORY)))

    def _blocks(self, start: int, stop: int) -> range:
        return range(start - (start + self.offset) % _BLOCK, stop, _BLOCK)

    def _reach(self, block: int) -> tuple[int, int]:
        margin = _MARGIN * self._memory
        return max(block - margin, 0), min(block + _BLOCK + margin, len(self))

    def read(self, start: int, stop: int) -> Floats:
        parts: list[Floats] = [np.empty(0)]
        for block in self._blocks(start, stop) if stop > start else ():
            first, last = self._reach(block)
            values = restored(self.source.read(first, last), self.rate, self.box, self._memory / self.box)
            parts.append(values[max(start, block) - first : min(stop, block + _BLOCK) - first])
        return np.concatenate(parts)

    def part(self, start: int, stop: int) -> Series:
        blocks = self._blocks(start, max(stop, start + 1))
        first, last = self._reach(blocks[0])[0], self._reach(blocks[-1])[1]
        near = replace(self, source=self.source.part(first, last), offset=self.offset + first)
        return Series.part(near, start - first, stop - first)


def _cutoff(record: Record, rate: float) -> str:
    return f"{rate / (2 * math.pi * (record.dt or 1.0)):.3g} per {record.units.time}"


def _doubting(record: Record, note: Note, uncertainty: float) -> Record:
    return replace(record, notes=(*record.notes, note)).knowing(gain_uncertainty=min(uncertainty, 1.0))


def unusable(record: Record, seen: str, floor: FloorFit | None) -> Note:
    """The warning for a signal that a high-pass has damaged beyond repair."""
    cutoff = "faster than its pulses"
    if floor and floor.shows_highpass:
        cutoff = f"with a cut-off of roughly {_cutoff(record, floor.rate)}"
    message = (
        f"The signal {seen} and seems to run backwards, as behind a high-pass {cutoff}. The values of "
        f"{_AFFECTED} cannot be used. {FIX} Its events can still be had, with signal='acoustic'."
    )
    return Warn.HIGHPASS_REMAINS.note(message)


def _divide(record: Record, rate: float, box: int, origin: str) -> Record:
    signals = [_Restored(sweep.signal, rate, box) for sweep in record.sweeps]
    summary = f"Divided out a high-pass at {_cutoff(record, rate)} ({origin}), and set the floor to zero."
    step = Step("highpass", summary, {"cutoff": rate / (2 * math.pi * (record.dt or 1.0)), "origin": origin})
    return record.knowing(highpass=rate / (2 * math.pi)).logged(step, sweeps=with_signals(record, signals))


def _walk(floor: FloorFit, rate: float) -> float:
    return rate * floor.box * floor.scatter / floor.lift


def _left_over(floor: FloorFit, rate: float, rate_error: float) -> float:
    """The uncertainty of the gain after the division. Beyond a pulse, the floor takes up a wrong rate."""
    wrong_rate = min(floor.undershoot(rate_error), rate_error * MEMORY * floor.box) / 2
    return math.hypot(wrong_rate, floor.doubt / floor.lift, 2 * _walk(floor, rate))


def judge_undershoot(record: Record, floor: FloorFit, *, divide: bool) -> Record:
    """Warn of a high-pass that was not given, if it matters, and divide it out if allowed."""
    share = floor.undershoot(floor.rate)
    if not (floor.shows_highpass and share > _MATTERS):
        return record
    if divide:
        record = _divide(record, floor.rate, floor.box, "measured")
    if (
        floor.forward < _RESTORED
        or share > (_DEEPEST if divide else 1)
        or _walk(floor, floor.rate) > _SWAMPED
    ):
        return _doubting(record, unusable(record, "sags after each pulse", floor), 1.0)
    error = math.hypot(floor.error, _TOLERANCE * floor.rate)
    message = (
        f"The floor of the coil signal sags by {share:.0%} of the mean after a typical pulse, as behind a "
        f"high-pass with a cut-off of about {_cutoff(record, floor.rate)}. That distorts {_AFFECTED}. "
        + ("It was divided out as one RC stage" if divide else "It was left in, because baseline is given")
        + f", and the error of the gain allows for what may remain. {FIX}"
    )
    return _doubting(
        record, Warn.HIGHPASS.note(message), _left_over(floor, floor.rate, error) if divide else share / 2
    )


def _contradicts(floor: FloorFit, rate: float) -> bool:
    miss = abs(floor.rate - rate)
    return floor.differs_from(rate) and miss > 2 * _TOLERANCE * rate and floor.undershoot(miss) > _MATTERS


def _with_floor(record: Record, floor: FloorFit, rate: float, rate_error: float) -> Record:
    walk, uncertainty = _walk(floor, rate), _left_over(floor, rate, rate_error)
    if walk < _NOISY:
        return record.knowing(gain_uncertainty=uncertainty)
    effect = "cannot be used" if walk > _SWAMPED else "may be off by 10 to 30%, beyond their errors"
    message = (
        f"The high-pass at {_cutoff(record, rate)} is so fast that dividing it out (highpass=, --highpass) "
        f"amplifies the noise: the values of {_AFFECTED} {effect}. Lower the cut-off, or record DC-coupled."
    )
    if walk > _SWAMPED:
        return _doubting(record, Warn.HIGHPASS_REMAINS.note(message), 1.0)
    return _doubting(record, Warn.HIGHPASS.note(message), uncertainty)


def _without_floor(record: Record, rate: float, samples: Floats) -> Record:
    """Noise alone is left to the calibration of a coil. A velocity gets its mean from v."""
    if record.signal == "coil" and is_gaussian(samples):
        return record
    if record.signal == "velocity" and record.v:
        record = replace(record, sweeps=rescaled(record, 1.0, record.v))
    message = (
        f"The signal rests on no floor, so its changes slower than {_cutoff(record, rate)} could not be "
        f"restored. If it holds slips, the values of {_AFFECTED} cannot be used. Check highpass= "
        "(--highpass), drive more slowly, or record it DC-coupled."
    )
    return _doubting(record, Warn.HIGHPASS_REMAINS.note(message), 1.0)


def undo_highpass(record: Record, plan: Plan) -> Record:
    """Invert an RC high-pass that is 3 dB down at `highpass`, and restore the mean from the floor."""
    if (cutoff := plan.options["highpass"]) is None:
        return record
    require_positive("highpass", cutoff, fix="Give the frequency at which the instrument is 3 dB down.")
    if not is_integrated(record):
        raise InputError(
            f"A {record.signal} does not rest on a floor, so what a high-pass took from it cannot be "
            "restored. Record it DC-coupled, and leave highpass (--highpass) out."
        )
    if record.dt is None or cutoff * record.dt >= 0.5:
        raise InputError(
            "A high-pass needs a time axis, and a cut-off under half the sampling rate. Give dt (--dt), "
            "and highpass per unit of that time."
        )
    rate, pieces = 2 * math.pi * cutoff * record.dt, excerpts(signals_of(record))
    # The filter narrows the pulses, so their width is taken from a first restoration.
    narrow = pulse_width(pieces)
    box = pulse_width([restored(x, rate, narrow, MEMORY) for x in pieces[:: 1 + len(pieces) // 4]])
    record, floor = _divide(with_origin(record), rate, box, "given"), fit_floor(pieces, box, rate)
    if floor and floor.has_floor and not _contradicts(floor, rate):
        return _with_floor(record, floor, rate, 0.0)
    free = fit_floor(pieces)
    if free and _contradicts(free, rate):
        seen = f"a cut-off of about {_cutoff(record, free.rate)}" if free.shows_highpass else "no high-pass"
        message = (
            f"The sag of the floor after pulses shows {seen}, not the given {_cutoff(record, rate)}. A wrong "
            f"cut-off distorts {_AFFECTED}. Correct highpass= (--highpass), leave it out to have it "
            "measured, or record DC-coupled."
        )
        left = free.undershoot(free.rate - rate)
        message += " As they are, the values cannot be used." if left > 1 else ""
        return _doubting(
            record, (Warn.HIGHPASS_REMAINS if left > 1 else Warn.HIGHPASS).note(message), left / 2
        )
    if floor and floor.has_floor:
        return _with_floor(record, floor, rate, abs(floor.rate - rate))
    return _without_floor(record, rate, np.concatenate(pieces))
