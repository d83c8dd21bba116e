"""How a table is laid out, judged from its first lines: the dialect, the header, the first sample."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.numbers import counted
from depinfit.loaders.checks import refuse_options
from depinfit.loaders.labels import is_time_name, is_unit, split_label
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import FEWEST_ROWS
from depinfit.loaders.text.cells import Column, Dialect, kind_of, split
from depinfit.loaders.text.dialects import DELIMITER_NAMES, find_dialect
from depinfit.loaders.text.first_sample import find_first_sample
from depinfit.loaders.text.header import Header, find_header
from depinfit.loaders.text.limits import ONE_SAMPLE_A_LINE
from depinfit.loaders.text.metadata import Stated, find_stated, pairs_in
from depinfit.loaders.text.source import Source, plain_line_ends

HEAD_LINES = 5000
"""The lines from which the layout is judged."""

_LINES_WITH_METADATA = 300  # Instruments state their settings within so many lines.
_FRACTION = re.compile(r"\d[.,]\d")


class NoTableError(InputError):
    """The text holds no table of numbers."""


@dataclass(frozen=True)
class Layout:
    """`labels`, `units` and `steps` have one entry a column.

    `preamble` is the lines above the samples, of which the first `skip_rows` come before the names.
    """

    dialect: Dialect
    preamble: Sequence[str]
    skip_rows: int
    labels: tuple[str, ...]
    units: tuple[str, ...]
    steps: tuple[float | None, ...]
    stated_count: int | None = None
    notes: tuple[Note, ...] = ()


def find_layout(source: Source, options: ReadOptions) -> Layout:
    skip, header_rows = options.skip_rows or 0, options.header_rows
    given = skip + (header_rows or 0)
    lines = source.lines(given + HEAD_LINES)
    body = lines[given:]
    dialect = find_dialect(body, options.delimiter, options.decimal)
    if dialect and dialect.delimiter != "," and not options.decimal:
        dialect = _with_later_decimal(dialect, body, source, given)
    if dialect is None:
        raise _no_table(len(lines), options)
    _require_table(body, dialect, options)
    start, notes = (given, ()) if header_rows is not None else find_first_sample(lines, skip, dialect)
    header = find_header(lines[skip:start], dialect, given=header_rows is not None)
    if header.line is None and header_rows is None:
        header = _header_without_row_names(lines[skip:start], lines[start:], dialect)
    _refuse_cut_numbers(lines[skip:start], lines[start:], dialect, header, options)
    stated = _stated(lines, start, dialect, header)
    dialect, labels, units = _label_columns(dialect, header, stated, lines[start:])
    skip_rows = start if header.line is None else skip + header.line
    steps = (stated.step,) * len(labels)
    return Layout(dialect, lines[:start], skip_rows, labels, units, steps, stated.count, notes)


def check_options(options: ReadOptions, format_name: str, known: tuple[str, ...]) -> None:
    refuse_options(options, format_name, but=known)
    if options.decimal not in (None, ".", ","):
        raise InputError(f"decimal (--decimal) is {options.decimal!r}. Give '.' or ','.")
    mark = options.delimiter
    if not (mark is None or mark in DELIMITER_NAMES or re.fullmatch(r"[\t!#-*,/:-@\\^_`|~]", str(mark))):
        raise InputError(
            f"delimiter (--delimiter) is {mark!r}. Give one character that is no part of a number, "
            "or 'tab' or 'whitespace'."
        )


def _require_table(lines: list[str], dialect: Dialect, options: ReadOptions) -> None:
    """Prose and source code have a line or two that could be samples."""
    count = len(list(islice(filter(dialect.is_sample, lines), FEWEST_ROWS)))
    if count < FEWEST_ROWS < len(dialect.measured) // 4:
        raise InputError(
            f"The file has {counted(count, 'row')} of {len(dialect.measured):,} values. {ONE_SAMPLE_A_LINE}"
        )
    if count < 2 or (count < FEWEST_ROWS and len(lines) > 3 * count):
        raise _no_table(len(lines), options)


def _no_table(count: int, options: ReadOptions) -> InputError:
    given = [name for name in ("delimiter", "decimal", "skip_rows", "header_rows") if getattr(options, name)]
    fix = "Save one sample a line, with commas, semicolons, tabs or spaces between the columns."
    if given:
        flags = (f"{name} (--{name.replace('_', '-')})" for name in given)
        fix = f"Check {' and '.join(flags)}."
    elif count >= HEAD_LINES:
        fix = "If it starts further down, give the lines before it as skip_rows (--skip-rows)."
    return NoTableError(f"No table of numbers was found in the first {counted(count, 'line')}. {fix}")


def _with_later_decimal(dialect: Dialect, body: list[str], source: Source, skip: int) -> Dialect:
    """A record that starts with whole numbers shows its decimal mark only later."""
    if len(body) < HEAD_LINES or any(map(_FRACTION.search, body[HEAD_LINES // 2 :])):
        return dialect
    for block in source.blocks(skip + HEAD_LINES):
        if (at := block.find(b",")) >= 0:
            text = plain_line_ends(block[block.rfind(b"\n", 0, at) + 1 :]).decode(errors="replace")
            lines = [line for line in text.split("\n")[:HEAD_LINES] if "," in line]
            later = find_dialect(lines, dialect.delimiter or "whitespace", None)
            if later and later.measured == dialect.measured and len(lines) > 2:
                return later
    return dialect


def _header_without_row_names(above: list[str], samples: list[str], dialect: Dialect) -> Header:
    """R and a printed DataFrame have no heading for the first column, which numbers or names the rows."""
    names = split(above[-1], dialect.delimiter) if above else []
    rows = [split(line, dialect.delimiter) for line in filter(dialect.is_sample, samples[:9])]
    named = replace(dialect, columns=dialect.columns[1:]) if dialect.measured[-1] else dialect
    if len(names) != len(dialect.columns) - 1 or not find_header(above[-1:], named).names:
        return Header()
    labels_rows = dialect.columns[0].kind == "text" or _rises([row[0] for row in rows], whole=True)
    if not above[-1].startswith(('"', " ")):
        # A title has words too, a decimal comma adds a cell too, and it may be the last name that is missing.
        is_cut = dialect.delimiter == "," and "." not in "".join(samples[:9])
        is_first = is_time_name(split_label(names[0])[0]) and not _rises([row[1] for row in rows])
        labels_rows &= dialect.delimiter is not None and len(names) > 1 and not (is_cut or is_first)
    return Header(("", *names), (), len(above) - 1) if labels_rows else Header()


def _rises(cells: list[str], *, whole: bool = False) -> bool:
    values = [Column("number").number(cell.replace(",", ".")) or 0 for cell in cells]
    return values == sorted(set(values)) and (not whole or all(map(str.isdigit, cells)))


def _refuse_cut_numbers(
    above: list[str], samples: list[str], dialect: Dialect, header: Header, options: ReadOptions
) -> None:
    """Commas that both delimit and stand within numbers leave more cells than names, some such as 05."""
    if dialect.delimiter != "," or header.names or options.header_rows is not None:
        return
    last = next((line for line in reversed(above) if line.strip()), "")
    names = split(last, ",")
    if len(names) < 2 or any(kind_of(name) != "text" for name in names):
        return
    line = next((line for line in samples[:200] if re.search(r"\d,0\d|(?:^|,)-0,\d", line)), None)
    if line and len(names) < len(dialect.measured):
        raise InputError(
            f"The header has {len(names)} names, but a line such as {line[:80]!r} has more cells: "
            "commas seem to stand both between the numbers and within them. Export the table with semicolons "
            "or tabs. If all are columns, give skip_rows and header_rows=0 (--skip-rows, --header-rows)."
        )


def _stated(lines: list[str], start: int, dialect: Dialect, header: Header) -> Stated:
    pairs = list(pairs_in(lines[:start][:_LINES_WITH_METADATA], dialect.delimiter))
    # Beyond the last column, a value may stand under its key, in the row of units.
    pairs += list(zip(header.names, header.units, strict=False))[dialect.measured[-1] + 1 :]
    if dialect.delimiter:
        for line in lines[start : start + _LINES_WITH_METADATA]:
            cells = split(line, dialect.delimiter) if re.search("[A-DF-Za-df-z]", line) else []
            beside = [cell for index, cell in enumerate(cells) if index not in dialect.measured]
            pairs += pairs_in(["\t".join(beside)], "\t")
    return find_stated(pairs, dialect)


def _label_columns(
    dialect: Dialect, header: Header, stated: Stated, samples: list[str]
) -> tuple[Dialect, tuple[str, ...], tuple[str, ...]]:
    """The dialect with a column for each further name, and each column's label and unit."""
    width = len(dialect.columns)
    columns = list(dialect.columns)
    if dialect.delimiter:
        columns += [Column("empty", dialect.decimal)] * (len(header.names) - width)
    labels, units = ([*row, *[""] * len(columns)][: len(columns)] for row in (header.names, header.units))
    for index, column in enumerate(columns):
        if column.kind == "empty" and kind_of(units[index]) == "number":
            columns[index] = Column("text")
        labels[index] = labels[index] or column.prefix.rstrip(":= ") * (column.prefix[-1:] in (":", "="))
    if len(dialect.measured) <= 2 and not any(split_label(label)[1] for label in labels):
        *axes, signal = dialect.measured
        labels[signal] = labels[signal] if any(header.names) else labels[signal] or stated.name
        units[signal] = units[signal] or stated.unit
        for axis in axes:
            units[axis] = units[axis] or stated.axis_unit
    first = dialect.cells(next(filter(dialect.is_sample, samples), "")) or []
    for index in dialect.measured:
        after = first[index + 1] if index + 1 < len(first) and not labels[index + 1] else ""
        tag = columns[index].tag or after
        if is_unit(tag) and not split_label(labels[index])[1]:
            units[index] = units[index] or tag
    return replace(dialect, columns=tuple(columns)), tuple(labels), tuple(units)
