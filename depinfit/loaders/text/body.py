"""All the samples of a table, with the lines on which some could not be read."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from depinfit.core.errors import InputError
from depinfit.loaders.text.blocks import Block, BlockParser, Values
from depinfit.loaders.text.layout import Layout
from depinfit.loaders.text.source import Source
from depinfit.loaders.text.stamps import elapsed, is_date
from depinfit.loaders.text.strays import find_blocks, sort_strays, surplus_rows

_MOST_THREADS = 4  # Each holds two blocks of text in memory.
_LINES_COMPARED = 50  # Enough to show how the lines end, and how far the values range.
_TAIL = re.compile(r"[.,]\d+(?:[eE][-+]\d+)?\W*$")


@dataclass(frozen=True)
class Body:
    """Lines are counted from 1.

    `gaps` are the lines on which each column cannot be read. `passed` are unreadable lines that take the
    place of no sample, `footer` is the text after the samples, and `repeats` counts repeated headers.
    `breaks` are the samples that start a new recording, `short_tables` the first lines of tables that were
    left out, and `cut_lines` a last line that was.
    """

    values: Values
    gaps: dict[int, list[int]]
    passed: list[int]
    footer: list[str]
    repeats: int
    ends_in_line: bool
    breaks: tuple[int, ...] = ()
    short_tables: tuple[int, ...] = ()
    cut_lines: tuple[int, ...] = ()


def read_body(source: Source, layout: Layout) -> Body:
    dialect, start = layout.dialect, len(layout.preamble)
    whole, ends_in_line = _read_rows(source, layout)
    _read_stamps(whole, layout)
    if not (whole.strays or whole.blank.size or any(whole.faults.values())):
        return Body(whole.values, {index: [] for index in whole.values}, [], [], 0, ends_in_line)

    is_sample = np.ones(len(whole), bool)
    is_sample[whole.blank] = is_sample[list(whole.strays)] = False
    if not is_sample.any():
        raise InputError("No table of numbers follows the header. Copy or export the file again.")
    first, end = int(is_sample.argmax()), len(whole) - int(is_sample[::-1].argmax())
    lost, silent, headers = sort_strays(whole, layout, first, end)
    if len(lost) > 3 * np.count_nonzero(is_sample):
        raise InputError(
            f"Most lines cannot be read as samples, starting with line {start + lost[0] + 1}. Save the "
            "table alone or, if it starts further down, give the lines before it as skip_rows (--skip-rows)."
        )
    footer = [row for row in lost if row >= end]
    lost = [row for row in lost if row < end]
    # The segments of a keyed format say for themselves how they join.
    blocks, short = (
        ([range(first, end)], []) if dialect.keyed else find_blocks(whole.values, is_sample, headers)
    )
    in_blocks = np.zeros(len(whole), bool)
    for rows in blocks:
        in_blocks[rows.start : rows.stop] = True
    if len(blocks) + len(short) > 1:
        is_sample &= in_blocks
        footer = [row for row in lost if not in_blocks[row] and row in whole.strays] + footer
        lost = [row for row in lost if in_blocks[row]]
    surplus = surplus_rows(whole.values, layout, is_sample, np.array(lost, np.intp))
    gaps = sorted(set(lost) - set(surplus))
    passed = [*surplus, *(row for row in footer if dialect.starts_as_sample(whole.strays[row]))]
    is_cut = ends_in_line and passed[-1:] == [len(whole) - 1]
    cut_lines = (start + passed.pop() + 1,) if is_cut else ()

    keep = is_sample
    keep[gaps + silent] = True
    for values in whole.values.values():
        values[gaps] = values.dtype.type("nan" if values.dtype.kind == "f" else "NaT")
    return Body(
        whole.values if keep.all() else {index: values[keep] for index, values in whole.values.items()},
        {
            index: [start + row + 1 for row in sorted({*gaps, *(r for r in whole.faults[index] if keep[r])})]
            for index in whole.values
        },
        [start + row + 1 for row in passed],
        [whole.strays[row] for row in footer],
        len(headers),
        ends_in_line,
        tuple((np.cumsum(keep)[[rows.start for rows in blocks[1:]]] - 1).tolist()) if blocks[1:] else (),
        tuple(start + int(rows.start) + 1 for rows in short),
        cut_lines,
    )


def _read_rows(source: Source, layout: Layout) -> tuple[Block, bool]:
    """A row for each line after the header, and whether the last lacks its line end."""
    dialect, start = layout.dialect, len(layout.preamble)
    names = layout.preamble[layout.skip_rows] if layout.skip_rows < start else ""
    parser = BlockParser(dialect, names if len(dialect.measured) > 1 and dialect.is_sample(names) else None)
    first_lines = source.lines(_LINES_COMPARED, start)
    plain = source.large_plain_file()
    whole = plain and parser.read_whole(plain[0], start, first_lines)
    open_line = _open_line(plain[1] if plain else b"")
    if whole is None or _is_cut_short(open_line, first_lines, whole):
        blocks, open_line = _parse(parser, source.blocks(start))
        whole = _joined(blocks)
    if _is_cut_short(open_line, first_lines, whole):
        whole.strays[len(whole) - 1] = open_line
    return whole, bool(open_line)


def _open_line(block: bytes) -> str:
    """What follows the last line end."""
    return block[max(block.rfind(b"\n"), block.rfind(b"\r")) + 1 :].decode(errors="replace")


def _parse(parser: BlockParser, blocks: Iterator[bytes]) -> tuple[list[Block], str]:
    """The blocks and their open line. pandas parses without the interpreter's lock, so threads share it."""
    first = list(islice(blocks, 3)) or [b""]
    if len(first) < 3:
        return list(map(parser, first)), _open_line(first[-1])
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    futures: list[Future[Block]] = []
    with ThreadPoolExecutor(threads) as pool:
        for block in chain(first, blocks):
            futures.append(pool.submit(parser, block))
            if len(futures) > 2 * threads:  # or the whole text would wait in memory
                futures[-1 - 2 * threads].result()
    return [future.result() for future in futures], _open_line(block)


def _joined(blocks: list[Block]) -> Block:
    whole = Block({index: np.concatenate([b.values[index] for b in blocks]) for index in blocks[0].values})
    offset, blanks = 0, []
    for block in blocks:
        blanks.append(block.blank + offset)
        whole.strays.update((offset + row, line) for row, line in block.strays.items())
        for index, rows in block.faults.items():
            whole.faults[index] += [offset + row for row in rows]
        offset += len(block)
    return replace(whole, blank=np.concatenate(blanks))


def _is_cut_short(last: str, first_lines: list[str], whole: Block) -> bool:
    """Whether the last line lacks the digits with which the first ones end, or its value is far off."""

    def ending(line: str) -> str:
        match = _TAIL.search(line[-60:])
        return re.sub(r"\d", "0", match[0].replace("-", "+").strip()) if match else ""

    endings = Counter(map(ending, first_lines[:-1]))
    if not last.strip() or endings.total() < 20:
        return False
    ((usual, count),) = endings.most_common(1)
    last_ending = ending(last)
    # A writer that drops trailing zeros may by chance have given the first lines equally many digits.
    pads = "+" in usual or any(ending(line) == usual and line.rstrip().endswith("0") for line in first_lines)
    if pads and count > 0.9 * endings.total():
        return last_ending != usual and usual.startswith(last_ending)
    column = whole.values[max(whole.values)]
    if column.dtype.kind != "f" or re.search(r"\d[eE][-+]?$", last):
        return column.dtype.kind == "f"
    before = column[-_LINES_COMPARED:-1]
    low, high = np.fmin.reduce(before), np.fmax.reduce(before)
    return bool(0 < 2 * (high - low) < max(low - column[-1], column[-1] - high))


def _read_stamps(whole: Block, layout: Layout) -> None:
    """Turn dates and times into durations. A date in a column of its own joins the time beside it."""
    texts = {i: values for i, values in whole.values.items() if layout.dialect.columns[i].kind == "stamp"}
    halves = {i: whole.values.pop(i) for i, c in enumerate(layout.dialect.columns) if c.kind == "am/pm"}
    dates = {i for i, values in texts.items() if is_date(next(filter(None, values), "").strip())}
    for index, cells in texts.items():
        if index in dates:
            continue
        date = next((i for i in (index - 1, index + 1) if i in dates and i in whole.values), None)
        stamps = cells + halves[index + 1] if index + 1 in halves else cells
        if date is not None and len(next(filter(None, cells), "").split(":")[0]) <= 2:
            stamps = np.where(cells == "", "", whole.values.pop(date) + " " + stamps)
        whole.values[index] = elapsed(stamps)
    for index in dates & whole.values.keys():
        days = elapsed(texts[index])
        if (days > np.timedelta64(0, "s")).any():
            whole.values[index] = days
        else:
            del whole.values[index]
    for index in texts.keys() & whole.values.keys():
        rows = np.flatnonzero(np.isnat(whole.values[index]) & (texts[index] != "")).tolist()
        if index == layout.dialect.measured[0]:  # as in "Mean, 1.2"
            whole.strays.update((row, texts[index][row]) for row in rows)
        else:
            whole.faults[index] += rows
