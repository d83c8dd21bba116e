"""The avalanches of a record."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depinfit.core.arrays import Floats
from depinfit.core.curves import curves_dataset
from depinfit.core.errors import require_choice
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import amount, counted
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity, derive
from depinfit.core.summary import Summarised, Summary, value_rows
from depinfit.core.units import per, squared
from depinfit.output.drawing import axes_or_new, new_figure
from depinfit.results import avalanche_plots
from depinfit.results.distributions import (
    CURVE,
    LAW,
    POWER_LAW,
    PULSES,
    Curve,
    Law,
    PowerLaw,
    Pulses,
    cumulative,
)
from depinfit.results.storage.forms import NOTES, QUANTITY, RECORD, by_name, stored_form

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure

COLUMNS = ("sweep", "start", "duration", "size", "peak_velocity", "waiting_time")
NO_DELTA = "a microphone or an AC-coupled coil loses the slow part of the motion, so it has no Δ"
_LABELS = {
    "size_exponent": "size exponent",
    "duration_exponent": "duration exponent",
    "mean_size_exponent": "exponent γ of ⟨S⟩(T)",
    "spectrum_exponent": "exponent of the spectrum",
    "size_cutoff": "cutoff of the sizes",
    "duration_cutoff": "cutoff of the durations",
}
_OLDEST = ("size_exponent", "duration_exponent")
"""Files of formats 1 and 2 have only these."""
_CUMULATIVE = {
    "size_cumulative": "size",
    "duration_cumulative": "duration",
    "waiting_cumulative": "waiting_time",
}


def event_units(record: RecordInfo, are_drops: bool) -> tuple[str, str, str]:
    """Of time, size and velocity. Without a time axis, w stands in for time."""
    units = record.units
    size, time = units.force if are_drops else units.length, units.time if record.dt else units.length
    if record.signal == "acoustic":
        return time, f"{squared(units.force)}·{time}", squared(units.force)
    return time, size, per(size, time)


@dataclass(frozen=True, eq=False, repr=False)
class Avalanches(Summarised):
    """Events and their statistics. The two values of S_m must agree.

    Attributes
    ----------
    count : int
        The number of events.
    mean_size : Quantity or None
        ⟨S⟩.
    s_m : Quantity or None
        ⟨S²⟩/(2⟨S⟩).
    s_m_from_cusp : Quantity or None
        `|Δ′(0⁺)|/m⁴`.
    size_exponent : Quantity or None
        That of the power law of the sizes.
    duration_exponent : Quantity or None
        That of the power law of the durations.
    mean_size_exponent : Quantity or None
        γ of ⟨S⟩(T) ∝ T^γ.
    spectrum_exponent : Quantity or None
        That with which the spectrum of the velocity falls.
    size_cutoff : Quantity or None
        S₀ of P(S) ∝ S^(−exponent) exp(−S/S₀), or of an exponential.
    duration_cutoff : Quantity or None
        The same for the durations.
    predicted_mean_size_exponent : Quantity or None
        (α − 1)/(τ_S − 1), which γ should equal.
    relation_p_value : float or None
        The chance of so large a difference between the two, given their total errors.
    laws : mapping of str to Law
        What the "size" and the "duration" follow, with the likelihood ratios.
    has_scaling_test : bool
        False for a result of format 1 or 2, whose exponents were given without a test of their range.
    tau : Quantity or None
        The response time of the unfolding.
    threshold : float
        The velocity that an event had to reach.
    smoothing : int
        The samples over which the velocity was averaged.
    duty : float
        The share of time spent in events.
    curves : mapping of str to Curve
        The distributions and mean curves, by the `kind` of `to_xarray`.
    sizes_are_drops : bool
        True without m². A size is then the fall of the force and a velocity its rate, and both values of S_m
        are absent.
    drop_scale : Quantity or None
        ⟨S²⟩/(2⟨S⟩) of those drops.
    record : RecordInfo
        The constants, units and steps of the record, without its samples.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    record: RecordInfo
    columns: Floats
    mean_size: Quantity | None
    s_m: Quantity | None
    s_m_from_cusp: Quantity | None
    tau: Quantity | None
    size_fit: PowerLaw | None
    duration_fit: PowerLaw | None
    threshold: float
    smoothing: int
    duty: float
    scan_columns: Mapping[str, Floats]
    curves: Mapping[str, Curve]
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    sizes_are_drops: bool = False
    drop_scale: Quantity | None = None
    mean_size_fit: PowerLaw | None = None
    spectrum_fit: PowerLaw | None = None
    has_scaling_test: bool = False
    laws: Mapping[str, Law] = field(default_factory=dict)
    mean_pulses: Pulses | None = None
    places: Floats | None = None

    @property
    def count(self) -> int:
        return int(self.columns.shape[1])

    @property
    def size_exponent(self) -> Quantity | None:
        return self.size_fit.exponent if self.size_fit else None

    @property
    def duration_exponent(self) -> Quantity | None:
        return self.duration_fit.exponent if self.duration_fit else None

    @property
    def mean_size_exponent(self) -> Quantity | None:
        return self.mean_size_fit.exponent if self.mean_size_fit else None

    @property
    def spectrum_exponent(self) -> Quantity | None:
        return self.spectrum_fit.exponent if self.spectrum_fit else None

    @property
    def size_cutoff(self) -> Quantity | None:
        return self.laws["size"].cutoff if "size" in self.laws else None

    @property
    def duration_cutoff(self) -> Quantity | None:
        return self.laws["duration"].cutoff if "duration" in self.laws else None

    @property
    def is_sound(self) -> bool:
        """Whether the signal is acoustic, so that a size is an energy and a velocity a power."""
        return self.record.signal == "acoustic"

    @property
    def predicted_mean_size_exponent(self) -> Quantity | None:
        sizes, durations = self.size_exponent, self.duration_exponent
        if not (sizes and durations and abs(sizes.value - 1) > 2 * sizes.total_error):
            return None
        return derive(lambda size, duration: (duration - 1) / (size - 1), sizes, durations)

    @property
    def relation_p_value(self) -> float | None:
        predicted, measured = self.predicted_mean_size_exponent, self.mean_size_exponent
        if not (predicted and measured):
            return None
        apart = derive(np.subtract, predicted, measured)
        return math.erfc(abs(apart.value) / (2**0.5 * apart.total_error))

    @property
    def pulses(self) -> xr.DataArray:
        """The mean velocity of the events of each `duration`, at each `phase` t/T, with its `error`."""
        import xarray as xr

        empty = np.empty((0, 24))
        pulses = self.mean_pulses or Pulses(np.empty(0), empty, empty, Curve(*np.empty((3, 0))))
        (time, _, speed), phases = self.units(), pulses.velocity.shape[1]
        coordinates = {
            "duration": ("duration", pulses.skewness.x, {"units": time}),
            "phase": (np.arange(phases) + 0.5) / phases,
            "count": ("duration", pulses.counts.astype(int)),
            "error": (("duration", "phase"), pulses.error, {"units": speed}),
        }
        return xr.DataArray(pulses.velocity, coordinates, ("duration", "phase"), "pulses", {"units": speed})

    @property
    def skewness(self) -> xr.DataArray:
        """That of each of the `pulses`, with its `error`. It is positive if a pulse leans to the left."""
        curves = self.to_xarray("skewness")
        return curves["skewness"].assign_coords(error=curves["skewness_error"])

    @property
    def events(self) -> pd.DataFrame:
        """One row for each event.

        `waiting_time` is the quiet time before it, and NaN after a gap or an edge. `drive` is its place
        on the drive, where that was recorded.
        """
        table = pd.DataFrame(dict(zip(COLUMNS, self.columns, strict=True))).astype({"sweep": int})
        time, length, speed = self.units()
        table.attrs["units"] = dict(zip(COLUMNS[1:], (time, time, length, speed, time), strict=True))
        if self.places is not None:
            table["drive"], table.attrs["units"]["drive"] = self.places, self.record.units.length
        return table

    @property
    def scan(self) -> pd.DataFrame:
        """The main results at several thresholds."""
        return pd.DataFrame(dict(self.scan_columns)).astype({"count": int}).set_index("threshold")

    def units(self) -> tuple[str, str, str]:
        """Of time, size and velocity. Without a time axis, w stands in for time."""
        return event_units(self.record, self.sizes_are_drops)

    def to_pandas(self) -> pd.DataFrame:
        return self.events

    def to_xarray(self, kind: str = "size") -> xr.Dataset:
        """One of the `curves`, with its units.

        Parameters
        ----------
        kind : str, default "size"
            "size", "duration", "velocity", "mean_size", "pulse", "skewness" or "spectrum". The share of
            events that reach each value is "size_cumulative", "duration_cumulative" or "waiting_cumulative".
        """
        require_choice("kind", kind, [*self.curves, "skewness", *_CUMULATIVE])
        axis, x_unit, name, y_unit = self._axes(kind)
        if kind in _CUMULATIVE:
            curve = cumulative(self.columns[COLUMNS.index(_CUMULATIVE[kind])])
        elif kind == "skewness":
            curve = self.mean_pulses.skewness if self.mean_pulses else Curve(*np.empty((3, 0)))
        else:
            curve = self.curves[kind]
        return curves_dataset(
            axis, curve.x, x_unit, {name: (curve.y, y_unit), f"{name}_error": (curve.error, y_unit)}
        )

    def _axes(self, kind: str) -> tuple[str, str, str, str]:
        """The name and the unit of a curve's x, and of its y."""
        time, length, speed = self.units()
        return {
            "size": ("size", length, "density", per("1", length)),
            "duration": ("duration", time, "density", per("1", time)),
            "velocity": ("velocity", speed, "density", per("1", speed) if speed else ""),
            "mean_size": ("duration", time, "mean_size", length),
            "pulse": ("phase", "", "pulse", ""),
            "spectrum": (
                "frequency",
                per("1", time),
                "power",
                length if self.is_sound else per(squared(length), time),
            ),
            "skewness": ("duration", time, "skewness", ""),
            "size_cumulative": ("size", length, "share", ""),
            "duration_cumulative": ("duration", time, "share", ""),
            "waiting_cumulative": ("waiting_time", time, "share", ""),
        }[kind]

    def to_dict(self) -> dict[str, Any]:
        """The statistics as strict JSON values, without the table of events."""
        names = (
            "record",
            "count",
            "sizes_are_drops",
            "mean_size",
            "drop_scale",
            "s_m",
            "s_m_from_cusp",
            *_LABELS,
            *("size_fit", "duration_fit", "mean_size_fit", "spectrum_fit"),
            *("predicted_mean_size_exponent", "relation_p_value", "laws", "mean_pulses"),
            "threshold",
            "smoothing",
            "duty",
            "curves",
            "missing",
            "warnings",
        )
        return dict(
            plain(
                {
                    "format_version": FORMAT_VERSION,
                    **{name: getattr(self, name) for name in names},
                    "scan": self.scan_columns,
                }
            )
        )

    def _exponent_rows(self) -> dict[str, object]:
        time, length, _ = self.units()
        fits = {
            "size_exponent": (self.size_fit, length),
            "duration_exponent": (self.duration_fit, time),
            "mean_size_exponent": (self.mean_size_fit, time),
            "spectrum_exponent": (self.spectrum_fit, self.record.frequency_unit),
        }
        return {
            name: fit and f"{fit.exponent}, from {amount(fit.lower, unit)} to {amount(fit.upper, unit)}"
            for name, (fit, unit) in fits.items()
        }

    def summary(self) -> Summary:
        speed = self.units()[2]
        labels = {"mean_size": "mean size", "s_m": "S_m from events", "s_m_from_cusp": "S_m from the cusp"}
        title, record = "Avalanches", self.record.describe()
        if self.sizes_are_drops:
            labels = {"mean_size": "mean force drop", "drop_scale": "⟨S²⟩/(2⟨S⟩) of the drops", "s_m": "S_m"}
            title = "Avalanches as force drops"
        elif self.is_sound:
            labels, title = {"mean_size": "mean energy", "delta": "Δ"}, "Avalanches as energies"
            record = record.split(", v not given")[0]
        rows = [
            ("record", record),
            ("events", f"{self.count:,}, during {self.duty:.1%} of the time"),
            (
                "threshold",
                f"{amount(self.threshold, speed)}, smoothed over {counted(self.smoothing, 'sample')}",
            ),
        ]
        labels |= {name: label for name, label in _LABELS.items() if self.has_scaling_test or name in _OLDEST}
        values = {name: getattr(self, name, None) for name in labels} | self._exponent_rows()
        if (predicted := self.predicted_mean_size_exponent) and (chance := self.relation_p_value) is not None:
            labels["relation"], values["relation"] = (
                "(α − 1)/(τ_S − 1)",
                f"{predicted}; p = {chance:.2g} that it is γ",
            )
        for name, law in self.laws.items():
            labels[name], values[name] = f"law of the {name}s", law.describe()
        return Summary(title, rows + value_rows(values, labels, self.missing), self.warnings)

    def plot(self, ax: Axes | None = None, kind: str = "size") -> Axes:
        """Draw one of the curves, beside ABBM or the DPM where the events follow one of them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        kind : str, default "size"
            A `kind` of `to_xarray`; "pulses" for those of each duration, "collapse" for the same at unit
            size and duration; or "scan" for the results at other thresholds.
        """
        require_choice("kind", kind, avalanche_plots.KINDS)
        return avalanche_plots.draw(self, axes_or_new(ax), kind)

    def figure(self) -> Figure:
        """The curves that have points, and the scan of the threshold."""
        kinds = avalanche_plots.kinds_with_points(self) or ["size"]
        if "collapse" in kinds:  # It shows all that the pooled pulse does.
            kinds.remove("pulse")
        rows = -(-len(kinds) // 3)
        figure = new_figure(11, 3.1 * rows)
        for index, kind in enumerate(kinds, start=1):
            self.plot(figure.add_subplot(rows, 3, index), kind)
        return figure


AVALANCHES = stored_form(
    Avalanches,
    "columns threshold smoothing duty scan_columns missing sizes_are_drops has_scaling_test places",
    laws=by_name(LAW),
    mean_pulses=PULSES,
    record=RECORD,
    **dict.fromkeys(("mean_size", "s_m", "s_m_from_cusp", "drop_scale", "tau"), QUANTITY),
    **dict.fromkeys(("size_fit", "duration_fit", "mean_size_fit", "spectrum_fit"), POWER_LAW),
    curves=by_name(CURVE),
    warnings=NOTES,
)
