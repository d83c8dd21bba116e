"""Evenly spaced samples that are read piece by piece, so that a record need not fit in memory."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats, Reals

CHUNK = 1 << 20
"""Samples read at a time."""


def narrow(values: NDArray[Any]) -> Reals:
    """As they are, if they are integers that float64 holds exactly. Otherwise as float64."""
    if values.dtype.kind in "iu" and values.itemsize <= 4:
        return np.asarray(values, dtype=values.dtype.newbyteorder("="))
    return np.asarray(values, dtype=np.float64)


class Series(ABC):
    """A sequence of samples in which NaN marks a gap. Subclasses can be pickled and read from any thread."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def read(self, start: int, stop: int) -> Floats:
        """Samples `start` to `stop`, both within range, as float64. The caller must not write to them."""

    def read_narrow(self, start: int, stop: int) -> Reals:
        """The same samples as `read` gives, but stored integers stay so, which makes a pass much quicker."""
        return self.read(start, stop)

    def part(self, start: int, stop: int) -> Series:
        """The same samples as `read` gives, left unread."""
        return _Part(self, start, stop)

    def values(self) -> Floats:
        """All samples, in memory."""
        return self.read(0, len(self))

    def chunks(self, size: int = CHUNK) -> Iterator[Floats]:
        """All samples, `size` at a time."""
        for start in range(0, len(self), size):
            yield self.read(start, min(start + size, len(self)))


@dataclass(frozen=True, eq=False)
class ArraySeries(Series):
    """Samples in an array of any real type, which is widened only when it is read."""

    array: NDArray[Any]

    def __len__(self) -> int:
        return len(self.array)

    def read(self, start: int, stop: int) -> Floats:
        return np.asarray(self.array[start:stop], dtype=np.float64)

    def read_narrow(self, start: int, stop: int) -> Reals:
        return narrow(self.array[start:stop])

    def part(self, start: int, stop: int) -> Series:
        return ArraySeries(self.array[start:stop])


@dataclass(frozen=True, eq=False)
class _Part(Series):
    source: Series
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def read(self, start: int, stop: int) -> Floats:
        return self.source.read(self.start + start, self.start + stop)

    def read_narrow(self, start: int, stop: int) -> Reals:
        return self.source.read_narrow(self.start + start, self.start + stop)


@dataclass(frozen=True, eq=False)
class Affine(Series):
    """gain × source + offset + slope × index."""

    source: Series
    gain: float = 1.0
    offset: float = 0.0
    slope: float = 0.0

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        values: Floats = np.multiply(self.source.read_narrow(start, stop), self.gain, dtype=np.float64)
        values += self.offset
        if self.slope:
            ramp = np.arange(start, stop, dtype=np.float64)
            ramp *= self.slope
            values += ramp
        return values

    def part(self, start: int, stop: int) -> Series:
        return Affine(self.source.part(start, stop), self.gain, self.offset + self.slope * start, self.slope)


@dataclass(frozen=True, eq=False)
class Difference(Series):
    """One series less another of the same length."""

    minuend: Series
    subtrahend: Series

    def __len__(self) -> int:
        return len(self.minuend)

    def read(self, start: int, stop: int) -> Floats:
        return self.minuend.read(start, stop) - self.subtrahend.read(start, stop)

    def part(self, start: int, stop: int) -> Series:
        return Difference(self.minuend.part(start, stop), self.subtrahend.part(start, stop))
