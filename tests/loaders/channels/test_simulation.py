import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from depinfit import InputError
from depinfit.core.units import MODEL_UNITS
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

U, UDOT, F = np.random.default_rng(1).normal(size=(3, 200))
T = 10 + 0.5 * np.arange(200)
W = 0.1 * T


def simulated(v=0.1, **step):
    stored = {"v": v, "m2": 0.01, "friction": 1.0, "seed": 3, **(step or {"dt": 0.5})}
    columns = {"t": T if v else 0 * T, "w": W, "u": U, "udot": UDOT if v else 0 * T, "F": F}
    variables = {name: ("sample", values) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"depinfit_simulation": json.dumps(stored)})


def test_a_file_needs_no_option(tmp_path):
    simulated().to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    record = load(tmp_path / "run.nc")
    assert (record.signal, record.step, record.sweeps[0].start) == ("position", 0.5, 10)
    assert (record.v, record.m2, record.friction, record.units) == (0.1, 0.01, 1, MODEL_UNITS)
    assert record.source == {"files": [str(tmp_path / "run.nc")]}
    assert record.find_step("simulation").details["sweeps"][0]["seed"] == 3


@pytest.mark.parametrize(
    ("options", "kind", "signal", "companions"),
    [
        ({}, "position", U, {"velocity": UDOT}),
        ({"signal": "velocity"}, "velocity", UDOT, {"position": U}),
        ({"signal": "coil"}, "coil", UDOT, {"position": U}),
        ({"column": "udot"}, "velocity", UDOT, {"position": U}),
        ({"signal": "force"}, "force", 0.01 * (W - U), {"velocity": UDOT}),
        ({"signal": "force", "m2": 2}, "force", 2 * (W - U), {"velocity": UDOT}),
    ],
)
def test_the_signal_picks_the_channels(options, kind, signal, companions):
    record = load(simulated(), **options)
    assert record.signal == kind
    assert_allclose(record.values(), signal)
    found = {key: series.values() for key, series in record.sweeps[0].companions.items()}
    np.testing.assert_equal(found, {"drive": W, "disorder": F, **companions})


def test_quasi_static():
    record = load(simulated(v=0, dw=0.05))
    assert (record.axis, record.step, record.v, record.units) == ("drive", 0.05, 0, MODEL_UNITS)
    assert set(record.sweeps[0].companions) == {"drive", "disorder"}
    with pytest.raises(InputError, match="has no velocity"):
        load(simulated(v=0, dw=0.05), signal="velocity")


def test_options_override():
    record = load(simulated(), v=3, rate=8, friction=0, unit="nm", companions={"velocity": "F"})
    assert (record.v, record.step, record.friction, record.m2) == (3, 0.125, 0, 0.01)
    assert record.units.length == "nm"
    assert_array_equal(record.sweeps[0].companions["velocity"].values(), F)
    assert load(simulated(), dw=2).axis == "drive"


@pytest.mark.parametrize(("run", "step"), [(simulated(), 1.0), (simulated(v=0, dw=0.05), 0.1)])
def test_a_thinned_dataset_gets_its_true_step(run, step):
    assert load(run.isel(sample=slice(None, None, 2))).step == pytest.approx(step)


def test_runs_at_two_speeds_are_not_sweeps():
    with pytest.raises(InputError, match="agree in their v"):
        load([simulated(), simulated(v=0.3)])


@pytest.mark.parametrize("text", ["{", "[]", '{"v": 1}', '{"v": 0, "m2": 1, "friction": 1, "dt": 1}', 4])
def test_a_damaged_attribute(text):
    with pytest.raises(InputError, match="depinfit_simulation is damaged"):
        load(simulated().assign_attrs(depinfit_simulation=text))
