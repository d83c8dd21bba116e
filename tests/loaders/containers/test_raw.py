import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.sources import read_table


@pytest.mark.parametrize(
    ("dtype", "stored"), [("int16", "<i2"), (">float32", ">f4"), ("|u1", "u1"), (">i4", ">i4")]
)
def test_interleaved_channels_after_a_header(tmp_path, channels, dtype, stored):
    counts = np.arange(240).reshape(-1, 3)
    (tmp_path / "a.bin").write_bytes(b"\x80\x02abc" + counts.astype(stored).tobytes())
    found = channels(tmp_path / "a.bin", dtype=dtype, n_channels=3, skip_bytes=5)
    assert_array_equal([channel.series.values() for channel in found.values()], counts.T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "raw"}, "does not state its type"),
        ({"n_channels": 2}, "does not state its type"),
        ({"dtype": "float"}, "with its width"),
        ({"dtype": "O"}, "real type"),
        ({"dtype": "int24"}, "real type"),
        ({"dtype": "f8", "skip_bytes": 800}, "cut short"),
        ({"dtype": "f8", "delimiter": ","}, "does not apply"),
    ],
)
def test_refusals(tmp_path, x, options, message):
    x.tofile(tmp_path / "a.bin")
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.bin", ReadOptions(**options))


def test_text_is_read_as_bytes_only_on_demand(tmp_path):
    (tmp_path / "a.dat").write_bytes(b"1\n2\n3\n")
    with pytest.raises(InputError, match="dtype"):
        read_table(tmp_path / "a.dat", ReadOptions(dtype="uint8"))
    (channel,) = read_table(tmp_path / "a.dat", ReadOptions(format="raw", dtype="uint8")).channels
    assert_array_equal(channel.series.values(), list(b"1\n2\n3\n"))


def test_a_last_row_cut_short_is_left_out_with_a_warning(tmp_path, channels, x):
    x.tofile(tmp_path / "a.bin")
    first = channels(tmp_path / "a.bin", dtype="f8", n_channels=3)["0"]
    assert_array_equal(first.series.values(), x[:99:3])
    assert [(note.code, "--n-channels" in note.message) for note in first.notes] == [("truncated", True)]
