import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import load
from depinfit.loaders.formats import read_file

X = np.random.default_rng(2).normal(size=(100, 2)).round(6)


def lvm(axes="No", steps=(0.002, 0.002), headings=True):
    """Two channels in two segments, with tabs and decimal points."""
    between = "\t\t" if axes == "Multi" else "\t"
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", f"X_Columns\t{axes}", "***End_of_Header***\t"]
    for segment, step in enumerate(steps):
        tags = {"Samples": (50, 50), "Y_Unit_Label": ("N", "V"), "X_Dimension": ("Time", "Time")}
        tags |= {"X0": (segment / 10,) * 2, "Delta_X": (step, step)}
        if headings or not segment:
            lines += ["\t", "Channels\t2\t", *(f"{tag}\t{a}{between}{b}\t" for tag, (a, b) in tags.items())]
            second = "X_Value\t" * (axes == "Multi")
            lines += ["***End_of_Header***\t", f"X_Value\tForce\\2C raw\t{second}Input (Trigger)\tComment"]
        for n in range(50 * segment, 50 * segment + 50):
            time = "" if axes == "No" else f"{n * step:.6f}"
            cells = [
                time,
                f"{X[n, 0]:.6f}",
                *[time] * (axes == "Multi"),
                f"{X[n, 1]:.6f}",
                *["9 V"] * (n == 7),
            ]
            lines.append("\t".join(cells))
    return "\r\n".join([*lines, ""])


@pytest.mark.parametrize("axes", ["No", "One", "Multi"])
@pytest.mark.parametrize("headings", [True, False])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace(".", ",").encode(),
        lambda text: text.replace("\t", ",").encode(),
        lambda text: text.replace("\t", ";").encode(),
        lambda text: text.replace("\r\n", "  \r\n").encode() + b"  \r\n",
        lambda text: gzip.compress(text.encode("utf-16")),
    ],
)
def test_layouts(tmp_path, axes, headings, save):
    path = tmp_path / "run.lvm"
    path.write_bytes(save(lvm(axes, headings=headings)))
    for column, unit, expected in zip(("Force, raw", "Input (Trigger)"), "NV", X.T, strict=True):
        record = load(path, signal="force", column=column)
        assert_array_equal(record.values(), expected)
        assert (record.step, record.units.force, record.notes) == (pytest.approx(0.002), unit, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lvm()[:60], "no samples"),
        (lvm().replace("Force", "Normal", 1), "differ in their channels"),
        (lvm(steps=(1, 1)), "start 0.1 s apart"),
        (lvm(steps=(0.002, 0.004)), "differ in Delta_X"),
    ],
    ids=range(4),
)
def test_refusals(tmp_path, text, message):
    path = tmp_path / "run.lvm"
    path.write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        read_file(path)


def load_text(tmp_path, text, column="Force, raw"):
    (tmp_path / "run.lvm").write_bytes(text.encode())
    return load(tmp_path / "run.lvm", signal="force", column=column)


@pytest.mark.parametrize("axes", ["No", "One", "Multi"])
@pytest.mark.parametrize("headings", [True, False])
def test_a_file_cut_short_is_read_as_far_as_it_is_whole(tmp_path, axes, headings):
    text = lvm(axes, headings=headings)
    for lost in (2, 3, 100, len(text) - text.rindex("\n", 0, -50) - 1):
        record = load_text(tmp_path, text[:-lost])
        count = 100 - text[-lost:].count("\n") * (lost > 2)
        assert_array_equal(record.values(), X[:count, 0])
        assert [note.code for note in record.notes] == ["truncated"] * (count < 100)


def segment(rows, names="F", **tags):
    header = [f"{tag}\t{value}" for tag, value in ({"Samples": len(rows)} | tags).items()]
    return "\n".join(["\t", "Channels\t1", *header, "***End_of_Header***", f"X_Value\t{names}", *rows, ""])


def head(axes):
    return f"LabVIEW Measurement\t\nX_Columns\t{axes}\n***End_of_Header***\n"


ROWS = [f"\t{value:.6f}" for value in X[:, 0]]


@pytest.mark.parametrize(
    ("starts", "lengths"),
    [
        ([{"X0": start} for start in (0, 200, 9000)], [200, 100]),
        ([{"X0": 0, "Time": f"10:00:{start:06.3f}"} for start in (0, 7, 7.2)], [100, 200]),
        ([{"X0": 0, "Time": f"10:00:0{start}"} for start in (0, 0, 1)], [300]),
    ],
)
def test_pauses_between_segments_start_sweeps(tmp_path, starts, lengths):
    segments = [
        segment(ROWS[n:] + ROWS[:n], Delta_X=2, X_Unit_Label="ms", **at) for n, at in enumerate(starts)
    ]
    record = load_text(tmp_path, head("No") + "".join(segments), "F")
    assert [len(sweep.signal) for sweep in record.sweeps] == lengths
    assert (record.step, record.notes) == (pytest.approx(0.002), ())


def test_single_points_take_their_time_from_their_headers(tmp_path):
    points = [segment([row], Delta_X=1, X0=0, Time=f"10:00:{n / 20:06.3f}") for n, row in enumerate(ROWS)]
    record = load_text(tmp_path, head("No") + "".join(points), "F")
    assert_array_equal(record.values(), X[:, 0])
    assert record.step == pytest.approx(0.05)
    with pytest.raises(InputError, match="--dt"):
        load_text(tmp_path, head("No") + segment(ROWS, Samples=1, Delta_X=1), "F")


def test_channels_at_different_rates(tmp_path):
    rows = [f"{n / 1000}\t{n % 7}" + (ROWS[n] if n < 100 else "\t") for n in range(400)]
    one = head("One") + segment(rows, "Coil\tF", Samples="400\t100", Delta_X="0.001\t0.004")
    rows = [f"{n / 1000}\t{n % 7}\t{n * 0.004:.3f}{row}" for n, row in enumerate(ROWS)]
    multi = head("Multi") + segment(rows, "Coil\tX_Value\tF", Samples="1\t\t1", Delta_X="1\t\t1")
    for text in (one, multi):
        record = load_text(tmp_path, text, "F")
        assert_array_equal(record.values(), X[:, 0])
        assert (record.step, load_text(tmp_path, text, "Coil").step) == pytest.approx((0.004, 0.001))
