"""A comparison as the command line gives it: printed, as JSON, and in a folder."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from depinfit.core.inputs import Input
from depinfit.core.notes import Note
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Row
from depinfit.output.files import staged_folder
from depinfit.output.tables import spreadsheet_text
from depinfit.results.comparison import TESTS, Comparison
from depinfit.results.words import MAIN, symbol
from depinfit.workflows.compare import record_of

_TABLE, _FIGURE = "comparison.csv", "comparison.png"


def _quantities(table: Comparison, place: int) -> Iterator[tuple[str, Quantity | None, str]]:
    row = table.iloc[place]
    for name, unit in table.attrs["units"].items():
        numbers = (float(row[f"{name}{part}"]) for part in ("", "_error", "_systematic"))
        value, error, systematic = numbers
        quantity = None if pd.isna(value) else Quantity(value, error, systematic, unit)
        yield name, quantity, row[f"{name}_status"]


def as_rows(table: Comparison, results: Mapping[Any, Any]) -> list[Row]:
    rows = []
    for place, (label, result) in enumerate(results.items()):
        lines = [
            f"{symbol(name, record_of(result))} = {quantity}" + f"  ({status})" * (status != "quotable")
            for name, quantity, status in _quantities(table, place)
            if quantity and name in MAIN
        ]
        lines += [
            f"same {what} as the first: p = {chance:.2g}"
            for what, chance in zip(("Δ", "shape"), table[list(TESTS)].iloc[place], strict=True)
            if pd.notna(chance)
        ]
        lines += [f"warnings: {codes}"] if (codes := table["warnings"].iloc[place]) else []
        rows += [("" if number else str(label), line) for number, line in enumerate(lines)]
    return rows


def as_object(
    table: Comparison, results: Mapping[Any, Any], failures: Mapping[Any, str], notes: Sequence[Note]
) -> Any:
    rows = [
        {
            "label": label,
            **{
                name: quantity and {**quantity.to_dict(), "status": status}
                for name, quantity, status in _quantities(table, place)
            },
            **table[list(TESTS)].iloc[place].to_dict(),
            "warnings": result.warnings,
        }
        for place, (label, result) in enumerate(results.items())
    ]
    failed = [{"label": label, "message": message} for label, message in failures.items()]
    return plain(
        {
            "format_version": FORMAT_VERSION,
            "by": table.index.name,
            "results": rows,
            "failed": failed,
            "warnings": notes,
        }
    )


def write_comparison(table: Comparison, folder: str | os.PathLike[str], inputs: Sequence[Input]) -> None:
    """Write both files, or neither. Units get columns of their own, so that any CSV reader takes the file."""
    sheet = table.to_pandas()
    for name, unit in table.attrs["units"].items():
        sheet.insert(list(sheet).index(f"{name}_status"), f"{name}_unit", spreadsheet_text(unit))
    labels = [spreadsheet_text(label) if isinstance(label, str) else label for label in sheet.index]
    sheet.index = pd.Index(labels, name=spreadsheet_text(str(sheet.index.name)))
    with staged_folder(folder, inputs=(*table._inputs, *inputs)) as scratch:
        sheet.to_csv(scratch / _TABLE, float_format="%.10g")
        table.figure().savefig(scratch / _FIGURE, dpi=150)
