import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(2).normal(size=100)
T = 0.002 * np.arange(100)
DATES = pd.date_range("2024-03-31 01:59:59.9", periods=100, freq="2ms", tz="Europe/Paris")
DATASET = xr.Dataset({"f": ("x", X, {"units": "N"}), "gain": 2.0}, {"x": ("x", 1000 * T, {"units": "ms"})})


@pytest.mark.parametrize(
    "source",
    [
        pd.Series(X, index=DATES),
        pd.Series(X, index=pd.to_timedelta(T, unit="s")),
        pd.Series(X, index=T),
        pd.Series(X, index=pd.Index(1000 * T, name="time (ms)")),
        pd.DataFrame({"when": DATES, "f": X, "tag": "a"}),
        pd.DataFrame({"t": T, "f": X.astype(object), "pairs": [(1, 2)] * 100}),
        xr.DataArray(X, {"time": DATES.tz_convert(None)}),
        DATASET,
        DATASET["f"],
    ],
)
def test_objects_with_their_own_time(source):
    record = load(source, signal="force")
    assert_array_equal(record.values(), X)
    assert record.step == pytest.approx(0.002)


@pytest.mark.parametrize("source", [pd.Series(X), xr.DataArray(X), xr.DataArray(X, {"row": np.arange(100)})])
def test_a_row_count_is_no_time(source):
    with pytest.raises(InputError, match="no sampling step"):
        load(source, signal="force")


@pytest.mark.parametrize("source", [X.tolist(), tuple(X), X[:, None], X[None, :], X.astype(">f8")])
def test_vectors(source):
    assert_array_equal(load(source, signal="force", dt=1).values(), X)


@pytest.mark.parametrize("matrix", [np.c_[T, X], np.c_[T, X].T])
def test_samples_run_along_the_longer_side(matrix):
    assert_array_equal(load(matrix, signal="force", time=0).values(), X)


def test_samples_are_neither_widened_nor_copied():
    counts = (100 * X).astype(np.int16)
    assert np.shares_memory(load(counts, signal="coil", dt=1).sweeps[0].signal.array, counts)


@pytest.mark.parametrize(
    "source",
    [
        np.ma.masked_equal(np.arange(100, dtype=np.int16), 0),
        pd.Series([None, *range(1, 100)], dtype="Int16"),
        [None, *range(1, 100)],
    ],
)
def test_missing_values_are_gaps(source):
    assert_array_equal(load(source, signal="force", dt=1).values(), [np.nan, *range(1, 100)])


def test_options_for_files_are_refused():
    with pytest.raises(InputError, match="delimiter says how to read a file"):
        load(X, signal="force", dt=1, delimiter=";")


def test_units_come_with_quantities_and_attributes():
    import pint
    import xarray as xr

    quantity = pint.get_application_registry().Quantity(X, "mN")
    for source, unit in (
        (quantity, "mN"),
        (xr.DataArray(quantity), "mN"),
        (xr.DataArray(X, attrs={"units": None}), "[f]"),
    ):
        record = load(source, signal="force", dt=1)
        assert_array_equal(record.values(), X)
        assert record.units.force == unit
