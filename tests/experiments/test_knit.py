"""A cycled force, against the closed-form truth of the simulator."""

import numpy as np
import pandas as pd
import pytest

import depinfit as dpf
from depinfit import simulate


def short(**options):
    return simulate.knit(**{"cycles": 10, "speeds": 0.4, "training": 0, "tau": 0.06, **options})


def codes(study):
    return {(note.code, note.kind) for note in study.warnings}


@pytest.mark.parametrize("branch", ["loading", "unloading"])
@pytest.mark.parametrize("place", [10, 20, 30])
def test_the_values_follow_the_sample_along_the_drive(knit, check, place, branch):
    made, study = knit
    check(study.at(f"{place} mm", branch), made.truth(place, branch), ("delta0", "slope", "s_m"))
    # Early in the unloading τv/ρ reaches 0.1, and τ may drift by twice that.
    check(study.at(f"{place} mm", branch), made.truth(place, branch), ["tau"], most=0.3)


def test_a_changing_knit_is_not_steady_and_keeps_its_shape(knit):
    _, study = knit
    assert not study.steady
    assert not study.warnings
    assert "dpm" in study.compatible_shapes
    found = study.universality
    assert "particle" in found.compatible
    assert {"independent_particles", "abbm"} <= found.excluded.keys()
    assert abs(found.regions.value - 1) < found.regions.total_error < 0.2
    assert "abbm" not in study.compatible_shapes
    x = np.array([0, 0.5, 1, 2])
    assert study.delta.interp(w=x).values == pytest.approx(dpf.theory.dpm_shape(x), abs=0.05)


def test_training_and_the_stretches_without_slips_are_left_out(knit):
    made, study = knit
    sweeps = study.sweeps
    assert sweeps["sweep"].tolist() == list(range(40))
    assert sweeps["branch"].tolist() == made.sweeps["branch"].tolist()
    assert sweeps["v"].to_numpy() == pytest.approx(0.2, rel=1e-3)
    assert (
        set(made.training) <= set(sweeps.loc[sweeps["reason"] == "still training", "cycle"]) <= set(range(7))
    )
    assert 2.5 < study.profile("loading").index[0] < 6
    assert 34 < study.profile("unloading").index[-1] < 37.5


def test_the_mean_curve_is_that_of_the_kept_sweeps(knit):
    made, study = knit
    loads = made.table["Load (N)"].to_numpy().reshape(40, -1)[study.sweeps["kept"]]
    for branch, mean in (("loading", loads[::2].mean(axis=0)), ("unloading", loads[1::2].mean(axis=0)[::-1])):
        curve = study.mean_curve(branch)
        assert curve.values == pytest.approx(
            np.interp(curve["drive"], np.linspace(0, 40, len(mean)), mean), abs=0.1
        )


def test_the_local_curve_has_the_local_height_and_slope(knit):
    here = knit[1].at(30)
    delta = here.delta
    assert delta.values[0] == pytest.approx(here.delta0.value)
    fall = float(delta.interp(w=here.rho.value / 10) - delta[0]) / (here.rho.value / 10)
    assert fall == pytest.approx(here.slope.value, rel=0.1)
    assert knit[1].profile()["delta0"].to_xarray().interp(drive=30) == pytest.approx(
        here.delta0.value, rel=1e-3
    )


def test_a_hump_is_followed(as_knit, check):
    made = short(change="humps", cycles=24, seed=2)
    study = as_knit(made.table)
    for place in (8, 20, 33):
        check(study.at(place), made.truth(place), ("delta0", "slope"))


def test_a_steady_sample_is_pooled_but_not_across_branches_that_differ(as_knit, check):
    made = short(change="none", unloading=1, seed=3)
    study = as_knit(made.table)
    assert study.steady
    assert study.at(8).delta0.value == pytest.approx(study.at(30, "unloading").delta0.value)
    check(study.at(branch="both"), made.truth(20), ("delta0", "slope"))
    study = as_knit(short(change="none", seed=3).table)
    assert study.steady
    assert study.at().delta0.value > 1.5 * study.at(branch="unloading").delta0.value
    with pytest.raises(dpf.InputError, match="branches differ"):
        study.at(branch="both")


def test_speeds_in_one_file_or_in_several_give_one_answer(as_knit, check):
    made = short(cycles=(10, 10), speeds=(0.2, 0.4), seed=4)
    table, cut = made.table, 10 * 2 * 10_000
    whole, slow = as_knit(table), as_knit(table[:cut])
    assert sorted(set(whole.sweeps["v"].round(3))) == [0.2, 0.4]
    assert whole.sweeps["kept"].all()
    check(whole.at(20), made.truth(20))
    assert (
        whole.at(20).delta0.total_error / whole.at(20).delta0.value
        < slow.at(20).delta0.total_error / slow.at(20).delta0.value
    )
    assert as_knit([table[:cut], table[cut:]]).at(20).slope.value == pytest.approx(
        whole.at(20).slope.value, rel=0.01
    )


def test_files_may_differ_in_their_sampling_rate(as_knit, check):
    made, other = short(seed=5), short(seed=6, rate=80)
    check(as_knit([made.table, other.table]).at(20), made.truth(20))


def test_a_short_run_of_a_fresh_sample_does_no_harm(knit, as_knit):
    made, study = knit
    both = as_knit([made.table, simulate.knit(cycles=2, speeds=0.4, seed=7).table])
    assert not both.sweeps["kept"][40:].any()
    assert both.verdict.headline == study.verdict.headline == "This result can be published."


def test_another_sample_at_another_speed_is_flagged(as_knit):
    study = as_knit([short(speeds=0.3, seed=8).table, short(m2=0.5, seed=9).table])
    assert ("methods_disagree", "speeds") in codes(study)
    assert study.at(20).verdict.headline == "Nothing here can be published."


def test_a_sweep_has_one_number_in_the_warning_the_table_and_exclude(as_knit):
    table = short(seed=10, curve=0, training=0.2).table
    load = table["Load (N)"].to_numpy().reshape(20, -1).copy()
    load[13] *= 3
    table = table.assign(**{"Load (N)": load.ravel()})
    assert any("in sweep 13 are" in note.message for note in as_knit(table).warnings)
    study = as_knit(table, exclude=[13])
    assert study.sweeps.loc[13, "reason"] == "not chosen"
    assert ("nonstationary", "outlier") not in codes(study)


def test_a_period_stands_in_for_the_drive(as_knit):
    table = short(seed=11).table
    by_period = as_knit(table, drive=None, cycles="200 s", v="0.4 mm/s").at(25, "unloading")
    assert by_period.slope.value == pytest.approx(as_knit(table).at(25, "unloading").slope.value, rel=0.02)


def test_a_cut_last_cycle_is_dropped_with_a_note(as_knit):
    study = as_knit(short(seed=12).table[:-2000])
    assert study.sweeps["reason"].tolist() == [""] * 19 + ["cut short"]
    assert any("sweep 19" in note.message for note in study.warnings if note.code == "truncated")


def test_a_window_reconciles_sweeps_of_different_ranges(as_knit):
    tables = [short(seed=13).table, short(seed=14, travel=30, cycles=4).table]
    with pytest.raises(dpf.InputError, match=r"different ranges.*sweep 21.*window="):
        as_knit(tables)
    places = as_knit(tables, window=("5 mm", "2.5 cm")).profile("unloading").index
    assert (places[0], places[-1]) == pytest.approx((5, 25))


def sine(table):
    return table.assign(**{"Extension (mm)": 20 - 20 * np.cos(np.pi * table["Extension (mm)"] / 40)})


def without_slips(table):
    noise = np.random.default_rng(0).normal(0, 0.01, len(table))
    return table.assign(**{"Load (N)": table["Extension (mm)"] ** 2 / 100 + noise})


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table[:20_000], {}, "too few cycles.*Record more"),
        (sine, {}, "speed is not constant.*triangular"),
        (without_slips, {}, "shows no slips"),
        (pd.DataFrame, {"drive": None, "v": 0.4}, "needs its drive"),
        (pd.DataFrame, {"v": "1 mm/s"}, "the drive moves at"),
        (pd.DataFrame, {"trend": "cubic"}, "always a spline"),
        (pd.DataFrame, {"exclude": [20]}, "numbered 0 to 19"),
        (pd.DataFrame, {"window": ("50 mm", "60 mm")}, "outside the window"),
    ],
)
def test_bad_input_is_refused_with_its_cause(as_knit, change, options, message):
    with pytest.raises(dpf.InputError, match=message):
        as_knit(change(short().table), **options)


@pytest.mark.parametrize(
    ("place", "message"),
    [("50 mm", "outside the sweeps"), (1, "lack of slips"), ("3 s", "cannot be converted")],
)
def test_a_place_without_values_is_refused(knit, place, message):
    with pytest.raises(dpf.InputError, match=message):
        knit[1].at(place)


def test_each_slip_has_its_place_and_the_size_of_that_place(as_knit, tmp_path):
    made = short(speeds=0.2, seed=6)
    study = as_knit(made.table, avalanches=True)
    events, table = study.avalanches.events, made.table.to_numpy().reshape(20, -1, made.table.shape[1])
    extension, load = (table[4, :, list(made.table).index(name)] for name in ("Extension (mm)", "Load (N)"))
    for event in events[(events["sweep"] == 4) & (events["size"] > 0.5)].itertuples():
        before, after = np.interp([event.drive, event.drive + 0.2 * event.duration], extension, load)
        assert before - after == pytest.approx(made.truth(event.drive).m2 * event.size, rel=0.35)
    for place in (10, 30):
        sizes = events["size"][(events["drive"] - place).abs() < 5]
        assert sizes @ sizes / (2 * sizes.sum()) == pytest.approx(made.truth(place).s_m, rel=0.25)
    study.save(tmp_path / "a.nc")
    assert dpf.open_result(tmp_path / "a.nc").avalanches.events.equals(events)
