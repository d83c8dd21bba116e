"""Units and numbers as people write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import depinfit as dpf

VALUES = np.round(1500 * np.sin(np.arange(200) / 9) + 300, 1)


def load(heading, kind, **options):
    return dpf.load(pd.DataFrame({heading: VALUES}), signal=kind, dt=0.1, **options)


@pytest.mark.parametrize(
    ("heading", "right", "wrong"),
    [
        ("Speed (µm/min)", "velocity", "force"),
        ("v [m s-1]", "velocity", "position"),
        ("Load (kN)", "force", "position"),
        ("Force_gf", "force", "velocity"),
        ("Travel (mm)", "position", "velocity"),
    ],
)
def test_a_unit_of_another_kind_of_signal_is_refused(heading, right, wrong):
    with pytest.raises(dpf.InputError, match=f"Give signal='{right}'"):
        load(heading, wrong)
    assert load(heading, right).signal == right
    assert load(heading, wrong, unit="a.u.").signal == wrong


@pytest.mark.parametrize(
    ("unit", "newtons"),
    [("gr", 9.80665e-3), ("GMS", 9.80665e-3), ("kp", 9.80665), ("PN", 1e-12), ("ΜN", 1e-6)],
)
def test_a_load_has_the_unit_that_a_lab_means(unit, newtons):
    assert load(f"Load ({unit})", "force", v="1 mm/s", m2="1 N/mm").m2 == pytest.approx(1 / newtons)


@pytest.mark.parametrize("marks", [",.", ".,"])
@pytest.mark.parametrize("negative", ["-{}", "({})"])
def test_whole_numbers_are_read_among_grouped_and_bracketed_ones(tmp_path, marks, negative):
    values = np.where(np.arange(200) % 40 == 7, VALUES // 1, VALUES // 1 + 0.5)
    sizes = [f"{abs(value):,g}".translate(str.maketrans(",.", marks)) for value in values]
    cells = [negative.format(size) if value < 0 else size for size, value in zip(sizes, values, strict=True)]
    table = pd.DataFrame({"Time (s)": np.arange(200), "Load (N)": cells})
    table.to_excel(tmp_path / "run.xlsx", index=False)
    table.to_csv(tmp_path / "run.csv", index=False, sep=";")
    for path in tmp_path.iterdir():
        assert_allclose(dpf.load(path, signal="force").values(), values)


@pytest.mark.parametrize("negative", ["({})", "{}-"])
def test_a_column_of_negative_numbers_as_accounts_write_them(tmp_path, negative):
    rows = "".join(f"ok;{negative.format(f'{value + 2000:.1f}')}\n" for value in VALUES)
    (tmp_path / "run.csv").write_text(f"NOTE;LOAD (N)\n{rows}")
    assert_allclose(
        dpf.load(tmp_path / "run.csv", signal="force", column="Load", dt=1).values(), -VALUES - 2000
    )


def test_a_count_that_passes_a_thousand_is_not_read_as_a_fraction(tmp_path):
    rows = "".join(f"{20 * row:,};{str(value).replace('.', ',')}\n" for row, value in enumerate(VALUES))
    (tmp_path / "run.csv").write_text(f"Time (ms);Load (N)\n{rows}")
    with pytest.raises(dpf.InputError, match="could be a decimal fraction or 1000"):
        dpf.load(tmp_path / "run.csv", signal="force")


def test_words_may_be_padded_with_zero_bytes(tmp_path):
    (tmp_path / "run.csv").write_text("State,Load\n" + "".join(f"run\0\0,{value}\n" for value in VALUES))
    assert_allclose(dpf.load(tmp_path / "run.csv", signal="force", dt=1).values(), VALUES)
