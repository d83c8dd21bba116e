"""Arrays of any type and shape → the channels of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.series import ArraySeries, Series
from depinfit.loaders.labels import split_label
from depinfit.loaders.samples import Masked
from depinfit.loaders.table import Channel, Table


class TableBuilder:
    """Numbers the columns as they are added. One that holds no numbers keeps its index too."""

    def __init__(self) -> None:
        self._channels: list[Channel] = []
        self._skipped: list[str] = []
        self._columns = 0

    def add(self, label: str, array: NDArray[Any], unit: str | None = None, **traits: Any) -> None:
        """Add a vector, or each vector along the longer side of a matrix. `traits` are Channel fields."""
        name, label_unit = split_label(label)
        if isinstance(array, np.matrix):
            array = np.asarray(array)
        vectors = np.atleast_1d(array.squeeze())
        if vectors.ndim > 2 or not vectors.size or vectors.dtype.kind not in "iufmM":
            self.skip(label)
        elif vectors.ndim == 1:
            self._add_vector(name, vectors, unit or label_unit, label=label, **traits)
        else:
            for number, vector in enumerate(vectors if vectors.shape[0] < vectors.shape[1] else vectors.T):
                self._add_vector(name and f"{name}[{number}]", vector, unit or label_unit, **traits)

    def skip(self, label: str) -> None:
        self._skipped.append(label or str(self._columns))
        self._columns += 1

    def add_index(self, label: str, array: NDArray[Any], *, clock: bool) -> None:
        """Add the labels of the rows, which are not counted among the columns."""
        if array.size and array.dtype.kind in "iufmM":
            name, unit = split_label(label)
            self._channels.append(_channel(name, array, unit, label=label, coordinate=True, clock=clock))

    def table(
        self, format: str, metadata: Mapping[str, Any] | None = None, reading: Mapping[str, Any] | None = None
    ) -> Table:
        return Table(format, tuple(self._channels), metadata or {}, reading or {}, tuple(self._skipped))

    def _add_vector(self, name: str, vector: NDArray[Any], unit: str | None, **traits: Any) -> None:
        index = self._columns
        self._channels.append(_channel(name or str(index), vector, unit, index=index, **traits))
        self._columns += 1


def _channel(name: str, vector: NDArray[Any], unit: str | None, **traits: Any) -> Channel:
    data = np.asarray(vector)
    is_clock = data.dtype.kind in "mM"
    series: Series = ArraySeries(_seconds(data) if is_clock else data)
    if np.ma.is_masked(vector):
        series = Masked(series, np.ma.getmaskarray(vector))
    channel = Channel(name, series, unit, **traits)
    return replace(channel, unit="s", clock=True, coordinate=True) if is_clock else channel


def _seconds(stamps: NDArray[Any]) -> NDArray[Any]:
    """Dates count from the first, because seconds since 1970 resolve only 0.2 µs in float64."""
    if stamps.dtype.kind == "M":
        stamps = stamps - stamps[np.argmin(np.isnat(stamps))]
    return np.asarray(stamps / np.timedelta64(1, "s"))
