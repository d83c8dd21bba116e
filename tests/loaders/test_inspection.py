import json

import numpy as np
import pandas as pd
import pytest

import depinfit as dpf
from depinfit import InputError
from depinfit.loaders import inspect

X = np.random.default_rng(0).normal(5, 1, 200)
T = 3 + 0.25 * np.arange(200)


def test_facts_pass_over_gaps_and_are_strict_json():
    table = pd.DataFrame(
        {"t (ms)": T, "Load (N)": np.r_[np.nan, X[1:-1], np.inf], "void": np.nan, "tag": "a"}
    )
    found = json.loads(json.dumps(inspect(table).to_dict(), allow_nan=False))
    time, load, void = found["channels"]
    assert load == pytest.approx(
        {"index": 1, "name": "Load", "unit": "N", "n": 200, "gaps": 2, "dt": 2.5e-4}
        | {"first": X[1], "last": X[-2], "mean": X[1:-1].mean()}
    )
    assert (time["dt"], void["mean"], void["first"]) == (2.5e-4, None, None)
    assert (found["skipped"], found["command"]) == (["tag"], None)


def test_each_group_has_its_own_step():
    table = pd.DataFrame({"a/t": T, "a/f": X, "b/t": 2 * T, "b/f": X, "c/f": X})
    assert [channel.dt for channel in inspect(table).channels] == [0.25, 0.25, 0.5, 0.5, None]
    assert {channel.dt for channel in inspect(table, rate=10).channels} == {0.1}


def test_a_step_that_is_no_time_is_not_given_as_one():
    for table in (pd.DataFrame({"w": T, "f": X}), pd.DataFrame({"t (ticks)": T, "f": X})):
        found = inspect(table)
        assert "0.25" in found.axis
        assert {channel.dt for channel in found.channels} == {None}


def test_uneven_sampling_is_announced():
    assert [note.code for note in inspect(pd.DataFrame({"t (s)": T**2, "f": X})).warnings] == [
        "uneven_sampling"
    ]


def test_names_stay_text():
    found = inspect(pd.DataFrame({"<b>\x1b[2J": X}))
    assert "<b>" not in found._repr_html_()
    assert "\x1b" not in repr(found)


@pytest.mark.parametrize(
    ("options", "message"), [({"colum": 0}, "'colum'.*column"), ({"column": 3}, "no such")]
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        inspect(X, **options)


@pytest.mark.parametrize("header", ["depth (mm),force (N)", "Depth,Force", "z (ft),qc (MPa)"])
def test_an_evenly_rising_depth_is_the_axis(tmp_path, header):
    path, depth = tmp_path / "profile.csv", 0.004 * np.arange(500)
    np.savetxt(path, np.c_[depth, np.resize(X, 500)], delimiter=",", header=header, comments="")
    record, found = dpf.load(path, signal="force"), dpf.inspect(path)
    assert (record.axis, record.step) == ("drive", pytest.approx(0.004))
    assert found.axis.startswith("The drive step is 0.004")
    assert "--dt" not in found.command
