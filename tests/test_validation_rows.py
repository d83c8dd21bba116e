"""The verdicts of the validation table, and that every kind of row can fail."""

import math

import numpy as np
import pytest
from click.testing import CliRunner

from depinfit import Quantity
from synthetic.campaign import cli
from synthetic.campaign.bench import HEADER, PIN, Row

KNOWN = {"reason": "the grid", "expected": (110.0, 120.0), "basis": PIN}


@pytest.mark.parametrize(
    ("ours", "options", "verdict"),
    [
        (Quantity(101.9, 1), {}, "agrees"),
        (Quantity(97.9, 1), {}, "differs, by under 4σ"),
        (Quantity(103.9, 1), {}, "differs, by under 4σ"),
        (Quantity(104.1, 1), {}, "FAILS"),
        (Quantity(95.9, 1), {}, "FAILS"),
        (Quantity(100.1, 0.01), {}, "FAILS"),
        (Quantity(109, 3, 4), {}, "agrees"),
        (Quantity(109, 3), {"paper_error": 4}, "agrees"),
        (Quantity(121, 3), {"paper_error": 4}, "FAILS"),
        (Quantity(100.1, 0.1), {"tolerance": 0.01, "basis": PIN}, "agrees"),
        (Quantity(99.1, 0.1), {"tolerance": 0.01, "basis": PIN}, "within 1%"),
        (Quantity(98.9, 0.1), {"tolerance": 0.01, "basis": PIN}, "FAILS"),
        (Quantity(103, 1), {"tolerance": 0.01, "basis": PIN}, "differs, by under 4σ"),
        (Quantity(115, 1), KNOWN, "differs: the grid"),
        (Quantity(106.1, 1), KNOWN, "differs: the grid"),
        (Quantity(123.9, 1), KNOWN, "differs: the grid"),
        (Quantity(105.9, 1), KNOWN, "FAILS"),
        (Quantity(124.1, 1), KNOWN, "FAILS"),
        (Quantity(115, 1, 10), KNOWN, "agrees"),
        # Neither a systematic error nor a match with the paper excuses leaving the range.
        (Quantity(125, 1, 20), KNOWN, "FAILS"),
        (Quantity(100, 1), KNOWN, "FAILS"),
    ],
)
def test_verdicts(ours, options, verdict):
    row = Row("x", 100.0, ours, **options)
    assert (row.verdict, row.failed) == (verdict, verdict == "FAILS")


@pytest.mark.parametrize(("value", "verdict"), [(-0.002, "within 0.3%"), (0.004, "FAILS")])
def test_a_tolerance_about_zero_is_a_share_of_one(value, verdict):
    assert Row("x", 0.0, Quantity(value, 1e-4), tolerance=0.003, basis=PIN).verdict == verdict


@pytest.mark.parametrize("options", [{}, {"tolerance": 0.2, "basis": "a bound"}, KNOWN])
@pytest.mark.parametrize(("value", "error"), [(math.nan, 1), (115, math.nan), (115, math.inf), (115, 0)])
def test_an_unusable_number_fails(value, error, options):
    assert Row("x", 100.0, Quantity(value, error), **options).failed


@pytest.mark.parametrize(
    "options",
    [
        {"reason": "the grid"},
        {**KNOWN, "basis": ""},
        {"tolerance": 0.01},
        {"expected": (110, 120)},
        {**KNOWN, "tolerance": 0.01},
        {**KNOWN, "expected": (110, math.inf)},
        {**KNOWN, "expected": (120, 110)},
    ],
)
def test_a_reason_needs_one_finite_range_with_a_basis(options):
    with pytest.raises(ValueError, match="expected range"):
        Row("x", 100.0, Quantity(115, 1), **options)


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ({}, "| x | 100 | 115.0 ± 3.0 | +5.0σ | paper | FAILS |"),
        (
            {"tolerance": 0.2, "basis": "a bound"},
            "| x | 100 | 115.0 ± 3.0 | +5.0σ | paper ± 20% (a bound) | within 20% |",
        ),
        (
            {**KNOWN, "paper_error": 4},
            "| x | 100 ± 4 | 115.0 ± 3.0 | +3.0σ | 110 to 120 (regression pin) | differs: the grid |",
        ),
    ],
)
def test_a_line_states_what_the_row_is_held_to(options, line):
    assert Row("x", 100.0, Quantity(115, 3), **options).markdown() == line


@pytest.mark.parametrize(("value", "status"), [(115, 0), (130, 1)])
def test_one_failing_row_fails_the_run(tmp_path, monkeypatch, value, status):
    # A NumPy value makes `failed` a NumPy boolean, which as an exit status would always be 1.
    rows = [Row("x", 100.0, Quantity(value, 1), **KNOWN), Row("y", 100.0, Quantity(np.float64(100), 1))]
    monkeypatch.setattr(cli, "PARTS", {"shape": lambda bench: rows})
    result = CliRunner().invoke(cli.main, ["shape", "--out", str(tmp_path)], catch_exceptions=False)
    assert result.exit_code == status
    table = (tmp_path / "table-quick-shape.md").read_text(encoding="utf-8")
    assert table == result.stdout == "\n".join([HEADER, *(row.markdown() for row in rows), ""])
