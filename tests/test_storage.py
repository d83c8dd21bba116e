import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import depinfit as dpf
from depinfit.results.shape import ShapeFit
from depinfit.workflows.folder import write_folder


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            if field.name == "sweep_view":  # It is made when it is first needed.
                assert_same(a.by_sweep(), b.by_sweep())
                continue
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


FIXTURES = Path(__file__).parent / "fixtures"


def assert_holds(found, stored):
    """Later versions may add keys, but must keep every stored value."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format_version"}:
            assert_holds(found[key], stored[key])
    else:
        assert found == (
            pytest.approx(stored, rel=1e-9, abs=1e-15) if np.asarray(stored).dtype.kind == "f" else stored
        )


@pytest.mark.parametrize("name", ["analysis-v1", "extrapolation-v1"])
def test_files_of_format_1_open_whole(name, tmp_path, request):
    if name == "analysis-v1":  # The tests of the report render an analysis.
        request.getfixturevalue("blank_figures")
    result = dpf.open_result(FIXTURES / f"{name}.nc")
    assert_holds(result.to_dict(), json.loads((FIXTURES / f"{name}.json").read_text(encoding="utf-8")))
    write_folder(result, tmp_path)
    assert_same(dpf.open_result(tmp_path / "result.nc"), result)


def test_settings_and_simulations_of_format_1_still_run():
    result = dpf.repeat(FIXTURES / "settings-v1.toml")
    stored = dpf.open_result(FIXTURES / "analysis-v1.nc")
    assert result.tau.value == pytest.approx(stored.tau.value, abs=stored.tau.total_error)
    assert len(stored.avalanches.events) == stored.avalanches.count > 20


def test_a_reopened_result_does_not_depend_on_todays_constants(tmp_path, monkeypatch):
    parts = np.array_split(dpf.simulate.folded_record(length=600).values(), 10)
    saved = dpf.analyze([*parts[:5], parts[5] / 20, *parts[6:]], signal="force", dt=0.005)
    assert saved.by_sweep().outlier.any()
    saved.save(tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc", "r+") as file:
        contents = json.loads(file["arrays"].attrs["contents"])
        contents["analysis"]["correlators"]["profile"]["widening"] *= 2
        contents["analysis"]["shape"] |= {"candidates": ["dpm"], "level": 0.0}
        file["arrays"].attrs["contents"] = json.dumps(contents)
    monkeypatch.setattr("depinfit.results.sweeps.SIGNIFICANT", 1e9)
    reopened = dpf.open_result(tmp_path / "a.nc")
    assert reopened.by_sweep().outlier.any()
    assert reopened.compatible_shapes == ["dpm"]
    falls = [np.diff(result.correlators.delta_v_rows[:, :2]) for result in (saved, reopened)]
    assert falls[1].std() == pytest.approx(2 * falls[0].std())


def test_format_1_keeps_its_errors_and_says_what_its_p_values_are():
    old = dpf.open_result(FIXTURES / "analysis-v1.nc")
    assert old.correlators.profile.widening == 1 + 3 / max(old.correlators.profile.n_lengths, 36) ** 0.5
    assert old.budget["tau"] == {"unspecified": old.tau.systematic}
    assert dpf.unfold(old.correlators).tau.origins == old.tau.origins != ()
    limit = dpf.open_result(FIXTURES / "extrapolation-v1.nc")
    assert limit.tau.origins == tuple(result.tau.origins[0] for result in limit.results)
    assert len(set(limit.tau.origins)) == 2
    assert "min(1, 10 p)" in repr(dataclasses.replace(old.shape, fits={"dpm": ShapeFit(0.3, 1, 1, 0)}))
