import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from depinfit import InputError
from depinfit.loaders.sources import read_table


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("arrange", [np.asarray, np.transpose, lambda matrix: matrix[:, None, :]])
def test_matrices(tmp_path, channels, x, order, arrange):
    np.save(tmp_path / "a.npy", np.array(arrange(np.c_[x, 2 * x, 3 * x]), ">f8", order=order))
    found = channels(tmp_path / "a.npy")
    assert list(found) == ["0", "1", "2"]
    assert_array_equal(found["1"].series.values(), 2 * x)


def test_fields_of_every_kind(tmp_path, channels, x):
    table = np.zeros(x.size, [("tag", "U3"), ("when", "M8[ns]"), ("Δf (N)", "f8"), ("xy", "i2", 2)])
    table["when"] = np.datetime64("2024-01-01") + np.arange(x.size) * np.timedelta64(7, "ns")
    table["when"][0], table["Δf (N)"], table["xy"][:, 1] = "NaT", x, np.arange(x.size)
    with pytest.warns(UserWarning, match="format 3.0"):
        np.save(tmp_path / "a.npy", table)
    found = channels(tmp_path / "a.npy")
    assert list(found) == ["when", "Δf", "xy[0]", "xy[1]"]
    assert (found["when"].clock, found["when"].unit, found["Δf"].unit, found["Δf"].index) == (
        True,
        "s",
        "N",
        2,
    )
    assert_allclose(found["when"].series.values(), [np.nan, *(7e-9 * np.arange(99))], rtol=1e-12)
    assert_array_equal(found["Δf"].series.values(), x)
    assert_array_equal(found["xy[1]"].series.values(), np.arange(x.size))


def test_appended_arrays_are_not_dropped(tmp_path, x):
    with (tmp_path / "a.npy").open("wb") as file:
        np.save(file, x)
        np.save(file, x)
    with pytest.raises(InputError, match="appended"):
        read_table(tmp_path / "a.npy")


class Witness:
    """Leaves a file behind when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path, x):
    objects = np.array([Witness(tmp_path / "unpickled")] * 2)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "only.npz", objects=objects)
    np.savez(tmp_path / "both.npz", objects=objects, f=x)
    for name in ("a.npy", "only.npz"):
        with pytest.raises(InputError, match="pickled"):
            read_table(tmp_path / name)
    assert read_table(tmp_path / "both.npz").skipped == ("objects",)
    assert not (tmp_path / "unpickled").exists()
    np.load(tmp_path / "a.npy", allow_pickle=True)
    assert (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("array", "reason"),
    [(np.ones((3, 4, 5)), "3 dimensions"), (np.ones(0), "empty"), (np.ones(5, complex), "real")],
)
def test_arrays_that_hold_no_series(tmp_path, array, reason):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=f"the array.*{reason}"):
        read_table(tmp_path / "a.npy")
