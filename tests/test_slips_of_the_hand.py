"""The same data given twice, other data of the same name, and arguments of the wrong kind."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import depinfit as dpf
from depinfit.loaders.channels import guesses
from depinfit.output.latex import tex_text

NOISE = np.random.default_rng(0).normal(size=(3, 500))
FORCE = {"signal": "force", "dt": 0.02}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def samples(seed, v=1):
    return dpf.simulate.folded_record(length=150 * v, v=v, dt=0.02, seed=seed).values()


@cache
def result(seed, v=1, gain=1, unit="N", speed="{} mm/s"):
    return dpf.analyze(gain * samples(seed, v), unit=unit, v=speed.format(gain * v), **FORCE)


@pytest.mark.parametrize(
    "copy", [NOISE[0], NOISE[0].astype("f4"), NOISE[0, :200]], ids=["whole", "single", "cut"]
)
def test_a_copy_is_left_out(copy):
    np.save("a.npy", NOISE[0])
    np.savetxt("b.txt", copy)
    record = dpf.load(["a.npy", NOISE[1], "b.txt", "a.*"], **FORCE)
    assert_array_equal([record.values(sweep) for sweep in range(record.n_sweeps)], NOISE[:2])
    assert "b.txt has the same samples as a.npy and a.npy is given twice" in record.notes[-1].message


def test_sweeps_that_only_start_alike_or_hardly_move_are_kept():
    flat = np.repeat([0.0, 1.0], 50)
    assert dpf.load([NOISE[0], np.r_[NOISE[0, :-1], 7], flat, flat], **FORCE).n_sweeps == 4


def test_a_film_that_is_given_twice_counts_once():
    heights = NOISE.reshape(30, 50) + np.arange(30)[:, None]
    with pytest.warns(dpf.DepinfitWarning, match="repeated_data"):
        assert dpf.load_fronts([heights, heights.copy()], dt=1).n_frames == 30


def test_results_that_are_given_twice():
    one, other = result(0).correlators, result(1).correlators
    both = dpf.merge([one, other])
    with pytest.warns(dpf.DepinfitWarning, match="part 2 has the same samples as part 0"):
        assert dpf.merge([one, other, one]).variance.error == both.variance.error
    with pytest.raises(dpf.InputError, match="share some sweeps"):
        dpf.merge([one, both])
    with pytest.raises(dpf.InputError, match="Results 1 and 3 are of the same data"):
        dpf.extrapolate([result(0), result(2, v=2), result(0)])


def test_settings_find_their_own_file(monkeypatch):
    for seed, day in enumerate(("day1", "day2")):
        Path(day).mkdir()
        np.save(f"{day}/run.npy", samples(seed))
    monkeypatch.chdir("day1")
    dpf.analyze("run.npy", **FORCE).save_settings("deep/down/s.toml")
    monkeypatch.chdir("../day2")
    shutil.move("../day1", "../moved")
    settings = "../moved/deep/down/s.toml"
    (found,) = dpf.read_settings(settings)["load"]["files"]
    assert_array_equal(np.load(found), samples(0))
    np.save(found, samples(3))
    with pytest.warns(UserWarning, match="has changed"):
        assert dpf.read_settings(settings)["load"]["files"] == [found]
    Path(found).unlink()
    with pytest.raises(dpf.InputError, match="holds other data"):
        dpf.read_settings(settings)
    np.save("../moved/run.npy", samples(0))
    Path("../moved/own.toml").write_text('[load]\nfiles = ["run.npy"]')
    with pytest.warns(UserWarning, match="there are different ones"):
        dpf.read_settings("../moved/own.toml")


def test_extrapolation_converts_units():
    plain = dpf.extrapolate([result(0), result(2, v=2)])
    mixed = dpf.extrapolate([result(2, 2, 1000, "mN", "{} um/s"), result(0)])
    assert mixed.speeds == pytest.approx([1, 2])
    for name, quantity in plain.quantities().items():
        found = mixed.quantities()[name]
        assert (found.value, found.error) == pytest.approx((quantity.value, quantity.error), rel=1e-3)
        assert found.unit == quantity.unit
    assert_allclose(mixed.delta, plain.delta, atol=1e-3 * plain.delta0.value)


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        (dpf.unfold, "Correlators"),
        (dpf.correlate, "Record"),
        (dpf.condition, "Record"),
        (dpf.measure_response, "Record"),
        (dpf.merge, "Correlators"),
        (dpf.correlate_all, "mapping"),
        (dpf.extrapolate, "two speeds"),
        (dpf.open_result, "file"),
        (dpf.repeat, "file"),
        (dpf.derive, "function"),
        (lambda given: given.save(None), "file"),
        (lambda given: dpf.load(NOISE[0], executor=4, **FORCE), "Executor"),
    ],
)
def test_a_wrong_kind_of_argument_is_told_the_right_one(call, wanted):
    with pytest.raises(dpf.InputError, match=wanted):
        call(result(0))


@pytest.mark.parametrize(
    ("unit", "tex"),
    [
        ("µε", r"$\mu${}$\varepsilon$"),
        ("N⋅m²", r"N$\cdot$m$^2$"),
        ("Φ₀", r"$\Phi${}$_0$"),
        ("Н/мм", "N/mm"),
        ("Å ℃ é", r"\AA{} $^\circ$C \'{e}"),
        ("力%", r"[U+529B]\%"),
    ],
)
def test_units_in_latex(unit, tex):
    assert tex_text(unit) == tex


def test_any_letter_becomes_ascii_with_closed_groups():
    for spelt in map(tex_text, map(chr, range(128, 0x3400))):
        bare = spelt.replace(r"\$", "").replace(r"\{", "").replace(r"\}", "")
        assert (spelt.isascii(), bare.count("$") % 2, bare.count("{")) == (True, 0, bare.count("}"))


def test_an_empty_column_is_no_signal():
    table = pd.DataFrame({"Remark": np.nan, "Load (N)": NOISE[0]})
    assert_array_equal(dpf.load(table, **FORCE).values(), NOISE[0])


@pytest.mark.parametrize("has_own_times", [False, True])
def test_the_search_for_times_grows_linearly_with_the_columns(has_own_times, monkeypatch):
    looks, rank = [], guesses.time_rank
    monkeypatch.setattr(guesses, "time_rank", lambda channel: looks.append(1) or rank(channel))

    def cost(count):
        columns = []
        for number, values in enumerate(np.random.default_rng(0).normal(size=(count, 64))):
            columns += [pd.Series(number + np.arange(64) / 8, name="Time (s)")] * (
                has_own_times or not number
            )
            columns.append(pd.Series(values, name=f"F{number} (N)"))
        looks.clear()
        record = dpf.load(pd.concat(columns, axis=1), signal="force", column="F*")
        assert [sweep.start for sweep in record.sweeps] == [has_own_times * each for each in range(count)]
        return len(looks)

    assert cost(40) < 5 * cost(10)


def test_a_cluster_without_workers_says_so(monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")

    class Idle(distributed.Client):
        """It has no scheduler, and does the work itself."""

        __init__ = __del__ = lambda self: None
        nthreads = dict

    with ThreadPoolExecutor(1) as pool:
        pool._client = Idle()
        dpf.load(NOISE[0], executor=pool, **FORCE)
    assert "no worker" in capsys.readouterr().err
