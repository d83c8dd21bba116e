import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

from depinfit.loaders import load
from depinfit.loaders.sources import read_table


def test_types_nulls_and_units(tmp_path):
    columns = {
        "tag": ["a", "b", "c"],
        "f": [1, None, 3],
        "exact": [Decimal("0.5"), Decimal("1.5"), None],
        "clock": [datetime.time(0, 1, second) for second in range(3)],
    }
    table = pa.table(columns)
    schema = table.schema.set(1, table.field("f").with_metadata({"unit": "N"})).with_metadata({"fs": "4"})
    pq.write_table(table.cast(schema), tmp_path / "a.parquet", row_group_size=2)
    force, exact, clock = read_table(tmp_path / "a.parquet").channels
    assert (force.index, force.unit, force.step, clock.clock) == (1, "N", 0.25, True)
    values = [channel.series.values() for channel in (force, exact, clock)]
    assert_array_equal(values, [[1, np.nan, 3], [0.5, 1.5, np.nan], [60, 61, 62]])


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(0.002 * np.arange(100)),
        pd.RangeIndex(0, 200, 2, name="time (ms)"),
        pd.date_range("2024-03-31 01:59:59.9", periods=100, freq="2ms", tz="Europe/Paris"),
    ],
)
def test_the_index_of_a_frame_is_its_time(tmp_path, x, index):
    pd.DataFrame({"f": x}, index).to_parquet(tmp_path / "a.parquet")
    record = load(tmp_path / "a.parquet", signal="force")
    assert_array_equal(record.values(), x)
    assert record.step == pytest.approx(0.002)
