import dataclasses
from collections.abc import Mapping

import h5py
import numpy as np
import pytest
import xarray as xr

import depinfit as dpf


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, Mapping):
        assert list(a) == list(b)
        assert_same(list(a.values()), list(b.values()))
    elif isinstance(a, list | tuple):
        assert type(a) is type(b)
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b)


@pytest.fixture(scope="module")
def result():
    return dpf.analyze(
        dpf.simulate.run(m2=0.01, v=0.3, length=5000, dt=0.5), method="ode", max_w=60.0, avalanches=True
    )


def test_a_result_reopens_whole(result, tmp_path):
    result.save(tmp_path / "a.nc")
    reopened = dpf.open_result(tmp_path / "a.nc")
    assert_same(result, reopened)
    assert reopened.to_dict() == result.to_dict()
    assert reopened.settings["method"] == "ode"


def test_the_file_is_plain_netcdf(result, tmp_path):
    result.save(tmp_path / "a.nc")
    dataset = xr.load_dataset(tmp_path / "a.nc")
    assert float(dataset["tau"]) == result.tau.value
    assert np.array_equal(dataset["delta"], result.delta)


def test_a_newer_format_is_refused(result, tmp_path):
    result.save(tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(dpf.InputError, match="Upgrade"):
        dpf.open_result(tmp_path / "a.nc")


def test_other_files_are_refused(result, tmp_path):
    result.save(tmp_path / "a.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:5000])
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(tmp_path / "other.nc")
    for name in ("cut.nc", "other.nc", "absent.nc"):
        with pytest.raises(dpf.InputError, match=name):
            dpf.open_result(tmp_path / name)
