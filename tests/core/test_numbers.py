import pint
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from depinfit import Quantity
from depinfit.core.numbers import amount, prefixed
from depinfit.core.summary import encodable

UNITS = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("quantity", "text"),
    [
        (Quantity(8.134e-3, 1.4e-4, 3e-4, "s"), "8.13 ± 0.14 (stat) ± 0.30 (syst) ms"),
        (Quantity(-0.3235, 0.012, 0, "N²/mm"), "−0.324 ± 0.012 N²/mm"),
        (Quantity(1.64e-4, 3e-6, 0, "N²"), "164.0 ± 3.0 mN²"),
        (Quantity(1.64e-14, 3e-16, 0, "counts"), "(1.640 ± 0.030) × 10⁻¹⁴ counts"),
        (Quantity(0.002, 1e-4, 0, "min"), "0.00200 ± 0.00010 min"),
        (Quantity(5432.1, 210, 0, "s"), "5430 ± 210 s"),
        (Quantity(0.05, 0, 0, "s"), "50 ms"),
    ],
)
def test_quantities_read_as_in_a_paper(quantity, text):
    assert repr(quantity) == text


@settings(derandomize=True, deadline=None, phases=[Phase.generate], max_examples=60)
@given(st.floats(-14, 9), st.sampled_from(["s", "ms", "um", "cm", "mm/s", "N²/mm", "kN²", "µm³", "Hz", "mV"]))
def test_a_prefix_never_changes_the_amount(power, unit):
    gain, shown = prefixed(10**power, unit)
    assert gain == pytest.approx(UNITS.Quantity(1, unit).to(shown).magnitude)


def test_powers_of_ten_survive_a_legacy_code_page():
    assert encodable(amount(2e-12, "x"), "ascii") == "2 x 10^-12 x"
