import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.io import savemat

from depinfit import InputError
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(2).normal(size=100)
T = 0.002 * np.arange(100)
DATES = pd.date_range("2024-03-31 01:59:59.9", periods=100, freq="2ms", tz="Europe/Paris")
DATASET = xr.Dataset({"f": ("x", X, {"units": "N"}), "gain": 2.0}, {"x": ("x", 1000 * T, {"units": "ms"})})
WRITERS = {
    "a.npy": lambda path: np.save(path, np.rec.fromarrays([T, X], names="t,f")),
    "a.mat": lambda path: savemat(path, {"f": X, "t": T[:, None], "gain": 2, "who": "x"}),
    "zipped.mat": lambda path: savemat(path, {"f": X, "t": T}, do_compression=True),
    "a.nc": lambda path: DATASET.to_netcdf(path, engine="h5netcdf"),
    "classic.nc": lambda path: DATASET.to_netcdf(path, engine="scipy"),
    "dates.dat": lambda path: xr.Dataset({"f": ("time", X)}, {"time": DATES.tz_convert(None)}).to_netcdf(
        path, engine="h5netcdf"
    ),
}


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


@pytest.mark.parametrize("source", [pd.Series(X), xr.DataArray(X), xr.DataArray(X, {"w": T})])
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


@pytest.mark.parametrize("name", WRITERS)
def test_files_whole_and_cut_short(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    record = load(path, signal="force")
    content = path.read_bytes()
    for size in (0, 5, 20, len(content) // 2, len(content) - 40):
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match=name):
            load(path, signal="force")
    assert_array_equal(record.values(), X)
    assert record.step == pytest.approx(0.002)


def test_packed_netcdf(tmp_path):
    values = np.r_[np.nan, 0.5 * np.arange(99)]
    packing = {"f": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -99}}
    xr.Dataset({"f": ("x", values, {"units": "N"})}).to_netcdf(tmp_path / "a.nc", encoding=packing)
    record = load(tmp_path / "a.nc", signal="force", dt=1)
    assert_array_equal(record.values(), values)
    assert record.units.force == "N"


def test_matlab_structs_matrices_and_lengths(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"run": {"data": np.c_[T, X]}, "t": T[:70]})
    assert_array_equal(load(path, signal="force", time="run.data[0]").values(), X)
    with pytest.raises(InputError, match=r"70 samples, but the signal .* has 100"):
        load(path, signal="force", column="run.data[1]", time="t")
    with pytest.raises(InputError, match="no sampling step"):
        load(path, signal="force", column="run.data[1]")


def test_object_arrays_are_not_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", X.astype(object), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        load(tmp_path / "a.npy", signal="force", dt=1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", pickle.dumps(X), "format is pickle"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "v7.3.*save -v7"),
        ("a.nc", b"1\n2\n", "named .nc"),
        ("a.dat", np.arange(100.0).tobytes(), "binary format"),
        ("a.txt", b"Dear reader,\nno numbers here.\n", "No table of numbers"),
        ("a.csv", b"t,f\n", "No table of numbers"),
        ("a.csv", b"\n\n", "No table of numbers"),
        ("a.csv", None, "does not exist"),
        ("", None, "folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_files(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / name, signal="force", dt=1)
