import itertools

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import savemat

from depinfit import InputError
from depinfit.loaders.sources import read_table


def save_v73(path, variables):
    """The layout of MATLAB's save -v7.3, for the objects that savemat takes."""
    counter = itertools.count()

    def references(group, name, items):
        store = group.file.require_group("#refs#")
        found = [[write(store, str(next(counter)), item).ref] for item in items]
        return group.create_dataset(name, data=found, dtype=h5py.ref_dtype)

    def write(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, field in value.items():
                write(item, key, field)
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])), "char"
        elif np.asarray(value).dtype.names:
            item, kind = group.create_group(name), "struct"
            for key in value.dtype.names:
                references(item, key, value[key])
        elif np.asarray(value).dtype == object:
            item, kind = references(group, name, value), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in variables.items():
            write(root, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_both_versions_give_the_same_names(tmp_path, channels, x, save):
    variables = {
        "run": {"data": np.c_[x, 2 * x], "Fs": 500.0, "who": "nobody"},
        "cells": np.array([3 * x, {"f": 4 * x[:70]}], object),
        "sweeps": np.array([(5 * x, 0.1), (6 * x, 0.2)], [("f", object), ("dt", object)]),
        "square": np.array([[1.0, 2], [3, 4]]),
    }
    save(tmp_path / "a.mat", variables)
    found = {name: (c.series.values(), c.step) for name, c in channels(tmp_path / "a.mat").items()}
    expected = {
        "run.data[0]": (x, 0.002),
        "run.data[1]": (2 * x, 0.002),
        "cells{1}": (3 * x, None),
        "cells{2}.f": (4 * x[:70], None),
        "sweeps{1}.f": (5 * x, 0.1),
        "sweeps{2}.f": (6 * x, 0.2),
        "square[0]": ([1, 3], None),
        "square[1]": ([2, 4], None),
    }
    np.testing.assert_equal(found, expected)
    assert read_table(tmp_path / "a.mat").metadata["run.who"] == "nobody"


def test_an_object_is_refused_with_the_reason(tmp_path, x):
    save_v73(tmp_path / "a.mat", {"results": x})
    with h5py.File(tmp_path / "a.mat", "r+") as root:
        root["results"].attrs["MATLAB_class"] = np.bytes_("table")
    with pytest.raises(InputError, match=r"'results'.*MATLAB object.*plain vectors"):
        read_table(tmp_path / "a.mat")


def test_a_cell_that_holds_itself_is_refused(tmp_path, x):
    save_v73(tmp_path / "a.mat", {"cells": np.array([x, "a"], object)})
    with h5py.File(tmp_path / "a.mat", "r+") as root:
        root["cells"][0, 0] = root["cells"].ref
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path / "a.mat")


def test_what_is_no_series_is_listed(tmp_path, x):
    savemat(tmp_path / "a.mat", {"f": x, "z": 1j * x, "s": sparse.csc_array(np.eye(3)), "none": []})
    table = read_table(tmp_path / "a.mat")
    assert table.skipped == ("z", "s", "none")
    assert_array_equal(table.channels[0].series.values(), x)


@pytest.mark.parametrize(("offset", "value"), [(145, 8), (176, 0), (176, 200), (177, 200)])
def test_damaged_tags_that_crash_scipy_are_refused(tmp_path, x, offset, value):
    savemat(tmp_path / "a.mat", {"f": x, "g": x})
    with (tmp_path / "a.mat").open("r+b") as file:
        file.seek(offset)
        file.write(bytes([value]))
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path / "a.mat")
