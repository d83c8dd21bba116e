"""Every binary format, whole and damaged, through `load`."""

import gzip
import os
import pickle
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import h5py
import nptdms
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.io import savemat, wavfile

from depinfit import InputError
from depinfit.core.series import ArraySeries
from depinfit.loaders import checks, load
from depinfit.loaders.containers import stored
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.sources import read_table

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(2).normal(size=2000)
T = 0.002 * np.arange(X.size)
DATASET = xr.Dataset({"f": ("x", X, {"units": "N"}), "gain": 2.0}, {"x": ("x", 1000 * T, {"units": "ms"})})
DATES = pd.date_range("2024-03-31", periods=X.size, freq="2ms")


def write_hdf5(path, **file_options):
    with h5py.File(path, "w", **file_options) as root:
        root.create_dataset("run 1/f", data=X, chunks=(300,), compression="gzip").attrs["dt"] = 0.002


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in {"f": X[None], "Fs": [[500.0]]}.items():
            root.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_tdms(path):
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment([nptdms.ChannelObject("g", "f", X, {"wf_increment": 0.002})])


WRITERS = {
    "a.npy": lambda path: np.save(path, np.rec.fromarrays([T, X], names="t,f")),
    "a.npz": lambda path: np.savez(path, f=X, dt=0.002),
    "zipped.npz": lambda path: np.savez_compressed(path, f=X, t=T),
    "a.mat": lambda path: savemat(path, {"f": X, "t": T[:, None], "gain": 2, "who": "x"}),
    "zipped.mat": lambda path: savemat(path, {"f": X, "t": T}, do_compression=True),
    "v73.mat": write_mat73,
    "a.h5": write_hdf5,
    "preamble.dat": lambda path: write_hdf5(path, userblock_size=1024),
    "a.nc": lambda path: DATASET.to_netcdf(path, engine="h5netcdf"),
    "classic.nc": lambda path: DATASET.to_netcdf(path, engine="scipy"),
    "records.nc": lambda path: DATASET[["f"]].to_netcdf(path, engine="scipy", unlimited_dims=["x"]),
    "dates.dat": lambda path: xr.Dataset({"f": ("time", X)}, {"time": DATES}).to_netcdf(
        path, engine="h5netcdf"
    ),
    "a.tdms": write_tdms,
    "a.wav": lambda path: wavfile.write(path, 500, X),
    "a.parquet": lambda path: pd.DataFrame({"when": DATES, "f": X, "tag": "a"}).to_parquet(path),
}
ALWAYS_IN_MEMORY = ("zipped.npz", "a.mat", "zipped.mat", "a.parquet")
LAZY = [name for name in WRITERS if name not in ALWAYS_IN_MEMORY]


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, write in WRITERS.items():
        write(folder / name)
    return {name: (folder / name).read_bytes() for name in WRITERS}


@pytest.fixture
def path(tmp_path, contents, name):
    (tmp_path / name).write_bytes(contents[name])
    return tmp_path / name


def signal_of(path, **options):
    table = read_table(path, ReadOptions(**options))
    return next(channel.series for channel in table.channels if channel.name in ("f", "run 1/f", "0"))


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_record_which_outlives_a_small_file(path):
    record = load(path.rename(path.with_name("renamed")), signal="force")
    path.with_name("renamed").unlink()
    assert_array_equal(record.values(), X)
    assert record.step == pytest.approx(0.002)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_refused_or_read_with_a_warning(path):
    content = path.read_bytes()
    anywhere = np.random.default_rng(0).integers(len(content), size=20)
    for size in (
        0,
        1,
        4,
        8,
        12,
        20,
        44,
        128,
        *anywhere,
        len(content) - 16,
        len(content) - 9,
        len(content) - 1,
    ):
        path.write_bytes(content[:size])
        if path.suffix in (".tdms", ".wav") and (lost := -((size - len(content)) // 8)) < X.size:
            (channel,) = read_table(path).channels
            assert_array_equal(channel.series.values(), X[:-lost])
            assert [note.code for note in channel.notes] == ["truncated"]
            continue
        with pytest.raises(InputError, match=path.name):
            load(path, signal="force", dt=1)


@pytest.mark.parametrize("format", ["tdms", "mat", "hdf5", "netcdf", "npy", "npz", "wav", "parquet"])
def test_each_reader_refuses_the_other_formats(tmp_path, contents, format):
    others = {"a.npy": "npy", "a.npz": "npz", "a.mat": "mat", "a.tdms": "tdms", "a.wav": "wav"}
    wrong = [contents[name] for name, own in others.items() if own != format]
    for content in (*wrong, b"t,f\n0,1\n1,2\n", bytes(500), np.random.default_rng(1).bytes(500)):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(InputError, match=r"cannot be read as|cut short"):
            read_table(tmp_path / "a", ReadOptions(format=format))


@pytest.mark.parametrize("name", WRITERS)
def test_options_of_other_formats_are_refused(path):
    with pytest.raises(InputError, match=r"skip_rows \(--skip-rows\) does not apply"):
        read_table(path, ReadOptions(skip_rows=1))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", pickle.dumps(X), "format is pickle"),
        ("a.nc", b"1\n2\n", "named .nc.*--format"),
        ("a.h5", gzip.compress(b"\x89HDF"), "gzip: unpack"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as .xlsx"),
        ("a.tdms_index", b"TDSh" + bytes(100), "Give the .tdms file"),
        ("a.dat", np.arange(100.0).tobytes(), "binary"),
        ("a.csv", None, "does not exist"),
        ("", None, "folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_files(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / name)


def test_a_zip_of_other_files_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("a.csv", "1\n2\n")
    with pytest.raises(InputError, match="Unpack it"):
        read_table(tmp_path / "a.npz")


def test_format_overrides_the_name(tmp_path):
    np.savetxt(tmp_path / "a.mat", X)
    assert_array_equal(load(tmp_path / "a.mat", signal="force", dt=1, format="text").values(), X)
    with pytest.raises(InputError, match="Use one of: text, lvm"):
        read_table(tmp_path / "a.mat", ReadOptions(format="excel"))


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.tdms", "nptdms", "tdms"), ("a.parquet", "pyarrow.parquet", "parquet")]
)
def test_a_missing_extra_gives_its_command(path, monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        read_table(path)


@pytest.mark.parametrize("name", ALWAYS_IN_MEMORY)
def test_the_limit_on_unpacked_size(path, monkeypatch):
    monkeypatch.setattr(checks, "MAX_UNPACKED", 2 * X.nbytes + 1000)
    read_table(path)
    monkeypatch.setattr(checks, "MAX_UNPACKED", 2 * X.nbytes - 1)
    with pytest.raises(InputError, match="above the limit"):
        read_table(path)


@pytest.mark.parametrize("name", LAZY)
def test_long_channels_stay_in_the_file(path, monkeypatch):
    monkeypatch.setattr(checks, "LAZY_ABOVE", 100)
    monkeypatch.setattr(stored, "_BLOCK_BYTES", 1000)
    monkeypatch.chdir(path.parent)
    series = signal_of(path.name)
    monkeypatch.chdir(path.parent.parent)
    assert len(pickle.dumps(series)) < X.nbytes / 8
    copy = pickle.loads(pickle.dumps(series))
    spans = [(0, X.size), (7, 7), *np.sort(np.random.default_rng(3).integers(X.size, size=(12, 2))).tolist()]
    with ThreadPoolExecutor(4) as pool:
        for (start, stop), values in zip(spans, pool.map(lambda span: copy.read(*span), spans), strict=True):
            assert_array_equal(values, X[start:stop], strict=True)
    assert_array_equal(series.part(500, 1500).part(10, 900).read(5, 50), X[515:560])


@pytest.mark.parametrize("name", LAZY)
def test_a_later_read_of_a_changed_or_missing_file_names_it(path, monkeypatch):
    monkeypatch.setattr(checks, "LAZY_ABOVE", 100)
    series = signal_of(path)
    os.utime(path, (0, 0))
    with pytest.raises(InputError, match=f"{path.name} .it has changed"):
        series.read(0, 10)
    path.unlink()
    with pytest.raises(InputError, match=path.name):
        series.read(0, 10)


@pytest.mark.parametrize("name", ["a.h5"])
def test_a_damaged_chunk_is_refused_when_it_is_read(path, monkeypatch):
    monkeypatch.setattr(checks, "LAZY_ABOVE", 100)
    with h5py.File(path) as root:
        offset = root["run 1/f"].id.get_chunk_info(3).byte_offset
    with path.open("r+b") as file:
        file.seek(offset + 50)
        file.write(bytes(20))
    series = signal_of(path)
    assert_array_equal(series.read(0, 900), X[:900])
    with pytest.raises(InputError, match=path.name):
        series.read(0, 901)


def test_short_channels_stay_in_the_file_once_many_are_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "EAGER_BYTES", 2 * X.nbytes)
    np.save(tmp_path / "a.npy", np.rec.fromarrays([X, 2 * X, 3 * X]))
    series = [channel.series for channel in read_table(tmp_path / "a.npy").channels]
    assert [isinstance(each, ArraySeries) for each in series] == [True, True, False]
    assert_array_equal(series[2].values(), 3 * X)


@pytest.mark.parametrize(
    ("file", "name", "unit", "n", "first", "mean", "step"),
    [
        ("crackle-audio/riceBubble.wav", "0", None, 35361, -710, 0.002714855, 1 / 11025),
        ("fmt-hdf5/Nafion_15_100_5.hdf5", "Test 1/force", "mN", 2182, -0.2227727, 5.469949, None),
        ("fmt-tdms/raw1.tdms", "First  Channel", "Volts", 2000, -0.1840266, 0.06470824, 2e-5),
        ("fmt-mat73/testfile1.mat", "secondvar", None, 4, 1, 2.5, None),
    ],
)
def test_real_files(real_data, file, name, unit, n, first, mean, step):
    (channel,) = (channel for channel in read_table(real_data(file)).channels if channel.name == name)
    values = channel.series.values()
    assert (channel.unit, values.size) == (unit, n)
    assert (values[0], values.mean(), channel.step) == pytest.approx((first, mean, step))


def test_matlab_4(tmp_path):
    savemat(tmp_path / "a.mat", {"A": X[:, None], "Tinterval": 1e-5, "Length": X.size}, format="4")
    record = load(tmp_path / "a.mat", signal="force")
    assert_array_equal(record.values(), X)
    assert record.step == 1e-5


@pytest.mark.parametrize("name", ["zipped.npz", "zipped.mat", "a.parquet"])
def test_what_is_unpacked_must_fit_under_a_cap_on_memory(path, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("resource"), "getrlimit", lambda _: (2 * X.nbytes, -1))
    with pytest.raises(InputError, match="unpacks to"):
        read_table(path)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy", None])
@pytest.mark.parametrize("dimensions", [("sweep", "time"), ("trial", "x"), ("time", "sample")])
def test_named_dimensions_say_where_the_samples_run(tmp_path, engine, dimensions):
    rows = X.reshape(100, 20)
    source = xr.Dataset({"f": (dimensions, rows), "g": (dimensions[::-1], rows.T)})
    if engine:
        source.to_netcdf(source := tmp_path / "a.nc", engine=engine)
    assert_array_equal([channel.series.values() for channel in read_table(source).channels], [*rows, *rows])


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy", None])
@pytest.mark.parametrize(
    ("attributes", "scale"),
    [
        ({"valid_range": np.int16([0, 97])}, 1),
        ({"valid_min": 0, "missing_value": np.int16(98)}, 1),
        ({"valid_min": 0, "valid_max": 97, "scale_factor": 0.1}, 0.1),
        ({"valid_range": [0.0, 9.7], "scale_factor": 0.1}, 0.1),
    ],
)
def test_invalid_samples_are_gaps_with_a_note(tmp_path, engine, attributes, scale):
    source = xr.Dataset({"f": ("x", np.arange(-1, 99, dtype="i2"), attributes)}, attrs={"dt": 0.5})
    if engine:
        source.to_netcdf(source := tmp_path / "a.nc", engine=engine)
    (channel,) = read_table(source).channels
    assert_array_equal(channel.series.values(), [np.nan, *scale * np.arange(98), np.nan])
    assert (channel.step, [note.message[:9] for note in channel.notes]) == (0.5, ["2 samples"])
