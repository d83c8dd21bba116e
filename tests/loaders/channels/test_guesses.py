import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

X, Y = np.random.default_rng(0).normal(5, 1, (2, 200))
INDEX = np.arange(200)
T = 3 + 0.25 * INDEX


def force(columns, **options):
    return load(pd.DataFrame(columns), signal="force", **options)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 0, 2)])
@pytest.mark.parametrize("times", [T, np.floor(T), T + 100 * (INDEX > 120)])
def test_time_is_found_by_its_rise_in_any_column(order, times):
    record = load(np.c_[INDEX, times, X][:, order], signal="force")
    assert record.step == pytest.approx(0.25)
    assert_array_equal(record.values()[:100], X[:100])


@pytest.mark.parametrize("other", [{"k": INDEX}, {"k": INDEX + 1}, {"Sample": 4 * INDEX}, {"bias (V)": T}])
def test_a_counter_or_a_ramp_is_not_time(other):
    with pytest.raises(InputError, match="no sampling step"):
        force({**other, "f": X}, column="f")


def test_a_counter_is_time_if_it_is_called_so():
    assert force({"t": INDEX, "f": X}).step == 1
    assert force({"k": INDEX, "f": X}, time="k").step == 1


def test_two_even_rises_are_asked_about():
    with pytest.raises(InputError, match=r"could be the time: 0: 'a', 1: 'b'"):
        force({"a": T, "b": 2 * T, "f": X}, column="f")


def test_a_stepping_position_is_the_signal_and_not_the_time():
    position = np.cumsum(np.where(X > 6, X, 0))
    assert_array_equal(load(np.c_[position, T], signal="position").values(), position)


@pytest.mark.parametrize(
    ("label", "w"), [("w", T**2), ("Crosshead (mm)", T**2), ("x (mm)", T), ("Strain", T)]
)
def test_the_drive_is_found_where_there_is_no_time(label, w):
    assert force({label: w, "f": X}).axis == "drive"
    assert not force({"t": T, label: w, "f": X}, column="f").sweeps[0].companions


@pytest.mark.parametrize("others", [{"Position (mm)": T**2}, {"w": T**2, "stroke": T**3}])
def test_a_doubtful_drive_is_not_guessed(others):
    with pytest.raises(InputError, match="--drive"):
        force({**others, "f": X}, column="f")


@pytest.mark.parametrize("mark", ["/", "."])
def test_the_time_beside_the_signal_is_taken(mark):
    columns = {"a/time": T, "a/force": X, "b/time": 2 * T, "b/force": Y, "b/gauge": X, "c/force": Y}
    columns = {name.replace("/", mark): values for name, values in columns.items()}
    assert force(columns, column=f"a{mark}force").step == 0.25
    assert force(columns, column=f"b{mark}force", time="time").step == 0.5
    assert force(columns, column="gauge").step == 0.5
    with pytest.raises(InputError, match="no sampling step"):
        force(columns, column=f"c{mark}force")
    with pytest.raises(InputError, match="fits several"):
        force(columns, column="force")


def test_each_of_several_channels_follows_its_own_time():
    table = pd.DataFrame(np.c_[T, X, 2 * T, Y], columns=["Time", "a", "Time", "b"])
    assert [load(table, signal="force", column=name).step for name in "ab"] == [0.25, 0.5]


def test_a_hash_marks_an_index():
    assert_array_equal(force({"1": X, "0": Y}, column="#1", dt=1).values(), Y)
