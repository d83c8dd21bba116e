"""What defines a run at constant speed, checked before any work is done."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from depinfit.core.errors import InputError
from depinfit.simulate.model import Model, checked_number

FRICTION = 1.0


@dataclass(frozen=True)
class Parameters(Model):
    """The arguments of `run`. Exactly one of `dt` (for v > 0) and `dw` (for v = 0) is set."""

    dt: float | None
    dw: float | None
    length: float

    @property
    def step(self) -> float:
        """The distance between samples on the record's axis."""
        step = self.dw if self.dt is None else self.dt
        assert step is not None
        return step

    @property
    def drive_step(self) -> float:
        """The advance of w between samples."""
        return (self.v or 1.0) * self.step

    @property
    def n_samples(self) -> int:
        return count_samples(self.v, self.step, self.length)

    def to_dict(self) -> dict[str, Any]:
        """The parameters that are set, and the friction, as JSON values."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {**given, "friction": FRICTION}


def checked_step(v: float, *, dt: float | None, dw: float | None) -> float:
    """The distance between samples: `dt` for v > 0, and `dw` for v = 0."""
    if v > 0:
        if dt is None or dw is not None:
            raise InputError(
                f"At v = {v:g} samples are taken in time. Give dt (--dt), and leave out dw (--dw)."
            )
        return checked_number("dt", dt, "the time between samples")
    if dw is None or dt is not None:
        raise InputError(
            "v = 0 is the quasi-static drive, which has no time. Give dw (--dw), and leave out dt (--dt)."
        )
    return checked_number("dw", dw, "the advance of the drive between samples")


def count_samples(v: float, step: float, length: float) -> int:
    """Samples from w = 0 to `length`, the last one included even when the quotient rounds down."""
    drive_step = (v or 1.0) * step
    count = math.floor(length / drive_step * (1 + 1e-14)) + 1
    if count < 2:
        raise InputError(
            f"length (--length) is {length:g}, less than the {drive_step:g} that the drive advances between "
            f"two samples. Raise length, or lower {'dt (--dt)' if v else 'dw (--dw)'}."
        )
    return count


def checked(model: Model, *, dt: float | None, dw: float | None, length: float) -> Parameters:
    """The parameters as plain Python values, or an `InputError`."""
    v, step = model.v, checked_step(model.v, dt=dt, dw=dw)
    if not v and model.solver != "exact":
        raise InputError(
            f"The quasi-static drive has no time for the {model.solver} solver to step through. Use "
            "solver exact, or kicks."
        )
    length = checked_number("length", length, "the travel of the drive")
    count_samples(v, step, length)
    model.require_workable(length, "length (--length)")
    return Parameters(**asdict(model), dt=step if v else None, dw=None if v else step, length=length)
