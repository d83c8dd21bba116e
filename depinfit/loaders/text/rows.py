"""A table whose samples run along its rows, turned so that they run down its columns."""

from __future__ import annotations

import io
from itertools import islice, takewhile, zip_longest

from depinfit.core.errors import InputError
from depinfit.loaders.table import MIN_SAMPLES
from depinfit.loaders.text.cells import is_comment, kind_of
from depinfit.loaders.text.dialects import DELIMITER_NAMES
from depinfit.loaders.text.limits import ONE_SAMPLE_A_LINE
from depinfit.loaders.text.source import Source, plain_line_ends

# Each column costs about a millisecond to judge.
_MOST_CHANNELS = 4096
_MOST_LINES = 300  # A file with more lines has its samples down the columns.
_CHARACTERS_PROBED = 4000  # Enough of a row to show its delimiter.


def samples_along_rows(source: Source, delimiter: str | None) -> Source | None:
    """The turned text, or None unless the file ends in a few rows that are far longer than they are many.

    Columns of so few samples could not be analysed, so nothing is lost by reading the rows.
    """
    text = (line for block in source.blocks(size=1 << 16) for line in plain_line_ends(block).split(b"\n"))
    lines = [line.decode(errors="replace") for line in islice(filter(bytes.strip, text), _MOST_LINES)]
    if not lines or len(lines[-1]) < MIN_SAMPLES:
        return None
    probe = lines[-1][:_CHARACTERS_PROBED]
    marks = [DELIMITER_NAMES.get(delimiter, delimiter)] if delimiter else [*"\t;|,", None]
    mark = max(marks, key=lambda mark: sum(kind_of(c.strip(' "')) == "number" for c in probe.split(mark)))
    titles = list(takewhile(lambda line: is_comment(line) or len(line.split(mark)) < MIN_SAMPLES, lines))
    count, width = len(lines) - len(titles), len(lines[-1].split(mark))
    if width > _MOST_CHANNELS and count >= MIN_SAMPLES:
        raise InputError(
            f"The table has {width:,} columns, so its rows may be sweeps. {ONE_SAMPLE_A_LINE} To read it as "
            "it is, which is slow, give format='text' (--format text)."
        )
    if len(lines) == _MOST_LINES or not 0 < count < min(MIN_SAMPLES, width / 4):
        return None
    rows = [line.split(mark) for line in lines[len(titles) :]]
    if all(kind_of(cell.strip(' "')) != "number" for cell in rows[0][1:9]):  # the names of columns
        return None
    for row in rows if mark is None else ():  # a name of several words is one cell
        if words := list(takewhile(lambda cell: kind_of(cell) == "text", row)):
            row[: len(words)] = [" ".join(words)]
    turned = "\n".join([*titles, *map((mark or "\t").join, zip_longest(*rows, fillvalue="")), ""]).encode()
    return Source(lambda: io.BytesIO(turned))
