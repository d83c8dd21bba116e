"""Parquet through pyarrow. Only the columns of numbers and times are unpacked."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.extras import require_extra
from depinfit.loaders import checks
from depinfit.loaders.containers.attributes import plain_value
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.decoding import without_packing
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import Table


def read_parquet(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "a Parquet file")
    parquet = require_extra("pyarrow.parquet", "parquet")
    with path.open("rb") as stream, parquet.ParquetFile(stream, page_checksum_verification=True) as file:
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        checks.require_few(len(schema))
        wanted = [field for field in schema if _holds_numbers(field.type)]
        checks.require_unpackable(n_rows * sum(field.type.bit_width // 8 for field in wanted))
        table = file.read(list(dict.fromkeys(field.name for field in wanted)), use_threads=False)
    if wanted and table.num_rows != n_rows:
        raise ValueError(f"it states {n_rows} rows and holds {table.num_rows}")

    contents, facts = Contents("parquet"), _decoded(schema.metadata)
    indexes = json.loads(facts.pop("pandas", "{}")).get("index_columns", [])
    facts.pop("ARROW:schema", None)
    facts.update(json.loads(facts.pop("PANDAS_ATTRS", "{}")))
    contents.describe("", facts)
    places = {field.name: iter(table.schema.get_all_field_indices(field.name)) for field in wanted}
    for field in schema:
        place = next(places[field.name]) if field.name in places else None
        if place is None or not _holds_numbers(field.type):
            contents.skip("", field.name, "it does not hold real numbers")
            continue
        values = _values(table.column(place))
        # As in a DataFrame, an unnamed index of floats is the time.
        clock = field.name.startswith("__index_level_") and values.dtype.kind == "f"
        attributes = without_packing(_decoded(field.metadata))
        contents.add("", field.name, values, attributes, coordinate=field.name in indexes, clock=clock)
    for index in indexes:
        if isinstance(index, dict) and index.get("name"):  # a range, of which pandas stores only the ends
            ends = index["start"], index["stop"], index["step"]
            if wanted and len(range(*ends)) == n_rows:
                contents.add("", index["name"], np.arange(*ends), coordinate=True)
    return contents.table()


def _decoded(metadata: Mapping[bytes, bytes] | None) -> dict[str, Any]:
    return {plain_value(name): plain_value(value) for name, value in (metadata or {}).items()}


def _holds_numbers(kind: Any) -> bool:
    from pyarrow import types

    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_temporal)
    return any(test(kind) for test in tests)


def _values(column: Any) -> NDArray[Any]:
    """Nulls become NaN or NaT."""
    import pyarrow as pa

    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    elif pa.types.is_time(column.type):
        column = column.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    return np.asarray(column.to_numpy())
