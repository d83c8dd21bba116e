import struct
import wave

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from depinfit import InputError
from depinfit.loaders.sources import read_table


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_counts_over_the_full_range(tmp_path, channels, bits):
    low = 0 if bits == 8 else -(2 ** (bits - 1))
    counts = np.random.default_rng(bits).integers(low, low + 2**bits, size=(33, 3))
    counts[0, :2] = low, low + 2**bits - 1
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((3, bits // 8, 8000, 0, "NONE", ""))
        file.writeframes(
            b"".join(n.to_bytes(bits // 8, "little", signed=bits > 8) for n in counts.ravel().tolist())
        )
    found = channels(tmp_path / "a.wav")
    assert_array_equal([channel.series.values() for channel in found.values()], counts.T)
    assert found["2"].step == 1 / 8000


def test_floats_with_tags_after_them(tmp_path, channels, x):
    wavfile.write(tmp_path / "a.wav", 8000, x.astype("f4"))
    content = (tmp_path / "a.wav").read_bytes()[8:] + b"LIST\4\0\0\0INFO"
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(content)) + content)
    assert_array_equal(channels(tmp_path / "a.wav")["0"].series.values(), x.astype("f4"))


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [(40, 100, "not closed"), (20, 0x10007, "compressed")],
)
def test_headers_that_would_mislead(tmp_path, offset, value, message):
    wavfile.write(tmp_path / "a.wav", 8000, np.arange(100, dtype="i2"))
    with (tmp_path / "a.wav").open("r+b") as file:
        file.seek(offset)
        file.write(struct.pack("<I", value))
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.wav")


def chunks(samples, width, bits, size, order="<"):
    """The extensible format chunk of one channel, and the data chunk."""
    description = struct.pack(
        f"{order}HHIIHHHHII", 0xFFFE, 1, 8000, 8000 * width, width, 8 * width, 22, bits, 4, 1
    )
    ends = "little" if order == "<" else "big"
    data = b"".join(n.to_bytes(width, ends, signed=True) for n in samples.tolist())
    size = struct.pack(f"{order}I", len(data) if size is None else size)
    return b"fmt " + struct.pack(f"{order}I", 40) + description.ljust(40, b"\0") + b"data" + size + data


@pytest.mark.parametrize(
    ("head", "width", "bits", "gain", "size", "codes"),
    [
        (b"RIFF\0\0\0\0WAVE", 4, 24, 256, None, []),
        (b"RIFF\0\0\0\0WAVE", 4, 24, 1, None, []),
        (b"RIFX\0\0\0\0WAVE", 3, 20, 16, None, []),
        (b"RIFF\0\0\0\0WAVE", 2, 16, 1, 0, ["truncated"]),
        (b"RIFF\xff\xff\xff\xffWAVE", 3, 24, 1, 2**32 - 1, ["truncated"]),
        (
            b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, 0, 200, 100, 0),
            2,
            16,
            1,
            2**32 - 1,
            [],
        ),
    ],
    ids=["valid bits", "at the low end", "big-endian", "size 0", "streamed", "RF64"],
)
def test_valid_bits_and_sizes(tmp_path, channels, head, width, bits, gain, size, codes):
    counts = np.random.default_rng(3).integers(-1000, 1000, 100)
    order = ">" if head.startswith(b"RIFX") else "<"
    (tmp_path / "a.wav").write_bytes(head + chunks(gain * counts, width, bits, size, order))
    (channel,) = channels(tmp_path / "a.wav").values()
    assert_array_equal(channel.series.values(), counts)
    assert [note.code for note in channel.notes] == codes
