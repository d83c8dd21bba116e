"""A user's own statistics on Δ(w): its covariance, a fitted model, a point in `derive`, and two curves."""

import json
import pickle
from dataclasses import replace
from functools import cache

import lmfit
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.core.jackknife import ratio_rows
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.sameness import p_same, p_same_shape
from depinfit.simulate import folded_record

W = np.linspace(0, 6, 121)


def exponential(w, height, length):
    return height * np.exp(-w / length)


def dpm(w, height, length):
    return height * dpf.theory.dpm_shape(w / length)


@cache
def analysed(seed=0, **options):
    settings = {"length": 2000, "dt": 0.02, "shape": "exponential", "seed": seed} | options
    return dpf.analyze(folded_record(**settings))


@cache
def knit():
    made = dpf.simulate.knit(cycles=8, speeds=0.2, lowpass=None)
    return made, dpf.experiment(made.table, signal="force", column="Load", drive="Extension")


def gaussian_curve(seed, n_blocks=64, truth=None, noise=0.002, **fields):
    """Blocks that wander about the truth as a random walk does, so that all lags are correlated."""
    walks = np.random.default_rng(seed).normal(0, noise * n_blocks**0.5, (n_blocks, len(W))).cumsum(axis=1)
    blocks = (np.exp(-W) if truth is None else truth) + walks
    rows, origins = ratio_rows(blocks, np.ones_like(blocks)), ((f"seed {seed}", n_blocks),)
    curve = DeltaCurve(W, rows, "mm", "N²", "Δ", origins, 0.2, 1.0, True, 1.0, {}, 0.0, 0.0, ())
    return replace(curve, **fields)


def fitted(curve, model=exponential, params=None, fit_range=None):
    return dpf.ModelFit(curve, model, params, fit_range)


def assert_uniform(chances):
    """Three binomial errors for 120 draws."""
    assert np.mean(np.array(chances) < 0.5) == pytest.approx(0.5, abs=0.14)
    assert np.mean(np.array(chances) < 0.1) == pytest.approx(0.1, abs=0.083)


@pytest.mark.parametrize("n_blocks", [3, 8, 32])
def test_errors_and_p_values_are_true_with_few_blocks_and_with_many(n_blocks):
    fits = [fitted(gaussian_curve(seed, n_blocks), params={"height": 1, "length": 1}) for seed in range(120)]
    covered = [abs(fit.params["length"].value - 1) < fit.params["length"].stderr for fit in fits]
    assert np.mean(covered) == pytest.approx(0.68, abs=0.13)
    assert_uniform([fit.pvalue for fit in fits])
    assert any("blocks" in note.message for note in fits[0].warnings) == (n_blocks == 3)


@pytest.mark.parametrize("blocks", [(3, 3), (5, 64), (32, 32)])
def test_the_p_values_of_two_curves_are_uniform_for_one_truth(blocks):
    pairs = [(gaussian_curve(s, blocks[0]), gaussian_curve(s + 1000, blocks[1])) for s in range(120)]
    assert_uniform([p_same(one, other) for one, other in pairs])
    assert_uniform([p_same_shape(one, replace(other, length=1.2).scaled(7, 1e-9)) for one, other in pairs])


def test_two_curves_differ_in_scale_or_in_shape():
    one, other = gaussian_curve(0, noise=5e-4), gaussian_curve(1, noise=5e-4)
    assert p_same(one, other.scaled(1.1, 1)) < 1e-4 < p_same_shape(one, other.scaled(1.1, 1))
    assert p_same_shape(one, gaussian_curve(1, truth=dpf.theory.one_loop_shape(W), noise=5e-4)) < 1e-4


@pytest.mark.parametrize(("across", "up"), [(1e-7, 1e-18), (1e4, 1e9)])
def test_the_fit_finds_its_start_in_any_units(across, up):
    curve = gaussian_curve(0)
    plain = fitted(curve).params["length"]
    models = {
        "length": exponential,
        "decay": lmfit.models.ExponentialModel(),
        "rho": lambda w, rho, slope: -slope * rho * np.exp(-w / rho),
    }
    for name, model in models.items():
        for params in (None, {name: {"min": 0}}):
            found = fitted(curve.scaled(across, up), model, params).params[name]
            assert found.value / across == pytest.approx(plain.value, abs=0.01 * plain.stderr)
            assert found.stderr / across == pytest.approx(plain.stderr, rel=0.01)


def test_an_offset_is_fitted_where_the_level_is_known():
    curve = gaussian_curve(0, truth=np.exp(-W) + 0.3)
    offset = fitted(curve, lmfit.Model(exponential) + lmfit.Model(lambda w, c: c)).params["c"]
    assert abs(offset.value - 0.3) < 3 * offset.stderr < 0.1
    with pytest.warns(dpf.DepinfitWarning, match="rejected"):
        assert fitted(curve).pvalue < 1e-4


def test_only_the_falls_count_where_there_is_no_plateau():
    curve = gaussian_curve(0, truth=50 - 2 * W, levels_off=False)
    bare, free = fitted(curve, lambda w, sigma: -sigma * w), fitted(curve, lambda w, c, sigma: c - sigma * w)
    for fit in (bare, free):
        assert abs(fit.params["sigma"].value - 2) < 3 * fit.params["sigma"].stderr < 0.03
    assert free.pvalue == pytest.approx(bare.pvalue, rel=1e-3)
    assert free.params["c"].stderr is None
    with pytest.raises(dpf.InputError, match=r"does not fix a and b.*only its falls"):
        fitted(curve, lambda w, a, b: a * (1 - w / b))
    assert p_same(curve, gaussian_curve(1, truth=-2 * W, levels_off=False)) > 0.01


def test_the_result_is_that_of_lmfit():
    params = lmfit.create_params(height=1.0, length=2.0, slope={"expr": "-height / length"})
    fit = fitted(gaussian_curve(0), params=params)
    assert isinstance(fit, lmfit.model.ModelResult)
    assert params["length"].value == 2.0
    assert fit.params["slope"].stderr == pytest.approx(
        (fit.uvars["height"] / fit.uvars["length"]).s, rel=0.01
    )
    assert fit.eval_uncertainty(w=np.zeros(1)) == pytest.approx(fit.params["height"].stderr, rel=1e-3)
    for text in (fit.fit_report(), fit._repr_html_(), repr(fit)):
        assert f"p = {fit.pvalue:.2g}" in text
    line = fit.plot().lines[-1]
    np.testing.assert_allclose(line.get_ydata(), exponential(line.get_xdata(), **fit.best_values))
    plt.close("all")
    assert fitted(gaussian_curve(0), lambda w: np.exp(-w)).pvalue > 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"params": {"length": {"value": 0.5, "max": 0.9}}}, "bound of length"),
        ({"fit_range": (0, "3000 um")}, "model of the cusp"),
    ],
)
def test_a_doubtful_fit_warns(arguments, message):
    assert any(message in note.message for note in fitted(gaussian_curve(0), **arguments).warnings)
    assert not fitted(gaussian_curve(0)).warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "exp"}, "must be a function"),
        ({"model": lambda w, *p: p[0] * w}, "by name"),
        ({"model": lambda w, a, b, c: a * b * np.exp(-w / c)}, "does not fix a and b"),
        ({"model": lambda w, a: np.log(-w) * a}, "not finite"),
        ({"params": {"lenght": 1}}, "no parameter 'lenght'"),
        ({"params": [1, 1]}, "dict"),
        ({"fit_range": (3, 1)}, "smaller lag first"),
        ({"fit_range": (1, 30)}, "not measured"),
        ({"fit_range": 3}, "the first and the last"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(arguments, message):
    with pytest.raises(dpf.InputError, match=message):
        fitted(gaussian_curve(0), **arguments)


def test_every_result_with_a_curve_fits_it():
    (made, study), result = knit(), analysed()
    limit, truth = dpf.extrapolate([result, analysed(1, v=0.5, dt=0.025, length=1000)]), made.truth(20.0)
    cases = [(each, exponential, 1.0) for each in (result, result.unfolding, limit)]
    for each, model, length in [*cases, (study, dpm, 1.0), (study.at(20), dpm, -truth.delta0 / truth.slope)]:
        found = each.fit(model).quantities["length"]
        assert abs(found.value - length) < 3 * found.total_error < 1.5 * length
        curve = each.to_xarray().isel(w=[3, 20])
        covariance = each.covariance(curve.w)
        assert covariance.dims == ("w", "w2")
        np.testing.assert_allclose(np.diag(covariance), curve.delta_error**2)
        fall = dpf.derive(np.subtract, each.delta[3], each.delta[20])
        assert fall.error**2 == pytest.approx([1, -1] @ covariance.values @ [1, -1])
    assert study.fit(dpm, fit_range=(0, 3)).fit_range[0] > 0


def test_a_random_walk_gives_its_slope_even_where_it_seems_to_level_off():
    result = dpf.analyze(dpf.simulate.run(disorder="abbm", m2=1.0, v=0.05, length=3000, dt=0.2, seed=3))
    sigma = result.fit(lambda w, sigma: -sigma * w).params["sigma"]
    assert result.delta0 is not None
    assert abs(sigma.value - 1) < 3 * sigma.stderr < 1


def test_a_wrong_model_is_rejected_on_a_long_record():
    result = dpf.unfold(dpf.correlate(folded_record(dt=0.02)))
    assert result.fit(exponential).pvalue < 0.01 < result.fit(dpm).pvalue


def test_derive_takes_points_of_the_curve_and_plain_numbers(tmp_path):
    result = analysed()
    points = (result.delta.sel(w=1.0, method="nearest"), result.delta.interp(w=1.0), result.delta_at(1.0))
    for point in (*points, pickle.loads(pickle.dumps(points[0]))):
        ratio = dpf.derive(lambda here, top, k: k * here / top, point, result.delta0, 2)
        rows = 2 * result.unfolding.delta_rows[:, 50] / result.delta0.rows
        assert (ratio.value, ratio.error) == pytest.approx((rows[0], dpf.Quantity.from_rows(rows).error))
    assert result.delta_at(0).systematic == pytest.approx(result.delta0.systematic)
    result.delta.to_netcdf(tmp_path / "delta.nc", engine="h5netcdf")
    reread = xr.load_dataarray(tmp_path / "delta.nc", engine="h5netcdf")
    for unusable in (2 * points[0], result.delta, result.delta_v[5], reread[5], None, "1"):
        with pytest.raises(dpf.InputError, match="derive takes"):
            dpf.derive(np.negative, unusable)


def test_compare_tests_each_curve_against_the_first():
    table = dpf.compare({"a": analysed(), "same": analysed(1), "longer": analysed(2, rho=2.0)})
    assert table.loc["longer", "p_same"] < 1e-4 < 0.01 < table.loc["same", "p_same"]
    assert table["p_same_shape"].iloc[1:].min() > 0.01
    np.testing.assert_array_equal(table.p_values(shape_only=True)["a"], table["p_same_shape"])


@pytest.mark.usefixtures("blank_figures")
def test_compare_takes_experiments_and_their_places(tmp_path):
    study = knit()[1]
    study.save(path := tmp_path / "study.nc")
    table = dpf.compare([study, path, study.at(25, "unloading")])
    heights = [study.at().delta0.value] * 2 + [study.at(25, "unloading").delta0.value]
    assert table["delta0"].tolist() == pytest.approx(heights)
    assert table["p_same"].isna().all()
    printed = CliRunner().invoke(depinfit, ["compare", str(path), "--json"], catch_exceptions=False)
    (row,) = json.loads(printed.stdout)["results"]
    assert (row["delta0"]["value"], row["p_same"]) == (pytest.approx(heights[0]), None)
