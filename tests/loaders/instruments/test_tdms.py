import pickle
import struct

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from numpy.testing import assert_allclose, assert_array_equal

from depinfit import InputError
from depinfit.loaders import checks, load
from depinfit.loaders.sources import read_table

LINEAR = {
    "NI_Number_Of_Scales": 1,
    "NI_Scale[0]_Scale_Type": "Linear",
    "NI_Scale[0]_Linear_Slope": 0.5,
    "NI_Scale[0]_Linear_Y_Intercept": 3.0,
}


def write(path, segments, **options):
    with TdmsWriter(str(path), **options) as writer:
        for segment in segments:
            writer.write_segment(segment)


def segment(indexes, data, flags=0, order="<"):
    """A segment in the layouts that npTDMS reads but does not write. No `indexes` repeats the last ones."""
    metadata = struct.pack(f"{order}I", len(indexes)) if indexes else b""
    for name, index in indexes.items():
        path = f"/'g'/'{name}'".encode()
        metadata += struct.pack(f"{order}I", len(path)) + path + index + bytes(4)
    flags |= 8 | (6 if indexes else 0) | (64 if order == ">" else 0)
    sizes = struct.pack(f"{order}IQQ", 4713, len(metadata) + len(data), len(metadata))
    return b"TDSm" + struct.pack("<I", flags) + sizes + metadata + data


def assert_reads_as_nptdms_does(path, found):
    for channel in TdmsFile.read(path)["g"].channels():
        series = found[channel.name].series
        assert len(series) == len(channel) > 10
        for start, stop in np.sort(
            np.random.default_rng(0).integers(len(channel) + 1, size=(30, 2))
        ).tolist():
            assert_array_equal(series.part(start, stop).values(), channel[start:stop])
        assert_array_equal(series.values(), channel[:])


def test_scaled_channels_among_text_and_dates(tmp_path, channels):
    counts = np.arange(100, dtype="i2")
    dates = np.datetime64("2024-01-01", "us") + counts * np.timedelta64(250, "ms")
    waveform = {**LINEAR, "unit_string": "N", "wf_increment": 0.25}
    write(
        tmp_path / "a.tdms",
        (
            [
                ChannelObject("one", "log", ["a" * piece.size, "b"]),
                ChannelObject("one", "f", piece, waveform),
                ChannelObject("one", "when", dates[piece]),
                ChannelObject("two", "f", piece, {"wf_increment": 5.0, "wf_xunit_string": "Hz"}),
                ChannelObject("two", "odd", piece, {**LINEAR, "NI_Scale[0]_Scale_Type": "Unheard of"}),
            ]
            for piece in np.split(counts, [10, 20, 30, 37])
        ),
    )
    found = channels(tmp_path / "a.tdms")
    assert {name: (channel.unit, channel.step) for name, channel in found.items()} == {
        "one/f": ("N", 0.25),
        "one/when": ("s", None),
        "two/f": (None, None),
    }
    assert_array_equal(pickle.loads(pickle.dumps(found["one/f"].series)).values(), 3 + 0.5 * counts)
    assert_allclose(found["one/when"].series.values(), 0.25 * counts, atol=1e-6)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("interleaved", [0, 32])
def test_layouts(tmp_path, channels, order, interleaved):
    def indexes(length):
        return {name: struct.pack(f"{order}IIIQ", 20, kind, 1, length) for name, kind in (("a", 2), ("b", 3))}

    noise = np.random.default_rng(1).bytes
    plan = [(indexes(5), 15), ({}, 5), ({}, 5), ({}, 10), (indexes(4), 4), ({}, 4), ({}, 4), ({}, 10)]
    content = b"".join(segment(index, noise(6 * rows), interleaved, order) for index, rows in plan)
    (tmp_path / "a.tdms").write_bytes(content)
    assert_reads_as_nptdms_does(tmp_path / "a.tdms", channels(tmp_path / "a.tdms"))


def test_daqmx_cards_and_digital_lines(tmp_path, channels):
    widths = struct.pack("<III", 2, 4, 1)
    indexes = {
        "analog": struct.pack("<IIIQI5I", 0x1269, 2, 1, 6, 1, 3, 0, 2, 0, 0) + widths,
        "line": struct.pack("<IIIQIIIIBI", 0x126A, 5, 1, 6, 1, 0, 1, 3, 0, 0) + widths,
    }
    noise = np.random.default_rng(1).bytes
    (tmp_path / "a.tdms").write_bytes(segment(indexes, noise(90), 128) + segment({}, noise(30), 128))
    assert_reads_as_nptdms_does(tmp_path / "a.tdms", channels(tmp_path / "a.tdms"))


def test_a_part_forgets_the_other_segments(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "LAZY_ABOVE", 1)
    write(tmp_path / "a.tdms", ([ChannelObject("g", "f", np.ones(2 + n % 2))] for n in range(400)))
    series = read_table(tmp_path / "a.tdms").channels[0].series
    assert len(pickle.dumps(series.part(500, 510))) < len(pickle.dumps(series)) / 10


def test_a_cut_between_segments_shows_against_the_index(tmp_path, x):
    path = tmp_path / "a.tdms"
    write(path, [[ChannelObject("g", "f", x)]] * 2, index_file=True)
    assert len(read_table(path).channels[0].series) == 200
    content = path.read_bytes()
    for size, message in ((content.rindex(b"TDSm"), "lists 2"), (content.rindex(b"TDSm") + 9, "cut short")):
        path.write_bytes(content[:size])
        (channel,) = read_table(path).channels
        assert_array_equal(channel.series.values(), x)
        assert message in channel.notes[0].message


def test_a_file_left_by_a_crash_is_read_as_far_as_all_channels_go(tmp_path, channels, x):
    write(tmp_path / "a.tdms", [[ChannelObject("g", "t", x), ChannelObject("g", "f", -x)]])
    content = (tmp_path / "a.tdms").read_bytes()
    (tmp_path / "a.tdms").write_bytes(content[:12] + b"\xff" * 8 + content[20:-80])
    found = channels(tmp_path / "a.tdms")
    assert_array_equal([channel.series.values() for channel in found.values()], [x[:90], -x[:90]])
    assert [note.code for note in found["f"].notes] == ["truncated"]


def load_segments(path, x, *properties):
    parts = [
        (x[::-1].copy() if n == 2 else x, own) for n, own in enumerate(properties)
    ]  # A repeat would be left out.
    write(path, ([ChannelObject("g", "f", part, {"wf_increment": 0.01, **own})] for part, own in parts))
    return load(path, signal="force")


@pytest.mark.parametrize(
    ("starts", "lengths"),
    [((0, 1000, 2000), [300]), ((0, 0, 0), [300]), ((0, 1030, 1990), [300]), ((0, 1000, 9000), [200, 100])],
)
def test_a_pause_starts_a_sweep_and_jitter_does_not(tmp_path, x, starts, lengths):
    dates = np.datetime64("2024-01-01", "us") + np.array(starts, "m8[ms]")
    record = load_segments(tmp_path / "a.tdms", x, *({"wf_start_time": date} for date in dates))
    assert [len(sweep.signal) for sweep in record.sweeps] == lengths
    assert (record.step, record.notes) == (pytest.approx(0.01), ())


def test_each_segment_has_its_own_scale_and_step(tmp_path, channels, x):
    path = tmp_path / "a.tdms"
    record = load_segments(path, x, LINEAR, LINEAR | {"NI_Scale[0]_Linear_Slope": 5.0})
    assert_allclose(channels(path)["f"].series.read(90, 200), 3 + np.r_[0.5 * x[90:], 5 * x])
    assert [note.code for note in record.notes] == ["changed_settings"]
    record = load_segments(path, x, {}, {"wf_increment": 0.04})
    assert_allclose(channels(path)["segment time"].series.values(), np.r_[0:1:0.01, 1:5:0.04])
    assert "changed_settings" in [note.code for note in record.notes]
    with pytest.raises(InputError, match="differ in unit_string"):
        load_segments(path, x, {"unit_string": "N"}, {"unit_string": "mN"})


@pytest.mark.parametrize("remark", [250.0, "10 N/V"])
def test_scale_factor_is_only_a_remark(tmp_path, x, remark):
    assert_array_equal(load_segments(tmp_path / "a.tdms", x, {"scale_factor": remark}).values(), x)
