import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders.sources import read_table


def test_groups_units_and_the_nearest_step(tmp_path, channels, x):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.attrs["sample_rate"] = 10
        for name in ("Test 1/force", "Test 1/own", "Test 2/deep/force", "Test 3/force", "Test 4/time_ms"):
            root[name] = x
        root["Test 1/force"].attrs["unit"] = np.bytes_("µN".encode("latin-1"))
        root["Test 1/own"].attrs["dt"] = [0.25]
        root["Test 2/dt"] = 2
        root["Test 2/dt"].attrs["units"] = "ms"
        root["Test 3"].attrs.update(dt=1, fs=50)
        root["Test 2/loop"] = root["/"]
        root["note"] = "dry"
    found = channels(tmp_path / "a.h5")
    assert {name: (channel.unit, channel.step) for name, channel in found.items()} == {
        "Test 1/force": ("µN", 0.1),
        "Test 1/own": (None, 0.25),
        "Test 2/deep/force": (None, 0.002),
        "Test 3/force": (None, None),
        "Test 4/time": ("ms", 0.1),
    }
    assert_array_equal(found["Test 2/deep/force"].series.values(), x)
    assert read_table(tmp_path / "a.h5").metadata["note"] == "dry"


def test_tables_and_matrices(tmp_path, channels, x):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["rows"] = np.rec.fromarrays([np.full(x.size, b"a"), x], names="tag,f")
        root["scope"] = np.array([x, 2 * x], ">f8")
        root["image"] = np.ones((3, 3, 3))
    found = channels(tmp_path / "a.h5")
    assert list(found) == ["rows/f", "scope[0]", "scope[1]"]
    assert_array_equal(found["rows/f"].series.values(), x)
    assert_array_equal(found["scope[1]"].series.values(), 2 * x)


def test_nothing_outside_the_file_is_read(tmp_path, x):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as root:
        root["g/f"] = x
    x.tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["linked"] = h5py.ExternalLink(other, "g")
        root["through"] = h5py.SoftLink("/linked/f")
        root.create_dataset("stored", x.shape, x.dtype, external=str(tmp_path / "other.bin"))
        layout = h5py.VirtualLayout(x.shape, x.dtype)
        layout[:] = h5py.VirtualSource(other, "g/f", x.shape)
        root.create_virtual_dataset("virtual", layout)
    with h5py.File(tmp_path / "a.h5") as root:
        for name in ("linked/f", "through", "stored", "virtual"):
            assert_array_equal(root[name], x)
    with pytest.raises(
        InputError, match=r"no series.*'linked'.*another file.*'stored'.*'through'.*'virtual'"
    ):
        read_table(tmp_path / "a.h5")


def test_unwritten_samples_do_not_pass_for_zeros(tmp_path, x):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.create_dataset("never", (100,), "f8")
        root.create_dataset("half", (200,), "f8", chunks=(50,))[:100] = x
        root.create_dataset("whole", data=x, chunks=(30,))
    table = read_table(tmp_path / "a.h5")
    half, whole = table.channels
    assert table.skipped == ("never",)
    assert "2 of the 4 chunks" in half.notes[0].message
    assert not whole.notes


@pytest.mark.parametrize(
    ("shape", "message"), [((10**13,), "2000 times its size"), ((200_000, 200_001), "100000")]
)
def test_a_small_file_that_claims_a_vast_array_is_refused(tmp_path, shape, message):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.create_dataset("f", shape, "f8", chunks=(10,) * len(shape))[(0,) * len(shape)] = 1
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.h5")


def test_the_fill_value_and_the_valid_range_make_gaps(tmp_path, channels, x):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.create_dataset("filled", (150,), "f8", fillvalue=-9999)[:100] = x
        root.create_dataset("ranged", data=np.r_[x, [-999] * 50]).attrs["valid_min"] = -100.0
        root.create_dataset("remarked", data=x).attrs["scale_factor"] = "10 N/V"
    found = [channel.series.values() for channel in channels(tmp_path / "a.h5").values()]
    assert_array_equal(found, [np.r_[x, [np.nan] * 50]] * 2)
