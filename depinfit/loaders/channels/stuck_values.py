"""Values that an instrument writes in place of a measurement: markers, and the reading of a frozen sensor."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Bools, Floats, Ints, Reals, stretches

_LEVELS, _MOST_MARKERS = 20, 4
"""The distinct values kept at each end of the range, and how many of those may be markers."""
_FAR_IF_CODE, _FAR_IF_REPEATED, _FAR_IF_REPEATED_PULSE, _FAR = 0.5, 20.0, 1e3, 1e9
"""How far outside the data a marker lies, in their ranges. A value that is no known code needs more, above
all among pulses: the largest avalanche can dwarf the rest, and comes back unchanged in each loop."""
_NINES = re.compile(r"-99|-?9{3,}(25)?")
_CONVERTER_BITS = (15, 16, 23, 24, 31, 32, 63, 64)
_HUGE = 1e30
"""Above this lie the overload of SCPI, the fill value of netCDF and the largest floats."""

_SHORTEST_FREEZE = 32  # Shorter runs of one value come by chance from a converter.
_LINGERING, _RARELY = 8, 0.002
"""Where under this share of the samples is in runs of 8 to 31, chance gives no run of 32 in 10¹² samples."""
_OUTLIER = 8.0
"""A coarse converter holds its value often. A freeze then lasts this many times longer than any other run."""
_MOST_FROZEN = 0.01
"""Of all runs. More are how the signal is made."""
_JITTER = 0.2
"""Noise turns back at two steps in three, and motion without noise hardly ever."""
_MOST_RUNS = 100_000  # Only the longest are remembered, so that memory stays bounded.
_PULSES = ("velocity", "coil", "acoustic")


def _is_code(value: float) -> bool:
    """Whether it is a customary marker: nines, the end of an integer type, or beyond any measurement."""
    # A positive power of two is the size of an avalanche that spans a lattice.
    ends = [end for bits in _CONVERTER_BITS for end in (2.0**bits - 1, 1 - 2.0**bits, -(2.0**bits))]
    digits = f"{value:.7g}".replace(".", "") if abs(value) < 1e7 else f"{value:.0f}"
    return abs(value) >= _HUGE or value in ends or bool(_NINES.fullmatch(digits))


def _ends(levels: Floats, visits: Reals) -> tuple[Floats, Floats]:
    """The lowest and highest distinct levels in order, and the visits to each."""
    distinct, which = np.unique(levels, return_inverse=True)
    inner = slice(_LEVELS, max(_LEVELS, len(distinct) - _LEVELS))
    return np.delete(distinct, inner), np.delete(np.bincount(which, visits).astype(float), inner)


def _lingering_runs(same: Bools) -> Ints:
    """Rows of the start and stop of each run of `_LINGERING` samples or more. `same` marks the repeats."""
    # Shorter runs can be millions. After each round, True stands for `width` repeats from there on.
    width = 1
    while shift := min(width, _LINGERING - 1 - width):
        same, width = same[shift:] & same[:-shift], width + shift
    return np.add(stretches(same), [-1, width - 1])


def _outer_levels(x: Reals, fresh: Bools) -> tuple[Floats, Floats]:
    """As `_ends`, where each `fresh` sample is a visit."""
    # NumPy sorts floats several times faster than short integers.
    some = np.unique(x[:: 1 + len(x) // 4096].astype(np.float64))
    some = some[~np.isnan(some)].astype(x.dtype)
    if len(some) > 2 * _LEVELS:  # This spares sorting the chunk.
        outer = x <= some[_LEVELS]
        outer |= x >= some[-_LEVELS]
        fresh = np.logical_and(outer, fresh, out=outer)
    return _ends(*np.unique(x.compress(fresh).astype(np.float64), return_counts=True))


@dataclass(frozen=True, eq=False)
class ChunkTally:
    """What a `Tally` needs of one chunk. Chunks can be counted side by side.

    `changes` valid samples differ from the one before. The earliest run starts at `first` and the latest at
    `last`, which is −1 if none does. Between the two lie the `runs` that linger, at `values`. The chunk ends
    on the value `final`.
    """

    size: int
    valid: int
    changes: int
    turns: int
    levels: Floats
    visits: Floats
    first: int
    last: int
    runs: Ints
    values: Reals
    final: float

    @classmethod
    def of(cls, x: Reals, before: float) -> ChunkTally:
        """`before` is the sample that precedes the chunk, or NaN."""

        def against_previous(test: np.ufunc) -> Bools:
            outcome = np.empty(len(x), dtype=bool)
            outcome[0] = test(float(x[0]), before if math.isfinite(before) else math.nan)
            test(x[1:], x[:-1], out=outcome[1:])
            return outcome

        valid = int(np.count_nonzero(np.isfinite(x))) if x.dtype.kind == "f" else len(x)
        if has_gaps := valid < len(x):
            x = np.where(np.isfinite(x), x, np.nan)
        same, up, down = map(against_previous, (np.equal, np.greater, np.less))
        fresh = ~(same | np.isnan(x)) if has_gaps else ~same
        turns = int(np.count_nonzero(up[1:] & down[:-1] | down[1:] & up[:-1]))
        first, last = int(same.argmin()), same.tobytes().rfind(False)
        runs = _lingering_runs(same[first : max(first, last)]) + first
        changes, ends = int(np.count_nonzero(fresh)), _outer_levels(x, fresh)
        return cls(len(x), valid, changes, turns, *ends, first, last, runs, x[runs[:, 0]], float(x[-1]))


class Tally:
    """The extreme values of a series and its runs of equal samples, from its chunks in order."""

    def __init__(self) -> None:
        self._levels: Floats = np.empty(0)
        self._visits: Floats = np.empty(0)
        self._long = np.empty((0, 3))  # Rows of start, stop and value.
        self._last: Floats = np.full(1, np.nan)
        self._open = 0  # Where the run of the last sample began.
        self._seen = self._runs = self._turns = self._lingering = self._held = self._valid = 0

    def add(self, chunk: ChunkTally) -> None:
        self._turns += chunk.turns
        self._valid += chunk.valid
        self._runs += chunk.changes
        self._levels, self._visits = _ends(
            np.append(self._levels, chunk.levels), np.append(self._visits, chunk.visits)
        )
        if chunk.last >= 0:
            # The run that the last chunk left open comes first, and this chunk's last stays open.
            runs = np.vstack([[self._open, self._seen + chunk.first], self._seen + chunk.runs])
            self._add_runs(runs, np.append(self._last, chunk.values))
            self._open, self._last = self._seen + chunk.last, np.array([chunk.final])
        self._seen += chunk.size

    def _add_runs(self, runs: Ints, values: Floats) -> None:
        lengths = runs[:, 1] - runs[:, 0]
        long = lengths >= _SHORTEST_FREEZE
        self._lingering += int(lengths[~long & (lengths >= _LINGERING)].sum())
        self._held += int(lengths[long].sum())
        long |= (lengths >= _LINGERING) & (values == 0)  # They may be short buffers.
        long_runs = np.vstack([self._long, np.column_stack([runs[long], values[long]])])
        self._long = long_runs[np.argsort(long_runs[:, 0] - long_runs[:, 1], kind="stable")[:_MOST_RUNS]]

    def markers(self, kind: str) -> Floats:
        """The values that stand alone far outside all others, in a series that measures `kind`."""
        levels = self._levels.tolist()

        def is_marker(index: int, low: float, high: float) -> bool:
            value = levels[index]
            distance = max(low - value, value - high) / (high - low)
            if _is_code(value) or (value == 0 and kind == "force" and len(levels) > _LEVELS):
                return bool(distance > _FAR_IF_CODE)
            # A signal of a few levels, give or take their rounding, has no range to judge by.
            if len(levels) < _LEVELS or abs(value) <= max(abs(low), abs(high), 1.0):
                return False
            repeated = _FAR_IF_REPEATED_PULSE if kind in _PULSES else _FAR_IF_REPEATED
            return bool(distance > (repeated if self._visits[index] > 1 else _FAR))

        counts = itertools.product(range(_MOST_MARKERS + 1), repeat=2)
        for below, above in sorted(counts, key=sum, reverse=True):
            outer, inner = [*range(below), *range(-above, 0)], levels[below : max(len(levels) - above, 0)]
            if len(inner) > 1 and all(is_marker(index, inner[0], inner[-1]) for index in outer):
                return self._levels[outer]
        return np.empty(0)

    def freezes(self, kind: str) -> Ints:
        """Rows of the start and stop of each run that neither the converter nor a rest explains, in order."""
        self._add_runs(np.array([[self._open, self._seen]]), self._last)
        self._open = self._seen
        markers = self.markers(kind)
        runs = self._long[~np.isin(self._long[:, 2], [*markers, *self._resting_levels(kind, markers)])]
        lengths = runs[:, 1] - runs[:, 0]
        # Buffers that were filled with zeros have one length, and standstills have many.
        short = lengths[lengths < _SHORTEST_FREEZE].astype(int)
        if np.bincount(short, minlength=1).max() < max(_LINGERING, len(short) / 2):
            runs, lengths, short = (
                runs[: len(runs) - len(short)],
                lengths[: len(runs) - len(short)],
                short[:0],
            )
        rarely_rests = self._lingering - short.sum() < _RARELY * (self._valid - self._held)
        if kind != "force":
            # All else may stand still, unless its noise always shows. A drive may be told to.
            count = len(runs) * (rarely_rests and kind != "drive" and self._turns > _JITTER * self._runs)
        elif rarely_rests:
            count = len(runs)
        else:
            outliers = np.flatnonzero(lengths > _OUTLIER * np.append(lengths[1:], _SHORTEST_FREEZE))
            count = int(outliers[outliers < _MOST_FROZEN * self._runs].max(initial=-1)) + 1
        frozen = runs[: count if count <= _MOST_FROZEN * self._runs else 0, :2].astype(np.int64)
        return np.sort(frozen, axis=0)

    def _resting_levels(self, kind: str, markers: Floats) -> list[float]:
        """Where a signal stays by right: at a floor or a limit that it comes close to, or behind a gate."""
        levels = self._levels[~np.isin(self._levels, markers)].tolist()
        # A gate keeps pulses at zero for most of the time. Dropouts do not.
        gated = [0.0] if kind in _PULSES and 2 * self._held > self._valid else []
        if len(levels) < _LEVELS:
            return [*levels[:1], *levels[-1:], *gated]
        # A clipped signal comes close to its limit too. One that drops out to zero does not.
        sides = levels[:_LEVELS], levels[: -_LEVELS - 1 : -1]
        return gated + [side[0] for side in sides if abs(side[1] - side[0]) <= abs(side[-1] - side[1])]
