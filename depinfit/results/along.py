"""The values of an experiment along its drive, and those at one place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depinfit.core.arrays import Floats
from depinfit.core.curves import curves_dataset, with_error
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.plain import plain
from depinfit.core.quantity import Quantity, derive
from depinfit.core.summary import Summarised, Summary, value_rows
from depinfit.core.variogram import interpolate_rows
from depinfit.output.drawing import BLUE, GREY, axes_or_new, band, label_correlator
from depinfit.results.budget import Budget
from depinfit.results.distributions import CURVE, Curve
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.with_delta import WithDelta
from depinfit.results.latex_table import latex_table
from depinfit.results.storage.forms import TUPLE, by_name, stored_form
from depinfit.results.unfolding import Unfolding
from depinfit.results.verdict.judgement import Verdict, judge
from depinfit.results.words import symbol

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes

LOCAL_NAMES = ("delta0", "slope", "rho", "tau", "tau_tilde", "s_m", "m2_from_stick")


@dataclass(frozen=True, eq=False)
class Trace:
    """Rows of the logarithm of a value's size at each place, and its systematic errors by source."""

    rows: Floats
    systematics: Mapping[str, Floats]
    unit: str

    def reordered(self, order: slice) -> Trace:
        systematics = {source: size[order] for source, size in self.systematics.items()}
        return replace(self, rows=self.rows[:, order], systematics=systematics)


@dataclass(frozen=True, eq=False)
class Along:
    """One branch: its `traces` at the `places`, the place that stands for it, and its `mean` curve."""

    places: Floats
    middle: float
    traces: Mapping[str, Trace]
    mean: Curve
    n_sweeps: int

    def values_at(self, place: float, record: RecordInfo) -> dict[str, Quantity | None]:
        values: dict[str, Quantity | None] = dict.fromkeys(LOCAL_NAMES)
        for name, trace in self.traces.items():
            logarithms = interpolate_rows(self.places, trace.rows, place)
            size = float(np.exp(logarithms[0]))
            parts = {
                source: size * float(np.interp(place, self.places, sizes))
                for source, sizes in trace.systematics.items()
            }
            rows = size * (1 + logarithms - logarithms[0])
            values[name] = record.quantity(-rows if name == "slope" else rows, trace.unit, parts)
        slope, length = values["slope"], record.units.length
        if slope and (height := values["delta0"]):
            values["rho"] = derive(lambda height, fall: -height / fall, height, slope, unit=length)
        given = record.stiffness if record.in_force_units else 1.0
        if slope and (m2 := Quantity(given, 0.0) if given else values["m2_from_stick"]):
            values["s_m"] = derive(lambda fall, m2: -fall / m2**2, slope, m2, unit=length)
        return values

    def table(self, record: RecordInfo) -> pd.DataFrame:
        """The values at all places, each with its two errors."""
        rows = [self.values_at(float(place), record) for place in self.places]
        columns = {
            name + suffix: [getattr(row[name], part, np.nan) for row in rows]
            for name in LOCAL_NAMES
            for suffix, part in (("", "value"), ("_error", "error"), ("_systematic", "systematic"))
        }
        table = pd.DataFrame(columns, index=pd.Index(self.places, name="drive"))
        units = {name: value.unit for name, value in rows[0].items() if value}
        table.attrs["units"] = {"drive": record.units.length, **units}
        return table


@dataclass(frozen=True, eq=False)
class Run:
    """What the sweeps of one `branch` and speed `v` say by themselves.

    `points` has the size of a value in each cell, less its drift with the speed. `drifts` has the logarithm
    of its ratio to the value at v = 0, and the error of that. Each row of `curves` is by how much the
    collapsed Δ around one of the `places` lies below the common one.
    """

    branch: str
    v: float
    points: Mapping[str, Curve]
    drifts: Mapping[str, tuple[float, float]]
    places: Floats
    curves: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Place(Summarised, WithDelta):
    """An experiment at one place on its drive, at zero speed.

    What the experiment cannot give is None, and `missing` says why.

    Attributes
    ----------
    place : float
        Where on the drive, in the unit of its channel.
    branch : str
        "loading", "unloading" or "both".
    where : str
        The place and the branch, in words.
    delta : xarray.DataArray
        Δ(w): the collapsed curve, at the height and slope of this place.
    delta0 : Quantity or None
        The height Δ(0).
    slope : Quantity or None
        The slope Δ′(0⁺) of the cusp.
    rho : Quantity or None
        The length `ρ = Δ(0)/|Δ′(0⁺)|`.
    tau : Quantity or None
        The response time.
    tau_tilde : Quantity or None
        `τ̃ = ∫∫|t − t′| R R`, which needs no model of R.
    s_m : Quantity or None
        The avalanche scale `|Δ′(0⁺)|/m⁴`.
    m2_from_stick : Quantity or None
        The stiffness, from the slope of a force between slips.
    unfolding : Unfolding
        That of the collapsed curve, whose scales are not those of this place.
    record : RecordInfo
        The constants, units and steps of the experiment.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        Those of the experiment.
    """

    place: float
    branch: str
    where: str
    unfolding: Unfolding
    record: RecordInfo
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    delta0: Quantity | None
    slope: Quantity | None
    rho: Quantity | None
    tau: Quantity | None
    tau_tilde: Quantity | None
    s_m: Quantity | None
    m2_from_stick: Quantity | None

    def quantities(self) -> dict[str, Quantity | None]:
        """Every scalar, by its name."""
        return {name: getattr(self, name) for name in LOCAL_NAMES}

    @property
    def budget(self) -> Budget:
        """The systematic error of each quantity, by source."""
        return Budget(self.quantities())

    @cached_property
    def _stretch(self) -> tuple[Floats, Floats]:
        """Rows of the factors on w and on Δ that take the collapsed curve here."""
        common, ones = self.unfolding, np.ones(len(self.unfolding.delta_rows))
        along = self.rho.rows / common.rho.rows if self.rho and common.rho else ones
        return along, along * self.slope.rows / common.slope.rows if self.slope and common.slope else ones

    @property
    def w(self) -> Floats:
        return np.asarray(self.unfolding.w * self._stretch[0][0])

    @property
    def delta_rows(self) -> Floats:
        """Δ at the lags `w`, followed by its jackknife replicates."""
        rows = zip(self.unfolding.delta_rows, *self._stretch, strict=True)
        return np.array([up * np.interp(self.w / along, self.unfolding.w, row) for row, along, up in rows])

    def _curve(self) -> DeltaCurve | None:
        if (common := self.unfolding._curve()) is None:
            return None
        across, up = (float(rows[0]) for rows in self._stretch)
        # The scatter of the local scales, which was not widened, has replaced that of the common ones.
        here = replace(common.scaled(across, up), rows=self.delta_rows, widening=1.0, warnings=self.warnings)
        return here.with_systematics(self.quantities())

    def to_xarray(self) -> xr.Dataset:
        """Δ with its statistical error."""
        curves = with_error("delta", self.delta_rows, self.record.delta_unit)
        return curves_dataset("w", self.w, self.record.units.length, curves)

    def to_dict(self) -> dict[str, Any]:
        """The values as strict JSON."""
        return dict(plain({"place": self.place, "branch": self.branch, **self.quantities()}))

    @property
    def verdict(self) -> Verdict:
        """Which numbers can be quoted, what limits each, and what would help most."""
        return judge(f"It holds {self.where}.", self.quantities(), self.missing, self.warnings, self.record)

    def to_latex(self) -> str:
        """The values at this place with both their errors, as a LaTeX table that names the place."""
        return latex_table(self.quantities(), self.verdict, self.record, self.where)

    def summary(self) -> Summary:
        verdict = self.verdict
        labels = {
            name: symbol(name, self.record)
            for name in LOCAL_NAMES
            if name in self.missing or vars(self)[name]
        }
        rows = value_rows(verdict.marked(self.quantities()), labels, self.missing)
        return Summary(f"The experiment {self.where}", rows, self.warnings, verdict.sentences())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw Δ with its statistical band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        band(ax, self.w, self.delta_rows, BLUE, None)
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set_xlim(0, self.w[-1] * 0.6)
        label_correlator(ax, self.record)
        return ax


ALONG = stored_form(
    Along, "places middle n_sweeps", traces=by_name(stored_form(Trace, "rows systematics unit")), mean=CURVE
)
RUN = stored_form(Run, "branch v places curves", points=by_name(CURVE), drifts=by_name(TUPLE))
