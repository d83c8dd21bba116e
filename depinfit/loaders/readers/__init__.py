"""One reader a format, each returning a Table. A library is imported only when its format is met."""

from __future__ import annotations

import numbers
import os
from pathlib import Path

import numpy as np

from depinfit.core.errors import InputError
from depinfit.loaders.readers.files import read_file
from depinfit.loaders.readers.memory import read_object
from depinfit.loaders.readers.options import NO_OPTIONS, ReadOptions
from depinfit.loaders.table import Table


def split_sources(source: object) -> list[object]:
    """The source of each sweep. A list of numbers is one sweep."""
    if not isinstance(source, list | tuple):
        return [source]
    if not source:
        raise InputError("The list of sources is empty. Give at least one file or array.")
    if all(item is None or isinstance(item, numbers.Number) for item in source):
        return [np.array([np.nan if item is None else item for item in source])]
    if all(isinstance(item, list | tuple) and len(item) < len(source) for item in source):
        raise InputError(
            "The source is many short lists, which could be the rows of a table or sweeps. "
            "Give a table as numpy.array(rows), and sweeps as a list of arrays."
        )
    return list(source)


def read_table(source: object, options: ReadOptions = NO_OPTIONS) -> Table:
    """The channels of one file or object."""
    if isinstance(source, str | os.PathLike):
        table = read_file(Path(source), options)
    else:
        table = read_object(source, options)
    if not table.channels:
        reasons = table.reading.get("not_read", {})
        others = [f"{name!r}: {reason}" for name, reason in reasons.items()] or list(map(repr, table.skipped))
        passed_over = f" (not in {'; '.join(others[:10])})" if others else ""
        raise InputError(
            f"There is no series of real numbers{passed_over}. Give the samples as a vector or a column."
        )
    return table
