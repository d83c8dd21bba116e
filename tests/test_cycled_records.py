"""`analyze` on a cycled knit and a Barkhausen bench: each result is right, or is flagged."""

import re
import shlex
from functools import cache

import numpy as np
import pytest

import depinfit as dpf
from depinfit import simulate
from depinfit.core.warning_table import MOST_ADVISED, Warn

KNIT = {"signal": "force", "column": "Load", "drive": "Extension", "cycles": "drive"}
COIL = {"signal": "coil", "column": "Coil", "drive": "H", "cycles": "drive"}
STEADY = {"change": "none", "curve": 0.0, "training": 0.0, "stuck": 0.0}
knit, barkhausen = cache(simulate.knit), cache(simulate.barkhausen)


def of_knit(table, **options):
    return dpf.analyze(table, **{**KNIT, "lowpass": 10, "lowpass_order": 2, **options})


def of_coil(table, **options):
    return dpf.analyze(table, **{**COIL, "lowpass": 1500, "lowpass_order": 2, **options})


def warned(result):
    return {Warn.of(note): note.message for note in result.warnings}


def assert_right(result, truth, *names):
    for name in names:
        found, true = getattr(result, name), getattr(truth, name)
        assert abs(found.value - true) < 3 * found.total_error < abs(true), name


@pytest.mark.parametrize(("branch", "trend"), [("loading", "auto"), ("unloading", "cubic")])
def test_a_window_on_a_steep_curve_keeps_its_cusp(branch, trend):
    made = knit(cycles=24, speeds=0.2, training=0.0)
    result = of_knit(made.table, window=("20 mm", "28 mm"), branch=branch, trend=trend)
    assert_right(result, made.truth(24.0, branch), "slope", "tau")
    assert Warn.CORRELATED_NOISE not in warned(result)


@pytest.mark.parametrize(("branch", "sign"), [("loading", 1), ("unloading", -1)])
def test_a_window_of_places_is_the_same_on_both_branches_and_at_all_speeds(branch, sign):
    record = dpf.load(
        knit(cycles=2, speeds=(0.3, 0.4)).table, signal="force", column="Load", drive="Extension"
    )
    kept = dpf.condition(record, cycles="drive", branch=branch, window=("0.6 cm", "14 mm"))
    assert kept.n_sweeps == 4
    for sweep in kept.sweeps:
        places = sign * sweep.companions["drive"].values()
        assert (places.min(), places.max()) == pytest.approx((6, 14), abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": ("50 mm", "60 mm")}, r"runs from 0\.4\d* to 39\.\d+ mm"),
        ({"window": ("5 mm", "60 s")}, "mixes a place and a time"),
        ({"window": ("5 mm", "9 mm"), "drive": None, "cycles": 200.0, "v": "0.4 mm/s"}, "drive's channel"),
        ({"cycles": "drive", "drive": None}, "Name it with drive="),
        ({"cycles": None}, "`depinfit experiment FILE --signal force --column Load --drive Extension"),
    ],
)
def test_a_refusal_names_its_cause(options, cause):
    with pytest.raises(dpf.InputError, match=cause):
        of_knit(knit(cycles=4, speeds=0.4).table, **options)


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        ({"change": "geometric"}, {"trend": "mean"}),
        ({"change": "humps"}, {}),
        ({"change": "none", "stuck": 3.0}, {"trend": "mean", "window": ("0.5 mm", "8.5 mm")}),
    ],
)
def test_a_mean_over_unlike_places_is_not_quotable(sample, options):
    result = of_knit(knit(cycles=12, speeds=0.3, training=0.0, **sample).table, **options)
    assert "depinfit experiment" in warned(result)[Warn.CHANGES_ALONG_SWEEPS]
    assert "quotable" not in result.to_dict()["verdict"]["status"].values()


@pytest.mark.parametrize("seed", range(3))
def test_a_steady_knit_gets_no_such_warning(seed):
    made = knit(cycles=12, speeds=0.2, seed=seed, **STEADY)
    result = of_knit(made.table)
    assert not [note for note in result.warnings if note.code == "nonstationary"]
    assert_right(result, made.truth(20.0), "delta0", "slope")


@pytest.mark.parametrize("speeds", [(0.1, 0.4), (0.8, 0.1)])
def test_slow_sweeps_beside_fast_ones_are_kept_and_flagged(speeds):
    result = of_knit(knit(cycles=3, speeds=speeds, **STEADY).table)
    assert set(result.by_sweep().numbers) == set(range(6))
    named = re.search(r"in sweep (\d) to .* in sweep (\d)", warned(result)[Warn.MIXED_SPEEDS])
    assert [speeds[int(number) // 3] for number in named.groups()] == sorted(speeds)


def test_a_sweep_has_one_number(tmp_path):
    table = knit(cycles=16, speeds=0.4, **STEADY).table.copy()
    table.loc[table["Time (s)"] // 200 == 11, "Load (N)"] *= 3
    result = of_knit(table, sweeps=(3, None), exclude=[5])
    assert "sweep 11 " in warned(result)[Warn.OUTLYING_SWEEP]
    result.save(tmp_path / "result.nc")
    for each in (result, dpf.open_result(tmp_path / "result.nc")):
        rows = each.by_sweep().to_pandas()
        assert list(rows.index) == [3, 4, *range(6, 16)]
        assert list(rows.index[rows["outlier"]]) == [11]
    cured = of_knit(table, sweeps=(3, None), exclude=[5, 11])
    assert Warn.OUTLYING_SWEEP not in warned(cured)


def test_an_open_end_and_places_survive_a_settings_file(tmp_path):
    knit(cycles=4, speeds=0.4).table.to_csv(path := tmp_path / "knit.csv", index=False)
    result = of_knit(path, sweeps=(1, None), window=("10 mm", "30 mm"))
    result.save_settings(tmp_path / "settings.toml")
    again = dpf.repeat(tmp_path / "settings.toml")
    assert again.by_sweep().numbers == (1, 2, 3)
    assert again.slope.value == result.slope.value


@pytest.mark.parametrize(
    ("made", "flags"),
    [
        (lambda: knit(cycles=4, speeds=0.4), "--signal force --column Load --drive Extension"),
        (lambda: barkhausen(cycles=2, speeds=200.0), "--signal coil --column Coil --drive H"),
    ],
)
def test_inspect_points_to_the_experiment(made, flags, tmp_path):
    made().table.to_csv(path := tmp_path / "run.csv", index=False)
    words = shlex.split(dpf.inspect(path).command)
    assert words[:2] + words[3:] == ["depinfit", "experiment", *flags.split()]


# In many cycles, the square wave of the coil passes for a vibration.
@pytest.mark.parametrize("cycles", [4, 60])
def test_a_coil_whose_cycles_were_not_split_is_told_so(cycles):
    table = barkhausen(cycles=cycles, speeds=100.0, rate=2000.0, lowpass=None).table
    try:
        result = dpf.analyze(table, signal="coil", column="Coil", v="100 A/m/s")
        message = warned(result)[Warn.UNSPLIT_CYCLES]
    except dpf.InputError as error:
        message = str(error)
    assert "depinfit experiment" in message
    assert float(re.search(r"every (\S+) s", message)[1]) == pytest.approx(4.0, rel=0.03)


@pytest.mark.parametrize("envelope", ["bell", "lopsided"])
def test_a_window_down_the_flanks_of_an_envelope_spoils_the_height(envelope):
    table = barkhausen(cycles=20, speeds=50.0, envelope=envelope).table
    assert Warn.OFF_PEAK in warned(of_coil(table, window=(1.0, 2.9)))
    assert Warn.OFF_PEAK not in warned(of_coil(table, window="flat"))


def test_the_plateau_is_found_behind_a_high_pass():
    made = barkhausen(cycles=20, speeds=50.0, highpass=0.25)
    result = of_coil(made.table, window="flat", highpass=0.25)
    assert_right(result, made.truth(), "delta0", "slope")


@pytest.mark.parametrize("air_flux", [0.4, -0.3])
def test_the_baseline_of_a_busy_noisy_coil_is_read_at_saturation(air_flux):
    table = barkhausen(cycles=10, speeds=50.0, noise=0.1, tau=0.01, air_flux=air_flux).table
    record = dpf.load(table, signal="coil", column="Coil", drive="H")
    gain = dpf.condition(record, cycles="drive", window="flat").facts.gain
    assert gain == pytest.approx(1.7e-3, rel=0.03)


def test_a_loop_is_advised_more_cycles_and_not_longer_ones():
    result = of_knit(knit(cycles=4, speeds=0.4, **STEADY).table, window=("10 mm", "24 mm"))
    text = " ".join([str(result.verdict), *warned(result).values()])
    assert "as many cycles" in " ".join(text.split())
    assert "longer" not in text


def test_no_length_is_promised_to_give_a_random_walk_a_height():
    walks = np.random.default_rng(0).normal(size=(20, 10_000)).cumsum(axis=1)
    result = dpf.analyze(list(walks), signal="force", dt=0.01, v=1.0, trend="none")
    assert "No length of record gives" in warned(result)[Warn.NO_PLATEAU]


@pytest.mark.parametrize("is_cycled", [False, True])
def test_no_remedy_asks_for_a_factor_of_thousands(is_cycled):
    for warn in Warn:
        advice = warn.value.advice(47_963.0, is_cycled=is_cycled)
        assert all(int(n.replace(",", "")) <= MOST_ADVISED for n in re.findall(r"([\d,]*\d) times", advice))
