"""What a result remembers of its record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from depinfit.core.arrays import Floats
from depinfit.core.facts import Findings, View
from depinfit.core.inputs import Input
from depinfit.core.notes import Step
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record, describe
from depinfit.core.units import Units, per, squared


@dataclass(frozen=True)
class RecordInfo:
    """A calibrated record without its samples. `in_force_units` is False when the curves are Δ/m⁴."""

    signal: str
    n_samples: int
    n_sweeps: int
    dt: float | None
    dw: float
    v: float | None
    m2: float | None
    friction: float | None
    units: Units
    in_force_units: bool
    steps: tuple[Step, ...]
    source: Mapping[str, Any]
    sweep_names: tuple[str, ...]
    origin: str = ""
    gain_uncertainty: float = 0.0
    findings: Findings = field(default_factory=Findings)
    view: View | None = None
    inputs: tuple[Input, ...] = ()

    @classmethod
    def of(cls, record: Record) -> RecordInfo:
        return cls(
            record.signal,
            record.n_samples,
            record.n_sweeps,
            record.dt,
            record.dw,
            record.v,
            record.m2,
            record.friction,
            record.units,
            record.signal == "force" or record.stiffness is not None,
            record.steps,
            record.source,
            tuple(sweep.name for sweep in record.sweeps),
            record.facts.origin,
            record.facts.gain_uncertainty,
            record.facts.findings(),
            record.facts.view,
            record.inputs,
        )

    @property
    def sweep_numbers(self) -> tuple[int, ...]:
        """For each of `sweep_names`, the number by which `sweeps` and `exclude` choose it."""
        logged = [step.details["sweep_numbers"] for step in self.steps if "sweep_numbers" in step.details]
        count = len(self.sweep_names)
        return tuple(logged[-1] if logged and len(logged[-1]) == count else range(count))

    @property
    def is_cycled(self) -> bool:
        """Whether the sweeps are the branches of cycles, which cannot be made longer."""
        return any(step.name == "cycles" for step in self.steps)

    @property
    def stiffness(self) -> float | None:
        """m², where w is a true length."""
        return None if self.v is None and self.dt is not None else self.m2

    @property
    def force_unit(self) -> str:
        """The unit of f, or of w − u where that stands in for it."""
        return self.units.force if self.in_force_units else self.units.length

    @property
    def delta_unit(self) -> str:
        if self.view is None:
            return squared(self.force_unit)
        length = self.units.length
        return f"{length}³" if self.force_unit == length else f"{squared(self.force_unit)}·{length}"

    @property
    def extent(self) -> float:
        """The length of a front, and 1 for any other sample."""
        return self.view.length if self.view else 1.0

    @property
    def slope_unit(self) -> str:
        return squared(self.force_unit) if self.view else per(self.delta_unit, self.units.length)

    @property
    def speed_unit(self) -> str:
        return per(self.units.length, self.units.time)

    @property
    def frequency_unit(self) -> str:
        unit = self.units.time if self.dt else self.units.length
        return "Hz" if unit == "s" else per("1", unit)

    def quantity(self, rows: Floats, unit: str, contributions: Mapping[str, float] | None = None) -> Quantity:
        """A quantity from rows over this record's blocks."""
        return Quantity.from_rows(rows, unit, origin=self.origin, contributions=contributions)

    def label(self, symbol: str) -> str:
        """A symbol such as "Δ(0)", divided by m⁴ when that is what the numbers are."""
        return symbol if self.in_force_units else f"{symbol}/m⁴"

    def describe(self) -> str:
        line = describe(self.signal, self.n_samples, self.n_sweeps, self.dt, self.dw, self.v, self.units)
        return line + (", so w is time" if self.v is None and self.dt else "")

    def to_dict(self) -> dict[str, Any]:
        return {
            "signal": self.signal,
            "n_samples": self.n_samples,
            "n_sweeps": self.n_sweeps,
            "dt": self.dt,
            "dw": self.dw,
            "v": 1.0 if self.v is None and self.dt else self.v,
            "w_is_time": self.v is None and self.dt is not None,
            "m2": self.m2,
            "friction": self.friction,
            "correlator": self.label("Δ"),
        }
