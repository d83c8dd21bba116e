"""Arrays of any type and shape → the channels of a table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Bools, Floats
from depinfit.core.series import ArraySeries, Series
from depinfit.loaders.labels import is_time_name, split_label
from depinfit.loaders.table import Channel, Table

_SAMPLES = re.compile(r"(?i)n?_?(?:samples?|points?)")
_REPEATS = re.compile(r"(?i)n?_?(?:sweep|run|trial|repeat|repetition|record|shot|trace|channel)s?")


def sample_axis(shape: Sequence[int], dimensions: Sequence[str] = ()) -> int:
    """The axis along which the samples run: by the names of the dimensions, or else the first longest."""

    def rank(axis: int) -> tuple[int, ...]:
        name = split_label(dimensions[axis])[0] if dimensions else ""
        signs = (_SAMPLES.fullmatch(name), is_time_name(name), not _REPEATS.fullmatch(name))
        return (shape[axis] > 1, *map(bool, signs), shape[axis])

    return max(range(len(shape)), key=rank, default=0)


@dataclass(frozen=True, eq=False)
class Masked(Series):
    """The source with a gap wherever `mask` is set. Integers keep their type, which has no NaN."""

    source: Series
    mask: Bools

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        return np.where(self.mask[start:stop], np.nan, self.source.read(start, stop))


class TableBuilder:
    """Numbers the columns as they are added. One that holds no numbers keeps its index too."""

    def __init__(self) -> None:
        self._channels: list[Channel] = []
        self._skipped: list[str] = []
        self._columns = 0

    def add(
        self,
        label: str,
        array: NDArray[Any],
        unit: str | None = None,
        *,
        along: int | None = None,
        **traits: Any,
    ) -> None:
        """Add a vector, or each vector along the longer side of a matrix, unless `along` names the axis.

        `traits` are as for `add_series`.
        """
        if isinstance(array, np.matrix):
            array = np.asarray(array)
        vectors = np.atleast_1d(array.squeeze())
        if vectors.ndim > 2 or not vectors.size or vectors.dtype.kind not in "iufmM":
            self.skip(traits.get("scope", "") + label)
            return
        if vectors.dtype.kind in "mM":
            unit, traits = "s", traits | {"clock": True, "coordinate": True}
        axis = sample_axis(array.shape) if along is None else along
        rows = np.atleast_2d(np.moveaxis(np.atleast_1d(array), axis, -1).squeeze())
        self.add_series(label, [_series(row) for row in rows], unit, **traits)

    def add_series(
        self,
        label: str,
        series: Sequence[Series],
        unit: str | None = None,
        *,
        scope: str = "",
        heading: str | None = None,
        **traits: Any,
    ) -> None:
        """Add one series, or the several of a matrix. `traits` are Channel fields.

        `scope` goes before the name, as "Test 1/" does. `heading` is a second name for a single series.
        """
        name, label_unit = split_label(label)
        if len(series) == 1:
            names, traits = [name], {"label": heading or scope + label, **traits}
        else:
            names = [name and f"{name}[{number}]" for number in range(len(series))]
        for short_name, samples in zip(names, series, strict=True):
            index = self._columns
            channel = Channel(
                scope + (short_name or str(index)), samples, unit or label_unit, index=index, **traits
            )
            self._channels.append(channel)
            self._columns += 1

    def skip(self, label: str) -> None:
        self._skipped.append(label or str(self._columns))
        self._columns += 1

    def add_index(self, label: str, array: NDArray[Any], *, clock: bool) -> None:
        """Add the labels of the rows, which are not counted among the columns."""
        if array.size and array.dtype.kind in "iufmM":
            name, unit = split_label(label)
            if array.dtype.kind in "mM":
                unit, clock = "s", True
            self._channels.append(Channel(name, _series(array), unit, label, coordinate=True, clock=clock))

    def table(
        self, format: str, metadata: Mapping[str, Any] | None = None, reading: Mapping[str, Any] | None = None
    ) -> Table:
        return Table(format, tuple(self._channels), metadata or {}, reading or {}, tuple(self._skipped))


def _series(vector: NDArray[Any]) -> Series:
    data = np.asarray(vector)
    series = ArraySeries(_seconds(data) if data.dtype.kind in "mM" else data)
    return Masked(series, np.ma.getmaskarray(vector)) if np.ma.is_masked(vector) else series


def _seconds(stamps: NDArray[Any]) -> NDArray[Any]:
    """Dates count from the first, because seconds since 1970 resolve only 0.2 µs in float64."""
    if stamps.dtype.kind == "M":
        stamps = stamps - stamps[np.argmin(np.isnat(stamps))]
    return np.asarray(stamps / np.timedelta64(1, "s"))
