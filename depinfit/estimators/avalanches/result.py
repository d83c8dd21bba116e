"""The avalanches of a record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from depinfit.core.arrays import Floats
from depinfit.core.curves import curves_dataset
from depinfit.core.errors import require_choice
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.core.units import per, squared
from depinfit.estimators.avalanches.distributions import Curve
from depinfit.estimators.avalanches.exponents import PowerLaw

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

COLUMNS = ("sweep", "start", "duration", "size", "peak_velocity", "waiting_time")


@dataclass(frozen=True, eq=False, repr=False)
class Avalanches(Summarised):
    """Events and their statistics. `s_m` = ⟨S²⟩/(2⟨S⟩) must equal `s_m_from_cusp` = |Δ′(0⁺)|/m⁴.

    `threshold` is a velocity, `smoothing` a number of samples, and `duty` the share of time spent in events.
    `tau` is that of the unfolding. `missing` says why a value is None.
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
    def events(self) -> pd.DataFrame:
        """One row for each event.

        `waiting_time` is the quiet time before it, and NaN after a gap or an edge.
        """
        import pandas as pd

        table = pd.DataFrame(dict(zip(COLUMNS, self.columns, strict=True))).astype({"sweep": int})
        time, length, speed = self.units()
        table.attrs["units"] = dict(zip(COLUMNS[1:], (time, time, length, speed, time), strict=True))
        return table

    @property
    def scan(self) -> pd.DataFrame:
        """The main results at several thresholds."""
        import pandas as pd

        return pd.DataFrame(dict(self.scan_columns)).astype({"count": int}).set_index("threshold")

    def units(self) -> tuple[str, str, str]:
        """Of time, size and velocity. Without a time axis, w stands in for time."""
        length = self.record.units.length
        time = self.record.units.time if self.record.dt else length
        return time, length, per(length, time)

    def to_pandas(self) -> pd.DataFrame:
        return self.events

    def to_xarray(self, kind: str = "size") -> xr.Dataset:
        """One of the `curves`: "size", "duration", "velocity", "mean_size", "pulse" or "spectrum"."""
        require_choice("kind", kind, self.curves)
        time, length, speed = self.units()
        axis, x_unit, name, y_unit = {
            "size": ("size", length, "density", per("1", length)),
            "duration": ("duration", time, "density", per("1", time)),
            "velocity": ("velocity", speed, "density", per("1", speed) if speed else ""),
            "mean_size": ("duration", time, "mean_size", length),
            "pulse": ("phase", "", "pulse", ""),
            "spectrum": ("frequency", per("1", time), "power", per(squared(length), time)),
        }[kind]
        curve = self.curves[kind]
        return curves_dataset(
            axis, curve.x, x_unit, {name: (curve.y, y_unit), f"{name}_error": (curve.error, y_unit)}
        )

    def to_dict(self) -> dict[str, Any]:
        """The statistics as strict JSON values, without the table of events."""
        names = (
            "record",
            "count",
            "mean_size",
            "s_m",
            "s_m_from_cusp",
            "size_exponent",
            "duration_exponent",
            "size_fit",
            "duration_fit",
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

    def summary(self) -> Summary:
        time, length, speed = self.units()
        labels = {"mean_size": "mean size", "s_m": "S_m from events", "s_m_from_cusp": "S_m from the cusp"}
        rows = [
            ("record", self.record.describe()),
            ("events", f"{self.count:,}, during {self.duty:.1%} of the time"),
            (
                "threshold",
                f"{f'{self.threshold:.3g} {speed}'.rstrip()}, smoothed over {self.smoothing} sample(s)",
            ),
            *(
                (label, str(getattr(self, name) or f"none: {self.missing[name]}"))
                for name, label in labels.items()
            ),
        ]
        for name, fit, unit in (("size", self.size_fit, length), ("duration", self.duration_fit, time)):
            text = (
                f"{fit.exponent}, from {fit.lower:.3g} to {fit.upper:.3g} {unit}"
                if fit
                else f"none: {self.missing[f'{name}_exponent']}"
            )
            rows.append((f"{name} exponent", text))
        return Summary("Avalanches (value ± statistical 1σ ± systematic)", rows, self.warnings)

    def plot(self, ax: Axes | None = None, kind: str = "size") -> Axes:
        """Draw one of the `curves` beside ABBM and the DPM, or the "scan" of the threshold."""
        from depinfit.report.avalanches import plot_avalanches

        return plot_avalanches(self, ax, kind)
