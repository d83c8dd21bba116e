import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import load
from depinfit.loaders.readers.files import read_file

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
        (lvm()[:600], "cut short"),
        (lvm()[:-100], "cut short"),
        (lvm()[:-5], "cut short"),
        (lvm(steps=(0.002, 0.004)), "differ in Delta_X"),
    ],
    ids=range(5),
)
def test_refusals(tmp_path, text, message):
    path = tmp_path / "run.lvm"
    path.write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        read_file(path)
