"""Each option is an argument, a flag and a setting, and the three mean the same."""

import inspect
from pathlib import Path

import numpy as np
import pytest

import depinfit as dpf
from depinfit.cli.analyze import analyze
from depinfit.cli.options import given
from depinfit.core.command import command_words
from depinfit.core.options import AllOptions
from depinfit.core.plain import plain
from depinfit.output.settings import write_settings
from depinfit.simulate import folded_record

NOT_SETTINGS = {"record", "source", "avalanches", "executor"}


def keywords(function):
    return inspect.signature(function).parameters.keys() - NOT_SETTINGS


@pytest.mark.parametrize("function", [dpf.analyze, dpf.avalanches])
def test_no_option_is_hidden(function):
    assert {"window", "trend", "hum", "spikes"} | keywords(dpf.load) | keywords(dpf.condition) <= keywords(
        function
    )
    assert all(f"\n{name}\n    " in function.__doc__ for name in keywords(function))


def test_every_option_has_a_flag():
    assert keywords(dpf.analyze) - {option.name for option in analyze.params} == set()


@pytest.mark.parametrize(
    ("loading", "chosen"),
    [
        (
            {"signal": "coil", "skip_bad": True},
            {"window": "flat", "hum": False, "clipping": False, "trend": "none"},
        ),
        (
            {"v": 0.0, "companions": {"force": "F"}},
            {"exclude": [0, 4], "spikes": 1.0, "method": "boundary_layer"},
        ),
        (
            {"delimiter": ";", "skip_rows": 0},
            {"window": [0.0, 2.5], "trend": 30.0, "cycles": "drive", "noise": 0.0},
        ),
    ],
)
def test_options_survive_the_command_line_and_the_settings_file(tmp_path, loading, chosen):
    parsed = analyze.make_context("analyze", command_words("analyze", ["a.csv"], loading | chosen)[2:]).params
    found = plain(given(parsed, AllOptions))
    assert {
        key: item.replace("-", "_") if key == "method" else item for key, item in found.items()
    } == loading | chosen
    write_settings({"load": loading, "analyze": chosen}, tmp_path / "s.toml")
    assert dpf.read_settings(tmp_path / "s.toml") == {"load": loading, "analyze": chosen}


def test_analyze_takes_a_source(tmp_path):
    np.save(tmp_path / "run.npy", folded_record(length=300).values())
    loading = {"signal": "force", "dt": 0.005, "v": 1.0}
    record = dpf.load(tmp_path / "run.npy", **loading)
    direct = dpf.analyze(tmp_path / "run.npy", window=(5, 250), **loading)
    assert direct.to_dict() == dpf.analyze(record, window=(5, 250)).to_dict()
    with pytest.raises(dpf.InputError, match="loaded already, so v "):
        dpf.analyze(record, v=2.0)
    with pytest.raises(TypeError, match="Use one of: trend"):
        dpf.analyze(record, trnd="none")


def test_every_public_name_resolves_and_is_documented():
    manual = (Path(__file__).parents[1] / "docs" / "interface.md").read_text(encoding="utf-8")
    for name in set(dpf.__all__) - {"__version__"}:
        assert getattr(dpf, name) is not None
        assert name in manual
