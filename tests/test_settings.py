import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record


def test_saved_settings_repeat_the_analysis(tmp_path):
    np.save(tmp_path / "run.npy", folded_record(length=600).values())
    record = dpf.load(tmp_path / "run.npy", signal="force", dt=0.005, v=2.0, unit='µ"N')
    t = np.linspace(0, 0.5, 50)
    result = dpf.analyze(dpf.condition(record, window=(10, 500), hum=False), response=(t, np.exp(-t / 0.05)))
    result.save_settings(tmp_path / "settings.toml")
    assert dpf.repeat(tmp_path / "settings.toml").to_dict() == result.to_dict()


def test_files_are_found_beside_the_settings(tmp_path):
    np.save(tmp_path / "beside.npy", folded_record(length=300).values())
    (tmp_path / "s.toml").write_text('[load]\nfiles = "beside.npy"\nsignal = "force"\ndt = 0.005\n')
    assert dpf.repeat(tmp_path / "s.toml").record.n_samples == 60_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[analyze]\ntrnd = 'linear'", "trend"),
        ("signal = 'force'", "outside the sections"),
        ("load = 3", "section"),
        ("[load", "cannot be read"),
        ("format_version = 7", "Upgrade"),
        ("[load]\nsignal = 'force'", "names no files"),
    ],
)
def test_bad_settings_are_refused(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(dpf.InputError, match=message):
        dpf.repeat(tmp_path / "s.toml")
