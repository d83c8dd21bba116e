"""The pieces of the local fit, each against a second calculation."""

import numpy as np
import pytest
from scipy import stats

from depinfit.core.series import ArraySeries
from depinfit.experiments.cells import _sums
from depinfit.experiments.local_fit import unit_variogram
from depinfit.experiments.smoothing import NODES, Readings, chance_if_steady, smooth
from depinfit.unfolders.cusp_model import CuspModel

PLACES = (np.arange(24) + 0.5) / 24


def test_the_fixed_shape_is_folded_as_the_cusp_model_is():
    w = np.geomspace(0.01, 8, 20)
    expected = np.array([1, 0.42]) @ CuspModel(1 / 1.42, 2).folded(w, 0.07)
    assert unit_variogram(w, 0.07) == pytest.approx(expected)


def test_pairs_belong_to_the_cell_of_their_middle():
    x = np.random.default_rng(0).normal(size=200)
    x[50] = np.nan
    edges, lags = np.array([0.0, 70.2, 200.0]), np.array([1, 3, 7])
    sums, counts = _sums((ArraySeries(x), edges, lags, None))
    for column, lag in enumerate(lags):
        squares, first = (x[lag:] - x[:-lag]) ** 2 / 2, np.arange(200 - lag) + lag / 2 < 70.2
        assert sums[:, column] == pytest.approx([np.nansum(squares[first]), np.nansum(squares[~first])])
        assert counts[:, column].tolist() == [np.isfinite(squares[part]).sum() for part in (first, ~first)]


def readings(rng, truth, speed=0.0, sweeps=30):
    values = truth + rng.normal(0, 0.5, (sweeps, len(PLACES)))
    departures = (values - values.mean(axis=0)) / sweeps
    weights, speeds = np.full(len(PLACES), sweeps / 0.25), np.full(len(PLACES), speed)
    return Readings(PLACES, speeds, values.mean(axis=0), weights, np.empty(0), np.arange(sweeps), departures)


def test_the_chance_of_no_change_is_a_true_p_value():
    rng = np.random.default_rng(1)
    chances = np.array([chance_if_steady([[readings(rng, 0.0)]], 1.0) for _ in range(400)])
    assert stats.binomtest(int(np.sum(chances < 0.1)), 400, 0.09).pvalue > 0.01
    assert chance_if_steady([[readings(rng, 0.5 * PLACES)]], 1.0) < 1e-6


@pytest.mark.parametrize("law", [lambda x: 1.4 * x, lambda x: 0.5 * np.sin(9 * x)], ids=["line", "humps"])
def test_the_error_of_a_profile_covers_the_truth(law):
    rng, pulls = np.random.default_rng(2), []
    for _ in range(60):
        fit = smooth([readings(rng, law(PLACES))], 1.0, 30, is_steady=False)
        error = np.hypot(np.linalg.norm(fit.deviations[:, :NODES], axis=0), fit.smoothing)
        pulls.append((fit.profile - law(np.linspace(0, 1, NODES))) / error)
    assert 0.6 < np.mean(np.abs(pulls) < 1) < 0.85


def test_a_second_speed_measures_the_drift():
    rng = np.random.default_rng(3)
    slow, fast = (readings(rng, speed, speed, 300) for speed in (0.08, 0.16))
    alone, both = (smooth(runs, 1.0, 300, is_steady=True) for runs in ([slow], [slow, fast]))
    assert both.speed[0] < alone.speed[0] / 2
    assert abs(both.profile[0]) < 2 * both.speed[0] < alone.profile[0]
