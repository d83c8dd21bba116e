"""The files that release 9109859 stored open whole."""

import html
import json

import pytest
from matplotlib.figure import Figure

import depinfit as dpf
from tests.released import offer, stored
from tests.released.test_released import SECOND, differences, moved_too_far, without_added_shapes


@pytest.fixture(autouse=True)
def _among_the_fixtures(monkeypatch):
    monkeypatch.chdir(offer.FIXTURES)


def released(name):
    return json.loads((offer.FIXTURES / f"{name}-v2.json").read_text(encoding="utf-8"))


def assert_holds(found, saved, path=""):
    """Keys may be added and sentences reworded. What was stored comes back to rounding."""
    if isinstance(saved, dict):
        for key in saved.keys() - {"format_version", *offer.WORDING}:
            assert key in found, path
            assert_holds(found[key], saved[key], f"{path}/{key}")
    elif isinstance(saved, list):
        assert len(found) == len(saved), path
        if saved and all(isinstance(item, float) for item in saved):
            assert found == pytest.approx(saved, rel=1e-9, abs=1e-12 * max(map(abs, saved))), path
        else:
            for index, pair in enumerate(zip(found, saved, strict=True)):
                assert_holds(*pair, f"{path}/{index}")
    else:
        assert found == (pytest.approx(saved, rel=1e-9, abs=1e-15) if isinstance(saved, float) else saved), (
            path
        )


@pytest.mark.parametrize("name", [name for name in stored.NAMES if name not in stored.SETTINGS])
def test_a_file_gives_what_it_gave_the_release(name):
    assert_holds(stored.read(name), released(name))


@pytest.mark.parametrize("name", stored.SETTINGS)
def test_settings_repeat_their_analysis(name):
    found, saved = stored.read(name), released(name)
    assert list(differences(found["settings"], saved["settings"])) == []
    # In 75 correlation lengths τv/ρ is so uncertain that it may fall on either side of `too_fast`.
    for each in (found, saved):
        each["repeated"]["warnings"] = [
            note for note in each["repeated"]["warnings"] if note["code"] != "too_fast"
        ]
    assert list(moved_too_far(without_added_shapes(found["repeated"], SECOND), saved["repeated"])) == []


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_result_is_still_shown_and_saved(name, tmp_path):
    result = dpf.open_result(f"{name}-v2.nc")
    assert all((repr(result), result.methods(), result.to_latex()))
    result.save_report(tmp_path / "report.html")
    assert result.verdict.headline in html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    axes = Figure().subplots()
    result.plot(axes)
    assert axes.has_data()
    result.save(tmp_path / "again.nc")
    assert_holds(stored.of_result(dpf.open_result(tmp_path / "again.nc")), released(name))


@pytest.mark.parametrize("name", stored.FRONTS)
def test_fronts_open_as_a_result_and_are_saved_again(name, tmp_path):
    dpf.open_result(f"{name}-v2.nc").save(tmp_path / "again.nc")
    assert_holds(stored.of_fronts(dpf.open_result(tmp_path / "again.nc")), released(name))


def test_stored_correlators_unfold_to_the_stored_result():
    result = dpf.open_result("analysis-v2.nc")
    again = dpf.unfold(result.correlators)
    assert again.tau.value == pytest.approx(result.tau.value, abs=result.tau.total_error)
    assert again.tau.origins == result.tau.origins != ()
