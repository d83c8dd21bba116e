"""The lines among the samples that are none: repeated headers, comments, logs and blanks."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Bools, Floats
from depinfit.core.errors import InputError
from depinfit.loaders.labels import is_time_name, seconds_in, split_label
from depinfit.loaders.text.blocks import Block, Values
from depinfit.loaders.text.cells import is_comment, kind_of, split
from depinfit.loaders.text.layout import Layout
from depinfit.loaders.text.metadata import find_stated, pairs_in

_NUMBERS = re.compile(r"[-+]?\d[\d.,:/]*|\s+")
# Blocks that are all shorter are pages, unless a column starts again with each.
_LONGEST_PAGE = 200
# A block of fewer rows, beside one that is ten times as long, is a table of results.
_FEWEST_IN_SWEEP = 32

Rows = NDArray[np.intp]


def sort_strays(
    whole: Block, layout: Layout, first: int, end: int
) -> tuple[list[int], list[int], list[range]]:
    """The rows that cannot be read, those that mark a missing sample, and those of each repeated header."""
    dialect = layout.dialect
    empty = {row for row, line in whole.strays.items() if not any(split(line, dialect.delimiter))}
    others = {row: line for row, line in sorted(whole.strays.items()) if row not in empty}
    runs = _runs(others, np.union1d(whole.blank, list(whole.strays)).astype(np.intp))
    header = {_cells(line, layout) for line in layout.preamble[layout.skip_rows :][:1]}
    titles = {_NUMBERS.sub("", line) for line in layout.preamble}
    in_headers: set[int] = set()
    lost, repeats = [], []
    for span, rows in runs:
        is_header = any(_cells(others[row], layout) in header for row in rows)
        repeats += [span] * bool(is_header and span.start < end)
        in_headers.update(span if is_header else ())
        for row in rows:
            line = others[row]
            is_title = is_header and _NUMBERS.sub("", line).lstrip("\ufeff") in titles
            is_lost = not (is_comment(line) or is_title or _cells(line, layout) in header)
            if row < end and (other := _other_table(line, layout, is_title=is_title, is_lost=is_lost)):
                raise InputError(
                    f"Line {len(layout.preamble) + row + 1} ({line[:80]!r}) starts a second table, with "
                    f"{other} than the first. Save each table in a file of its own."
                )
            if is_lost:
                lost.append(row)
    if len(dialect.measured) > 1:
        return sorted(lost), [], repeats
    quoted = [row for row in empty if '"' in whole.strays[row]]
    blank = np.array([*whole.blank, *empty - set(quoted)], np.intp)
    blank = blank[(first < blank) & (blank < end)]
    # A lone column has no other way to show a missing sample, unless the whole file is double-spaced.
    if 3 * len(blank) < end - first:
        lost += [row for row in blank.tolist() if row not in in_headers]
    return sorted(lost), quoted, repeats


def find_blocks(values: Values, is_sample: Bools, headers: list[range]) -> tuple[list[range], list[range]]:
    """The rows of each recording, and of each short table.

    A block ends at lines across which the time or count falls. Without such a column, it ends at a header.
    """
    samples = np.flatnonzero(is_sample)
    if samples[-1] - samples[0] < samples.size:  # no line parts them
        return [range(samples[0], samples[-1] + 1)], []
    count = _count_or_time([column[samples].astype(float) for column in values.values()])
    if count is None:
        starts = np.searchsorted(samples, [span.stop for span in headers if span.start > samples[0]])
    else:
        starts = 1 + np.flatnonzero((np.diff(samples) > 1) & (np.diff(count) < 0))
    edges = [0, *starts.tolist(), samples.size]
    blocks = [range(samples[first], samples[stop - 1] + 1) for first, stop in pairwise(edges)]
    longest = max(map(len, blocks))
    if longest <= _LONGEST_PAGE and count is None:
        return [range(samples[0], samples[-1] + 1)], []
    least = min(_FEWEST_IN_SWEEP, longest / 10)
    return [rows for rows in blocks if len(rows) >= least], [rows for rows in blocks if len(rows) < least]


def _count_or_time(columns: list[Floats]) -> Floats | None:
    """The column that rises most steadily, if there are several and one does."""
    falls = [
        float(np.mean(jumps < 0)) if np.mean(jumps > 0) > 0.005 else 1 for jumps in map(np.diff, columns)
    ]
    return columns[falls.index(min(falls))] if falls[1:] and min(falls) < 0.05 else None


def _runs(lines: dict[int, str], non_samples: Rows) -> Iterable[tuple[range, list[int]]]:
    """Each stretch without samples that holds some of `lines`, and their rows."""
    stretch = non_samples - np.arange(len(non_samples))
    groups = defaultdict(list)
    for row, key in zip(lines, stretch[np.searchsorted(non_samples, list(lines))].tolist(), strict=True):
        groups[key].append(row)
    for key, rows in groups.items():
        low, high = np.searchsorted(stretch, [key, key + 1])
        yield range(non_samples[low], non_samples[high - 1] + 1), rows


def _cells(line: str, layout: Layout) -> tuple[str, ...]:
    return tuple(filter(None, split(line, layout.dialect.delimiter)))


def _other_table(line: str, layout: Layout, *, is_title: bool, is_lost: bool) -> str | None:
    """What a line changes, if anything. Samples under it must then not be appended to those above."""
    dialect, first = layout.dialect, layout.steps[0]
    if is_title and first is not None and not (dialect.keyed or line in layout.preamble):
        step = find_stated(list(pairs_in([line], dialect.delimiter)), dialect).step
        return "another step" if step and abs(step - first) > 0.01 * first else None
    cells = dialect.cells(line) if is_lost else None
    if cells is None or any(kind_of(cells[index]) != "text" for index in dialect.measured):
        return None
    known = {split_label(text)[0] for text in (*layout.labels, *layout.units) if text}
    return "other names or units" if any(split_label(cell)[0] in known for cell in cells) else None


def surplus_rows(values: Values, layout: Layout, is_sample: Bools, lost: Rows) -> list[int]:
    """The lost rows across which the time advances by only one step, so that no sample is missing."""
    if not lost.size:
        return []
    samples = np.flatnonzero(is_sample)
    for index, column in values.items():
        name, unit = split_label(layout.labels[index])
        is_clock = column.dtype.kind == "m"
        is_time = is_clock or is_time_name(name) or seconds_in(layout.units[index] or unit, any_case=False)
        steps = np.diff(column[samples] / np.timedelta64(1, "s") if is_clock else column[samples])
        usual = np.median(finite) if (finite := steps[np.isfinite(steps)]).size else 0
        is_even = usual > 0 and np.mean(np.abs(finite - usual) < 0.25 * usual) > 0.9
        if is_even or (is_time and usual > 0):
            after = np.searchsorted(samples, lost)
            return [*lost[(after > 0) & (steps[after - 1] < 1.5 * usual)].tolist()]
    return []
