import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_packing_fill_values_and_coordinates(tmp_path, channels, engine):
    values = np.r_[np.nan, 10 + 0.5 * np.arange(99)]
    dataset = xr.Dataset({"Δf": ("x", values, {"units": "N"})}, {"w": ("x", np.arange(100.0))}, {"dt": 0.5})
    packing = {"Δf": {"dtype": "int16", "scale_factor": 0.5, "add_offset": 20, "_FillValue": -99}}
    if engine == "scipy":  # which writes names in Latin-1 only
        dataset, packing = dataset.rename({"Δf": "f"}), {"f": packing["Δf"]}
    dataset.to_netcdf(tmp_path / "a.nc", encoding=packing, engine=engine)
    force, drive = channels(tmp_path / "a.nc").values()
    assert (force.name, force.unit, force.step, force.coordinate) == (*packing, "N", 0.5, False)
    assert (drive.name, drive.coordinate) == ("w", True)
    assert_array_equal(force.series.values(), values)


def test_dates_keep_their_nanoseconds(tmp_path, channels):
    dates = pd.date_range("2024-03-31", periods=100, freq="7ns")
    encoding = {"when": {"units": "nanoseconds since 1970-01-01"}}
    xr.Dataset(coords={"when": dates}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding=encoding)
    clock = channels(tmp_path / "a.nc")["when"]
    assert (clock.clock, clock.unit) == (True, "s")
    assert_allclose(clock.series.values(), 7e-9 * np.arange(100), rtol=1e-12)


def test_default_fill_missing_values_and_unsigned_bytes(tmp_path, channels):
    with h5netcdf.File(tmp_path / "a.nc", "w") as root:
        root.dimensions = {"x": 3}
        group = root.create_group("run")
        group.create_variable("f", ("x",), data=np.float32([1, 2, 9.96921e36]))
        group.create_variable("g", ("x",), data=np.float32([-1, 5, -9.9])).attrs["missing_value"] = (
            np.float32([-1, -9.9])
        )
        group.create_variable("b", ("x",), data=np.int8([1, -1, -128])).attrs["_Unsigned"] = "true"
    found = {name: channel.series.values() for name, channel in channels(tmp_path / "a.nc").items()}
    np.testing.assert_equal(
        found, {"run/f": [1, 2, np.nan], "run/g": [np.nan, 5, np.nan], "run/b": [1, 255, 128]}
    )
