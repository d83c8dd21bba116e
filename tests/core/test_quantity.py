import numpy as np
import pytest

import depinfit as dpf
from depinfit import Quantity, derive
from depinfit.core.jackknife import ratio_rows


def mean_of(values, systematic=0.0):
    return Quantity.from_rows(ratio_rows(values, np.ones(len(values))), systematic=systematic)


def test_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(0).normal(size=40)
    assert mean_of(values).error == pytest.approx(values.std(ddof=1) / np.sqrt(40))


def test_derived_errors_keep_correlations():
    values = np.random.default_rng(0).normal(5, 1, size=40)
    a, b = mean_of(values, 0.3), mean_of(2 * values, 0.4)
    difference = derive(lambda a, b: b - 2 * a, a, b)
    assert difference.error == pytest.approx(0, abs=1e-12)
    assert difference.systematic == pytest.approx(np.hypot(0.6, 0.4))


@pytest.mark.parametrize(
    ("quantity", "text"),
    [
        (Quantity(14.083, 0.27, unit="s"), "14.08 ± 0.27 s"),
        (Quantity(2.264e-4, 3.1e-6, 1.2e-5, "N²"), "226 ± 3 (stat) ± 12 (syst) mN²"),
        (Quantity(0.05, 0.0), "0.05"),
    ],
)
def test_text_follows_the_error(quantity, text):
    assert str(quantity) == text


def of_record(name, values):
    return Quantity.from_rows(ratio_rows(values, np.ones(len(values))), origin=name)


@pytest.mark.parametrize("counts", [(32, 32), (8, 64)])
def test_records_are_independent_and_stay_so_in_later_formulas(counts):
    rng = np.random.default_rng(1)
    a, b = (of_record(name, rng.normal(5, 1, count)) for name, count in zip("ab", counts, strict=True))
    total = derive(np.add, a, b)
    assert total.error == pytest.approx(np.hypot(a.error, b.error))
    assert derive(np.subtract, total, b).error == pytest.approx(a.error)


def test_one_record_in_other_blocks_is_still_itself():
    values = np.random.default_rng(2).normal(5, 1, 16)
    fine, coarse = of_record("a", np.repeat(values, 4)), of_record("a", values)
    assert derive(np.subtract, coarse, fine).error == pytest.approx(coarse.error - fine.error)


def test_a_plain_value_is_a_measurement_of_its_own():
    a, b = Quantity(2.0, 0.3), Quantity(2.0, 0.3)
    assert derive(np.subtract, a, b).error == pytest.approx(0.3 * np.sqrt(2))
    assert derive(np.subtract, a, a).error == 0
    assert derive(np.square, Quantity(3.0, 0.0, 0.1)).systematic == pytest.approx(0.6, rel=1e-3)


def test_unnamed_replicates_join_the_one_record_that_fits():
    values = np.random.default_rng(3).normal(5, 1, 16)
    a, b = of_record("a", values), of_record("b", values[::-1])
    assert derive(np.subtract, a, mean_of(values)).error == 0
    with pytest.raises(dpf.InputError, match="origin="):
        derive(lambda a, b, c: a + b + c, a, b, mean_of(values))


@pytest.mark.parametrize("lengths", [(2000, 2000), (300, 4000)])
def test_the_ratio_of_tau_from_two_records(lengths, tmp_path):
    records = [dpf.simulate.folded_record(length=length, seed=seed) for seed, length in enumerate(lengths)]
    first, second = (dpf.analyze(record) for record in records)
    ratio = derive(np.divide, first.tau, second.tau)
    independent = np.hypot(*(result.tau.error / result.tau.value for result in (first, second)))
    assert ratio.error / ratio.value == pytest.approx(independent, rel=0.01)
    # The same record is recognised after it was saved, and when it is analysed anew.
    first.save(tmp_path / "first.nc")
    again = dpf.analyze(records[0], trend="linear").tau
    assert derive(np.divide, dpf.open_result(tmp_path / "first.nc").tau, again).error < 0.05 * ratio.error
