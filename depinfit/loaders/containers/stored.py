"""Arrays that stay in their file. Each read opens the file anew, so they hold no handle and no map."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from io import BufferedIOBase
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats, Reals
from depinfit.core.errors import InputError
from depinfit.core.series import Series, narrow

Box = tuple[range, ...]
"""Consecutive indices along each axis of an array."""

_BLOCK_BYTES = 1 << 22  # The most that is read at once to pick one channel from between others.


@dataclass(frozen=True)
class StoredFile:
    """A file as it was when its headers were read."""

    path: Path
    size: int
    modified: int

    @classmethod
    def at(cls, path: Path) -> Self:
        status = path.stat()
        return cls(path.resolve(), status.st_size, status.st_mtime_ns)

    def require_unchanged(self) -> None:
        status = self.path.stat()
        if (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
            raise OSError("it has changed since it was loaded")


@dataclass(frozen=True, eq=False)
class StoredArray(ABC):
    file: StoredFile
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @abstractmethod
    def fetch(self, box: Box) -> NDArray[Any]:
        """The values in `box`, with every axis kept."""

    def narrowed(self, box: Box) -> StoredArray:
        """The same array, less whatever it need not know to fetch from within `box`."""
        return self

    def whole(self) -> NDArray[Any]:
        return self.fetch(tuple(map(range, self.shape)))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def rank(self) -> int:
        """The number of axes that are longer than 1."""
        return sum(side > 1 for side in self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize


@dataclass(frozen=True, eq=False)
class FlatArray(StoredArray):
    """Uncompressed values, laid out from byte `offset` as NumPy lays them out in memory."""

    offset: int
    strides: tuple[int, ...]

    @classmethod
    def behind(cls, file: StoredFile, view: NDArray[Any]) -> Self:
        """The array that `view` shows, where `view` is cut from a memory map of `file`."""
        mapped = view
        while isinstance(mapped.base, np.ndarray):
            mapped = mapped.base
        return cls(file, view.shape, view.dtype, view.ctypes.data - mapped.ctypes.data, view.strides)

    def fetch(self, box: Box) -> NDArray[Any]:
        values = np.empty(tuple(map(len, box)), self.dtype)
        corner = sum(indices.start * stride for indices, stride in zip(box, self.strides, strict=True))
        with self.file.path.open("rb") as stream:
            read_strided(stream, self.offset + corner, self.strides, values)
        return values


@dataclass(frozen=True, eq=False)
class HeldArray(StoredArray):
    """An array of this process, or anything that is sliced as one is."""

    values: Any

    @classmethod
    def of(cls, values: Any) -> Self:
        return cls(StoredFile(Path(), 0, 0), values.shape, values.dtype, values)

    def fetch(self, box: Box) -> NDArray[Any]:
        return np.asarray(self.values[tuple(slice(indices.start, indices.stop) for indices in box)])


def read_strided(stream: BufferedIOBase, offset: int, strides: tuple[int, ...], out: NDArray[Any]) -> None:
    """Fill `out` in blocks of bounded size, however many other channels lie between its values."""
    if not out.size:
        return
    if out.flags.c_contiguous and all(
        stride == out_stride
        for length, stride, out_stride in zip(out.shape, strides, out.strides, strict=True)
        if length > 1
    ):
        stream.seek(offset)
        if stream.readinto(out.reshape(-1).view(np.uint8).data) < out.nbytes:
            raise OSError("it ends too soon")
        return
    extents = [(length - 1) * stride for length, stride in zip(out.shape, strides, strict=True)]
    span = sum(extents) + out.itemsize
    if span <= _BLOCK_BYTES or out.size == 1:
        stream.seek(offset)
        out[...] = np.ndarray(out.shape, out.dtype, stream.read(span), strides=strides)
        return
    axis = max(range(out.ndim), key=lambda axis: strides[axis] if extents[axis] else 0)
    head, tail = np.array_split(out, 2, axis)
    read_strided(stream, offset, strides, head)
    read_strided(stream, offset + head.shape[axis] * strides[axis], strides, tail)


@dataclass(frozen=True, eq=False)
class StoredSeries(Series):
    """The values in `box`, which is one index wide along every axis but `axis`."""

    array: StoredArray
    box: Box
    axis: int

    def __len__(self) -> int:
        return len(self.box[self.axis])

    def read(self, start: int, stop: int) -> Floats:
        return np.asarray(self.read_narrow(start, stop), dtype=np.float64)

    def read_narrow(self, start: int, stop: int) -> Reals:
        file = self.array.file
        try:
            try:
                values = self.array.fetch(self._cut(start, stop))
            finally:  # a change is the cause of any other error, and may have come during the read
                file.require_unchanged()
        except MemoryError:
            raise
        except Exception as error:  # on a damaged file, the libraries raise errors of every kind
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"Cannot read the samples of {file.path} ({cause}). A file this large is read piece by "
                "piece, so it must stay in place, whole and unchanged. Restore it and load it again."
            ) from error
        return narrow(values.reshape(-1))

    def part(self, start: int, stop: int) -> Series:
        box = self._cut(start, stop)
        return replace(self, array=self.array.narrowed(box), box=box)

    def _cut(self, start: int, stop: int) -> Box:
        return (*self.box[: self.axis], self.box[self.axis][start:stop], *self.box[self.axis + 1 :])
