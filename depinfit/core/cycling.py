"""Signs that a record holds the cycles of a drive, and the words that point to `depinfit experiment`."""

from __future__ import annotations

import math

import numpy as np
from scipy import signal

from depinfit.core.arrays import Floats
from depinfit.core.boxes import box_means
from depinfit.core.command import command_line
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import bridged
from depinfit.core.series import Series
from depinfit.core.turns import find_turns

REVERSAL = 0.1
"""A turn counts once the drive has gone back by this share of its range, which noise does not reach."""
# One rise and one fall are also a single run and its unloading.
_FEWEST_BRANCHES = 3
# In samples. A shorter branch has no room for slips, so that is an oscillation or noise.
_SHORTEST_BRANCH = 250
# A signal repeats if its autocorrelation comes back to this.
_REPEATS = 0.7
# Stick and slip take very unequal shares of their period, and the branches of a cycle do not.
_LEAST_SHARE = 0.25


def _outline(series: Series, most: int) -> tuple[Floats, int]:
    box = max(math.ceil(len(series) / most), 1)
    means = box_means([series], box)[0].means
    return bridged(means) if np.isfinite(means).any() else np.zeros(1), box


def ramp_misfit(series: Series) -> float | None:
    """How far a series that goes back and forth is from straight ramps, over its range. Else None."""
    means, box = _outline(series, 1 << 16)
    turns = find_turns(means, REVERSAL * float(np.ptp(means)))
    lengths = np.diff(turns) * box
    if len(lengths) < _FEWEST_BRANCHES or np.quantile(lengths, 0.25) < _SHORTEST_BRANCH:
        return None
    ramps = np.interp(np.arange(len(means)), turns, means[turns])
    return float(np.std((means - ramps)[turns[0] : turns[-1]]) / np.ptp(means))


def period_of(record: Record) -> float | None:
    """The period on the record's axis with which its longest sweep goes back and forth, if it does."""
    # A correction may have taken the cycles for a vibration.
    signals = record.facts.uncorrected or [sweep.signal for sweep in record.sweeps]
    means, box = _outline(max(signals, key=len), 1 << 13)
    means = means - means.mean()
    if is_integrated(record):
        # Pulses hide the cycles in a velocity, and not in its integral.
        means = signal.detrend(np.cumsum(means))
    if not means.any():
        return None
    means /= np.abs(means).max()
    repeats = signal.correlate(means, means)[len(means) - 1 :] / np.arange(len(means), 0, -1) / means.var()
    repeats = repeats[: 2 * len(means) // _FEWEST_BRANCHES]
    turns = find_turns(repeats, _REPEATS)
    if len(turns) < 3 or repeats[turns[2]] < _REPEATS or turns[2] * box < 2 * _SHORTEST_BRANCH:
        return None
    lag = turns[2]
    rising = (np.argmax(means[:lag]) - np.argmin(means[:lag])) % lag / lag
    if not _LEAST_SHARE < rising < 1 - _LEAST_SHARE:
        return None
    # The last repetition gives the period more finely than the first.
    peaks = turns[:-1:2] if len(turns) > 3 else turns[::2]
    return peaks[-1] / (len(peaks) - 1) * box * record.step


def experiment_advice(record: Record) -> str:
    """The command that analyses this record as a whole experiment, with blanks for what is not known."""
    options = {"signal": record.signal, **record.source}
    files = options.pop("files", None) or []
    has_drive = "drive" in options or "drive" in options.get("companions", ())
    if (cycles := record.settings.get("cycles")) not in (None, "drive"):
        options["cycles"] = cycles
    elif not has_drive:
        options["drive"] = "NAME"
    kept = ("cycle_start", "highpass", "lowpass", "lowpass_order")
    options |= {name: record.settings[name] for name in kept if name in record.settings}
    command = command_line("experiment", files if 0 < len(files) < 4 and all(files) else ["FILE"], options)
    return f"`{command}` (dpf.experiment)"


def unsplit_cycles(record: Record) -> str | None:
    """What to tell of a signal that goes back and forth although no `cycles` were given."""
    if record.find_step("cycles") or (period := period_of(record)) is None:
        return None
    unit = record.units.time if record.axis == "time" else record.units.length
    return (
        f"The signal goes back and forth every {period:.3g} {unit} or so, as under a cycled drive, and its "
        f"branches cannot be analysed as one run. Use {experiment_advice(record)}, with the drive's channel, "
        "or with the exact period as --cycles in its place."
    )
