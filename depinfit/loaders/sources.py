"""What the user gave → the source of each sweep and its table. Folders and patterns open into files."""

from __future__ import annotations

import numbers
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.paths import LITTER, files_in, full_path
from depinfit.loaders.formats import read_file
from depinfit.loaders.memory import read_object
from depinfit.loaders.options import NO_OPTIONS, ReadOptions
from depinfit.loaders.table import Table


@dataclass(frozen=True, eq=False)
class Source:
    """A file or an object. `listed_by` is the folder or the pattern that stood for it."""

    item: object
    name: str
    listed_by: str | None = None

    def blamed(self, error: InputError) -> InputError:
        """The error, saying which source it is about."""
        if self.listed_by is None:
            return InputError(f"{self.name}: {error}")
        return InputError(
            f"{self.name}: {error} (It is one of the files in {self.listed_by}. If it is no sweep, move it "
            "away, or give a pattern such as 'folder/run_*.txt' that leaves it out.)"
        )


def find_sources(source: object) -> tuple[list[Source], list[str | None]]:
    """The sources, and the paths as they were given, with None for each object."""
    items = _split_sources(source)
    paths = [os.fsdecode(item) if isinstance(item, str | os.PathLike) else None for item in items]
    sources = []
    for index, (item, path) in enumerate(zip(items, paths, strict=True)):
        if path is None:
            sources.append(Source(item, f"sweep {index}" if len(items) > 1 else "data"))
        elif not path:
            raise InputError("The name of the file is empty. Give a file, a folder or a pattern.")
        elif (files := files_in(path)) is None:
            sources.append(Source(full_path(path), path))
        else:
            sources += [Source(full_path(file), file, path) for file in files]
    # A shell opens a pattern itself, and hands over the litter too.
    data = [each for each in sources if not LITTER.fullmatch(os.path.basename(each.name))]
    return data or sources, paths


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


def _split_sources(source: object) -> list[object]:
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
