import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from depinfit import InputError
from depinfit.core.notes import Step
from depinfit.core.series import CHUNK, Affine
from depinfit.simulate import run, save


@pytest.fixture
def record():
    return run(m2=0.1, v=0.25, length=10, dt=2.0)


def test_the_file_holds_every_channel_and_the_parameters(tmp_path):
    record = run(m2=0.1, v=0.25, length=300, dt=1e-3, seed=2**70)
    assert record.n_samples > CHUNK
    save(record, tmp_path / "run.nc")
    data = xr.load_dataset(tmp_path / "run.nc")
    assert json.loads(data.attrs["depinfit_simulation"]) == {
        "format_version": 1,
        "disorder": "ou",
        "solver": "exact",
        "m2": 0.1,
        "v": 0.25,
        "friction": 1.0,
        "dt": 1e-3,
        "du": 0.01,
        "seed": 2**70,
        "length": 300.0,
    }
    assert (set(data), len(data.dims)) == ({"t", "w", "u", "udot", "F"}, 1)
    np.testing.assert_array_equal(data.u, record.values())
    np.testing.assert_allclose(data.t, 1e-3 * np.arange(record.n_samples), rtol=1e-14)
    np.testing.assert_allclose(data.w, 0.25 * data.t, rtol=1e-14)
    np.testing.assert_allclose(data.udot, 0.1 * (data.w - data.u) + data.F, rtol=0, atol=1e-8)


def test_a_quasi_static_file_marks_its_time_as_a_placeholder(tmp_path):
    save(run(m2=0.1, v=0, length=10, dw=0.5), tmp_path / "run.nc")
    data = xr.load_dataset(tmp_path / "run.nc")
    parameters = json.loads(data.attrs["depinfit_simulation"])
    assert (parameters["v"], parameters["dw"], "dt" in parameters) == (0, 0.5, False)
    assert "placeholder" in data.t.attrs["comment"]
    np.testing.assert_array_equal(data.t, np.arange(21))
    np.testing.assert_array_equal(data.w, 0.5 * np.arange(21))
    np.testing.assert_array_equal(data.udot, 0)


def test_an_interrupt_leaves_the_earlier_file(tmp_path, monkeypatch, record):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "run.nc"
    path.write_text("earlier")
    monkeypatch.setattr(Affine, "read", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save(record, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_a_folder_is_refused_as_the_file(tmp_path, record):
    (tmp_path / "run.nc").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        save(record, tmp_path / "run.nc")


@pytest.mark.parametrize(
    "changes", [{"source": {}}, {"signal": "force"}, {"steps": (Step("gain", "Doubled."),)}]
)
def test_a_record_that_its_parameters_do_not_describe_is_refused(tmp_path, record, changes):
    with pytest.raises(InputError, match=r"not as depinfit\.simulate\.run returned it"):
        save(replace(record, **changes), tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())
