import numpy as np
import pytest

from depinfit.core.series import ArraySeries
from depinfit.estimators.variogram.block_sums import block_sums
from depinfit.estimators.variogram.pair_sums import increment_sums, lag_products


def direct_variogram(sweeps, lag):
    steps = np.concatenate([x[lag:] - x[:-lag] for x in sweeps if len(x) > lag])
    return np.nanmean(steps**2) / 2


@pytest.mark.parametrize("n", [5, 1000, 65_536, 65_540, 200_001])
def test_lag_products_equal_direct_sums(n):
    x = np.random.default_rng(n).normal(size=n)
    expected = [x[k:] @ x[: max(n - k, 0)] for k in range(41)]
    assert lag_products(x, 40) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("gaps", [False, True])
def test_adjacent_pieces_add_up_to_the_whole(gaps):
    x = np.random.default_rng(0).normal(size=900).cumsum()
    if gaps:
        x[[3, 400, 401, 402, 510]] = np.nan
    whole, first, second = (
        increment_sums(part, n, 50, gaps) for part, n in [(x, 900), (x[:550], 500), (x[500:], 400)]
    )
    assert first[0] + second[0] == pytest.approx(whole[0])
    assert np.array_equal(first[1] + second[1], whole[1])


def test_no_pair_joins_two_sweeps_or_closes_a_gap():
    rng = np.random.default_rng(1)
    sweeps = [rng.normal(size=n).cumsum() + 1e6 * i for i, n in enumerate([9000, 150_000, 20, 70_000])]
    sweeps[1][5000:5700] = np.nan
    sweeps[3][rng.integers(0, 70_000, 300)] = np.nan
    sums = block_sums([ArraySeries(x) for x in sweeps])
    for lag in (1, 2, 19, 700, 2048):
        assert sums.variogram()[0, lag] == pytest.approx(direct_variogram(sweeps, lag), rel=1e-7)
    deviations = np.concatenate([x - np.nanmean(x) for x in sweeps])
    assert sums.variance()[0] == pytest.approx(np.nanmean(deviations**2))


@pytest.mark.parametrize("integrate", [False, True])
def test_long_lags_from_thinned_samples_match_direct_sums(integrate):
    terms = np.random.default_rng(2).normal(size=400_000)
    sums = block_sums([ArraySeries(terms if integrate else terms.cumsum())], integrate=integrate)
    assert sums.lags[-1] > 190_000
    for index in np.searchsorted(sums.lags, [100, 3000, 60_000, 100_000]):
        assert sums.variogram()[0, index] == pytest.approx(
            direct_variogram([terms.cumsum()], sums.lags[index]), rel=0.02
        )
