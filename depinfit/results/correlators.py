"""The correlators at the measured speed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.creep import Creep
from depinfit.core.curves import WithCurves, curves_dataset, with_error
from depinfit.core.errors import InputError, require_choice
from depinfit.core.facts import Tail
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.core.units import squared
from depinfit.core.variogram import Profile, Scales, spread_nodes
from depinfit.output.drawing import BLUE, GREY, axes_or_new, axis_label, band, label_correlator
from depinfit.results.relation import RELATION, Relation
from depinfit.results.storage.forms import NOTES, QUANTITY, RECORD, by_name, stored_form
from depinfit.results.sweeps import SWEEP_VIEW, SweepView, view_sweeps

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Correlators(Summarised, WithCurves):
    r"""The connected correlators at the measured speed, white noise included.

    .. math::

        \Delta_v = \langle f f' \rangle, \qquad \Delta_{\dot u} = \langle \dot u \dot u' \rangle, \qquad
        \Delta_F = \langle F F' \rangle, \qquad f = m^2 (w - u)

    Each curve has its `*_rows`, such as `delta_v_rows`: the curve, followed by its jackknife replicates.

    Attributes
    ----------
    w : numpy.ndarray
        The lags.
    delta_v : xarray.DataArray
        The correlator of the spring's force.
    delta_udot : xarray.DataArray or None
        That of the velocity.
    delta_f : xarray.DataArray or None
        That of the pinning force.
    variance : Quantity
        Δ_v(0).
    f_c : Quantity or None
        The critical force ⟨f⟩ − ηv.
    relations : mapping of str to Relation
        The checks of the two relations between the curves.
    n_blocks : int
        The blocks of the jackknife.
    noise_doubt : numpy.ndarray or None
        Noise with memory has been made white. This is what may be left of it, at the lags of `profile`.
    tail : Tail or None
        A slow part of the response that the creep after slips showed.
    creep : Creep or None
        The statistics of that creep, which the fit of the response uses.
    record : RecordInfo
        The constants, units and steps of the record, without its samples.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    record: RecordInfo
    profile: Profile
    variance: Quantity
    n_lags: int
    delta_udot_rows: Floats | None
    delta_f_rows: Floats | None
    f_c: Quantity | None
    relations: Mapping[str, Relation]
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    sweep_sizes: Floats
    sweep_squares: Floats
    sweep_view: SweepView | None = None
    noise_doubt: Floats | None = None
    tail: Tail | None = None
    creep: Creep | None = None

    @property
    def w(self) -> Floats:
        return self.profile.lags[: self.n_lags] * self.record.dw

    @property
    def n_blocks(self) -> int:
        return len(self.variance.replicates)

    @property
    def delta_v_rows(self) -> Floats:
        return self.variance.rows[:, None] - self.profile.widened(self.profile.rows[:, : self.n_lags])

    @property
    def delta_v(self) -> xr.DataArray:
        return self.to_xarray()["delta_v"]

    @property
    def delta_udot(self) -> xr.DataArray | None:
        return self.to_xarray().get("delta_udot")

    @property
    def delta_f(self) -> xr.DataArray | None:
        return self.to_xarray().get("delta_f")

    def by_sweep(self) -> SweepView:
        """Δ_v(0) in each sweep."""
        view = self.sweep_view or view_sweeps(
            self.record.sweep_names,
            self.sweep_sizes,
            self.sweep_squares,
            self.variance,
            self.record.label("Δ_v(0)"),
        )
        return replace(view, numbers=self.record.sweep_numbers)

    def to_xarray(self) -> xr.Dataset:
        """The curves that can be had, each with its error."""
        curves = with_error("delta_v", self.delta_v_rows, self.record.delta_unit)
        for kind, rows in (("delta_udot", self.delta_udot_rows), ("delta_f", self.delta_f_rows)):
            curves |= {} if rows is None else with_error(kind, rows, self._unit(kind))
        dataset = curves_dataset("w", self.w, self.record.units.length, curves)
        dataset["delta_v"].attrs["long_name"] = self.record.label("Δ_v")
        return dataset

    def _unit(self, kind: str) -> str:
        unit = self.record.speed_unit if kind == "delta_udot" else self.record.units.force
        return squared(unit) if unit else ""

    def plot(self, ax: Axes | None = None, kind: str = "delta_v") -> Axes:
        """Draw one correlator with its band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        kind : {"delta_v", "delta_udot", "delta_f"}, default "delta_v"
            The correlator.
        """
        # Δ_u̇ and Δ_F start at lag 2, past their white noise.
        require_choice("kind", kind, ("delta_v", "delta_udot", "delta_f"))
        rows = getattr(self, f"{kind}_rows")
        if rows is None:
            raise InputError(f"{kind} cannot be drawn: it {self.missing[kind]}.")
        ax, w = axes_or_new(ax), self.w
        label_correlator(ax, self.record, r"\Delta_v")
        if kind == "delta_v":
            band(ax, w, rows, BLUE, None)
            ax.set_xlim(0, w[-1])
        else:
            # Both live on the scale τv, far below that of Δ_v. Longer lags are averaged in wider bins.
            cuts = spread_nodes(self.profile.lags[: len(w)], 2, self.profile.lags[len(w) - 1], 1.1)
            binned = np.add.reduceat(np.vstack([w, rows])[:, : cuts[-1]], cuts[:-1], axis=1) / np.diff(cuts)
            band(ax, binned[0], binned[1:], BLUE, None)
            symbol = r"$\Delta_{\dot u}$" if kind == "delta_udot" else r"$\Delta_F$"
            ax.set(xscale="log", ylabel=axis_label(symbol, self._unit(kind)))
        ax.axhline(0, color=GREY, linewidth=0.6)
        return ax

    def summary(self) -> Summary:
        rows = [
            ("record", self.record.describe()),
            (self.record.label("Δ_v(0)"), str(self.variance)),
            ("f_c", str(self.f_c or self.missing["f_c"])),
            (
                "lags",
                f"{self.n_lags}, up to {self.w[-1]:.4g} {self.record.units.length}, in {self.n_blocks} "
                "blocks",
            ),
            ("Δ_u̇", self.missing.get("delta_udot", "available")),
            ("Δ_F", self.missing.get("delta_f", "available")),
            *((relation.equation, relation.status.replace("_", " ")) for relation in self.relations.values()),
        ]
        return Summary("Correlators", rows, self.warnings)


_PROFILE = stored_form(
    Profile, "lags rows pairs widening", scales=stored_form(Scales, "start steepest decay flat")
)
CORRELATORS = stored_form(
    Correlators,
    "n_lags delta_udot_rows delta_f_rows missing sweep_sizes sweep_squares noise_doubt",
    tail=stored_form(Tail, "share time open_ended is_certain"),
    creep=stored_form(Creep, "rows motion times lead reach n_samples"),
    record=RECORD,
    profile=_PROFILE,
    variance=QUANTITY,
    f_c=QUANTITY,
    relations=by_name(RELATION),
    warnings=NOTES,
    sweep_view=replace(SWEEP_VIEW, source=Correlators.by_sweep),
)
