"""The heights u(t, x) of a front."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.inputs import Input, inputs_of
from depinfit.core.notes import Note, Step
from depinfit.core.numbers import amount
from depinfit.core.paths import full_path
from depinfit.core.record import GroundTruth
from depinfit.core.summary import Summarised, Summary, step_rows
from depinfit.core.units import Units, per
from depinfit.results.storage.files import read_stored, stored_kind, write_stored
from depinfit.results.storage.forms import INPUTS, NOTES, STEPS, TUPLE, UNITS, Form, each, stored_form

if TYPE_CHECKING:
    import xarray as xr

Direction = Literal["up", "down", "left", "right"]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A frame, reduced to 8 bits and perhaps fewer pixels, with the front that was traced on it.

    `columns` and `rows` are in pixels of the whole frame, whose `shape` is (rows, columns). The top left
    corner of the frame is (0, 0), so the centre of its first pixel is (0.5, 0.5).
    """

    frame: int
    picture: NDArray[np.uint8]
    shape: tuple[int, int]
    columns: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class FrontSweep:
    """One film: `heights` [frame, x] in the unit of length, from `start` on the axis."""

    heights: NDArray[np.floating[Any]]
    start: float = 0.0
    name: str = ""
    snapshots: tuple[Snapshot, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Fronts(Summarised):
    """Heights that grow along the motion, and are NaN where no front was found.

    Attributes
    ----------
    sweeps : tuple of FrontSweep
        The runs, each with its `heights` [t, x]. All have equally many columns.
    step : float
        The distance between frames on `axis`.
    axis : {"time", "drive", "frame"}
        Time, the drive position w, or the number of the frame when neither is known.
    dx : float
        The distance between columns.
    v : float or None
        The speed of the drive, if known.
    m2 : float or None
        The stiffness per length of front, if known.
    friction : float or None
        η, if known.
    units : Units
        Those of `force`, `length` and `time`, in which all numbers are.
    comoving : bool
        Whether the camera follows the drive, so that its heights are u − w.
    whole_line : bool or None
        Whether the view holds all of the line. None leaves that to be judged.
    direction : str or None
        That of the motion in the picture.
    overhang_share : float or None
        The share of columns that cross the front more than once.
    steps : tuple of Step
        How the heights were read, and where each scale came from.
    notes : tuple of Note
        What was wrong with them.
    source : mapping
        The files and the options that they were loaded with.
    truth : GroundTruth or None
        The right answer, for simulated fronts.
    inputs : tuple
        The files that they came from, which their results refuse to overwrite.
    """

    sweeps: tuple[FrontSweep, ...]
    step: float = 1.0
    axis: Literal["time", "drive", "frame"] = "time"
    dx: float = 1.0
    v: float | None = None
    m2: float | None = None
    friction: float | None = None
    units: Units = field(default_factory=Units)
    comoving: bool = False
    whole_line: bool | None = None
    direction: Direction | None = None
    overhang_share: float | None = None
    steps: tuple[Step, ...] = ()
    notes: tuple[Note, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict)
    truth: GroundTruth | None = None
    inputs: tuple[Input, ...] = ()

    @property
    def n_frames(self) -> int:
        """Frames in all sweeps."""
        return sum(len(sweep.heights) for sweep in self.sweeps)

    @property
    def n_columns(self) -> int:
        return int(self.sweeps[0].heights.shape[1])

    @property
    def dt(self) -> float | None:
        """The time between frames, or None when it is not known."""
        if self.axis == "drive":
            return self.step / self.v if self.v else None
        return self.step if self.axis == "time" else None

    @property
    def u(self) -> xr.DataArray:
        """The heights over (t, x). Sweeps follow each other, and the coordinate `sweep` tells them apart.

        Without a time, t counts the frames. A quasi-static drive has its position in the coordinate w.
        """
        import xarray as xr

        counts = [np.arange(len(sweep.heights)) for sweep in self.sweeps]
        places = np.concatenate([s.start + self.step * n for s, n in zip(self.sweeps, counts, strict=True)])
        length = {"units": self.units.length}
        coordinates: dict[str, Any] = {
            "t": ("t", np.concatenate(counts), {"units": "frame"}),
            "x": ("x", self.dx * np.arange(self.n_columns), length),
            "sweep": ("t", np.repeat(np.arange(len(counts)), list(map(len, counts)))),
        }
        if self.dt is not None:
            coordinates["t"] = ("t", places * (self.dt / self.step), {"units": self.units.time})
        if self.axis == "drive":
            coordinates["w"] = ("t", places, length)
        parts = [sweep.heights for sweep in self.sweeps]
        heights = np.concatenate(parts) if len(parts) > 1 else parts[0]
        return xr.DataArray(heights, coordinates, ("t", "x"), "u", length)

    def describe(self) -> str:
        """One line on what was filmed."""
        units = self.units
        parts = [f"{self.n_frames:,} frames of {self.n_columns:,} columns"]
        parts += [f"in {len(self.sweeps)} sweeps"] if len(self.sweeps) > 1 else []
        parts += [f"dt = {amount(self.dt, units.time, 6)}"] if self.dt else []
        parts += [f"dx = {amount(self.dx, units.length, 6)}"]
        parts += [f"v = {amount(self.v, per(units.length, units.time), 6)}"] if self.v is not None else []
        return ", ".join(parts + ([f"moving {self.direction}"] if self.direction else []))

    def summary(self) -> Summary:
        rows = [("fronts", self.describe()), *step_rows(self.steps)]
        return Summary("Fronts", rows, self.notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file with the variable `u`, from which `load_fronts` restores this object whole.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        inputs = tuple(
            each for each in self.inputs if each.role != "result"
        )  # Their own file may be renewed.
        write_stored("fronts", _FRONTS.write(replace(self, inputs=inputs)), self.u.to_dataset(), path, inputs)


SNAPSHOTS = each(stored_form(Snapshot, "frame picture columns rows", shape=TUPLE))
# The heights are stored once, where any tool finds them, so a sweep keeps only their number.
_SWEEP = stored_form(dict, "start name", heights=Form(len, int), snapshots=SNAPSHOTS)
_FRONTS = stored_form(
    dict,
    "step axis dx v m2 friction comoving whole_line direction overhang_share source",
    sweeps=each(_SWEEP),
    units=UNITS,
    steps=STEPS,
    notes=NOTES,
    inputs=INPUTS,
    truth=stored_form(GroundTruth, "w delta delta0 slope s_m tau f_c"),
)


def open_fronts(path: str | os.PathLike[str]) -> Fronts | None:
    """What `Fronts.save` wrote, or None for any other file."""
    if stored_kind(path) != "fronts":
        return None
    import xarray as xr

    fields = read_stored(path, {"fronts": _FRONTS})
    heights = xr.load_dataset(full_path(path), engine="h5netcdf", decode_cf=False)["u"].values
    parts = np.split(heights, np.cumsum([sweep["heights"] for sweep in fields["sweeps"]])[:-1])
    sweeps = (
        FrontSweep(**stored | {"heights": part}) for stored, part in zip(fields["sweeps"], parts, strict=True)
    )
    inputs = (*fields["inputs"], *inputs_of(path, "result"))
    return Fronts(**fields | {"sweeps": tuple(sweeps), "inputs": inputs})
