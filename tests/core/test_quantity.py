import numpy as np
import pytest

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
        (Quantity(2.264e-4, 3.1e-6, 1.2e-5, "N²"), "(2.26 ± 0.03 ± 0.12 syst)e-4 N²"),
        (Quantity(0.05, 0.0), "0.05"),
    ],
)
def test_text_follows_the_error(quantity, text):
    assert str(quantity) == text
