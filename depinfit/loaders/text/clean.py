"""A file of nothing but numbers, read in less time than pandas takes to import."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.loaders.text.cells import Dialect

_MOST_BYTES = 32 << 20


def _with_arrow(path: Path, skip: int, delimiter: str, width: int) -> list[Floats]:
    import pyarrow as pa
    from pyarrow import csv

    names = [str(index) for index in range(width)]
    with path.open("rb") as file:
        table = csv.read_csv(
            file,
            csv.ReadOptions(skip_rows=skip, column_names=names),
            csv.ParseOptions(delimiter=delimiter, quote_char=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64()), null_values=[]),
            pa.system_memory_pool(),  # Its own pool reserves a gigabyte of addresses.
        )
    # Its own conversion would import pandas.
    return [
        np.concatenate(
            [
                np.frombuffer(own.buffers()[1], float, len(own), 8 * own.offset)
                for own in column.chunks
                if len(own)
            ]
        )
        for column in table.columns
    ]


def read_clean(path: Path, skip: int, dialect: Dialect, first_lines: list[str]) -> list[Floats] | None:
    """Its columns, or None if anything needs a closer look. `first_lines` follow those to `skip`."""
    # Both parsers pass over blank lines, which in a lone column are gaps.
    if path.stat().st_size > _MOST_BYTES or dialect.decimal != "." or len(dialect.measured) < 2:
        return None
    options: dict[str, Any] = {"delimiter": dialect.delimiter, "comments": None, "ndmin": 2}
    try:
        start = np.loadtxt(first_lines, **options).T
        if dialect.delimiter and find_spec("pyarrow"):
            columns = _with_arrow(path, skip, dialect.delimiter, len(start))
        else:
            columns = list(
                np.ascontiguousarray(np.loadtxt(path, skiprows=skip, encoding="utf-8-sig", **options).T)
            )
    except (ValueError, TypeError, ImportError):
        return None
    heads = [column[: start.shape[1]] for column in columns]
    return (
        columns
        if len(columns) == len(dialect.columns) and np.array_equal(heads, start, equal_nan=True)
        else None
    )
