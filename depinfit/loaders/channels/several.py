"""Columns that are the sweeps of one experiment."""

from __future__ import annotations

from dataclasses import replace
from fnmatch import fnmatchcase

from depinfit.core.errors import InputError
from depinfit.loaders.channels.columns import find_column, signal_candidates
from depinfit.loaders.options import Options, Selector
from depinfit.loaders.table import Table


def each_column(table: Table, options: Options) -> list[Options]:
    """The options for each column of a list, of "F1,F2" or of "F*". A column's own name always wins."""
    selectors: list[Selector] = list(options.columns)
    if isinstance(text := options.column, str) and {"*", ","} & set(text):
        try:
            find_column(table, text, "column (--column)")
        except InputError:
            matches = [c for c in signal_candidates(table, options) if fnmatchcase(c.name, text)]
            selectors = [f"#{c.index}" for c in matches] or [part.strip() for part in text.split(",")]
    if len({find_column(table, selector, "column (--column)") for selector in selectors}) < len(selectors):
        raise InputError(
            "column (--column) names one column twice, which would halve the errors. Name it once."
        )
    return [replace(options, column=selector, columns=()) for selector in selectors] or [options]
