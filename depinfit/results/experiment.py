"""The complete result for many sweeps along which the sample may change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from depinfit.core.arguments import number_in
from depinfit.core.curves import columns_of, curves_dataset, with_error
from depinfit.core.errors import InputError, require_choice, require_finite
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import listed
from depinfit.core.options import Amount
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summary, step_rows
from depinfit.output.drawing import axes_or_new
from depinfit.output.page import Section
from depinfit.results import experiment_plots as plots
from depinfit.results.along import ALONG, RUN, Along, Place, Run
from depinfit.results.avalanches import AVALANCHES, Avalanches
from depinfit.results.classes.pooled import pooled_scales
from depinfit.results.classes.universality import Universality, universality_of
from depinfit.results.complete import Repeatable
from depinfit.results.correlators import CORRELATORS
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.with_delta import WithDelta
from depinfit.results.instrument import InstrumentReport
from depinfit.results.report import experiment as words
from depinfit.results.report import sections
from depinfit.results.report.captions import captioned_figure
from depinfit.results.report.paper import unfolding_methods
from depinfit.results.shape import LEVEL, SHAPE_TEST, ShapeTest
from depinfit.results.storage.forms import NOTES, RECORD, TUPLE, Form, by_name, each, stored_form
from depinfit.results.unfolding import UNFOLDING, Unfolding
from depinfit.results.verdict.description import instrument_remark, shape_remark
from depinfit.results.verdict.judgement import Verdict, judge
from depinfit.results.words import SIGNALS

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure

# The share of the sweep by which a place may lie beyond what was measured: the turn itself is always cut.
_AT_THE_TURN = 0.025


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Repeatable, WithDelta):
    """Δ(w) and τ along the drive, from many sweeps at one speed or several. All values are at v → 0.

    Attributes
    ----------
    sweeps : pandas.DataFrame
        In the order of recording: each `sweep`'s number, its `cycle`, `branch` and speed `v`, whether it was
        `kept`, the `reason` if it was not, and its `source`.
    branches : list of str
        Those that `at`, `profile` and `mean_curve` take.
    steady : bool
        False when Δ or τ changes along the drive.
    p_steady : float
        The p-value of no change along the drive.
    delta : xarray.DataArray
        Δ/Δ(0) against w/ρ, of all places and speeds. Where Δ does not level off, it is that of a typical
        place.
    shape_ratio : Quantity or None
        A = Δ(0) Δ″(0⁺)/Δ′(0⁺)² of that curve.
    compatible_shapes : list of str
        The tabulated curves that fit it. They do not name its class.
    universality : Universality
        The classes that no signature excludes.
    avalanches : Avalanches or None
        The events of all kept sweeps, if they were asked for. Their statistics are those of the slowest.
    shape : ShapeTest
        The fit of each shape.
    unfolding : Unfolding
        The fit of the cusp of the collapsed curve, which has the scales of a typical place.
    record : RecordInfo
        The constants, units and steps of the experiment, with the speed of its slowest sweeps.
    settings : mapping
        The options of `experiment` that gave this result.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    record: RecordInfo
    shape: ShapeTest
    p_steady: float
    settings: Mapping[str, Any]
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    _table: Mapping[str, Sequence[Any]]
    _span: tuple[float, float]
    _branches: Mapping[str, Along]
    _runs: tuple[Run, ...]
    avalanches: Avalanches | None = None

    @property
    def sweeps(self) -> pd.DataFrame:
        return pd.DataFrame(self._table).astype({"v": float})

    @property
    def branches(self) -> list[str]:
        return list(self._branches)

    @property
    def steady(self) -> bool:
        return self.p_steady >= LEVEL

    @property
    def unfolding(self) -> Unfolding:
        return self.shape.unfolding

    def _curve(self) -> DeltaCurve | None:
        curve = plots.unit_curve(self.unfolding)
        return curve and replace(curve, warnings=self.warnings)

    @property
    def shape_ratio(self) -> Quantity | None:
        return self.shape.ratio

    @property
    def compatible_shapes(self) -> list[str]:
        return self.shape.compatible

    @property
    def universality(self) -> Universality:
        scales = pooled_scales(self.unfolding, self._single, self.warnings, is_steady=self.steady)
        return universality_of((self.shape, scales), self.warnings, self.avalanches)

    @property
    def instrument(self) -> InstrumentReport:
        """What was found about the instrument. The times of the response are those of a typical place."""
        return InstrumentReport(self.unfolding.correlators.record, None, self.unfolding.response)

    @property
    def _single(self) -> dict[str, Along]:
        return {branch: along for branch, along in self._branches.items() if branch != "both"}

    def _branch(self, branch: str | None) -> str:
        if branch is None:
            return "both" if self.record.signal == "coil" else next(iter(self._branches))
        require_choice("branch", branch, ("loading", "unloading", "both"))
        if branch not in self._branches:
            why = (
                "The branches differ, so they are not pooled" if len(self._single) > 1 else "It has no sweeps"
            )
            raise InputError(
                f"branch is {branch!r}. {why}. Choose {listed(list(map(repr, self._branches)), 'or')}."
            )
        return branch

    def at(self, place: Amount | None = None, branch: str | None = None) -> Place:
        """The values at one place on the drive.

        Parameters
        ----------
        place : float or str, optional
            As "20 mm", or a number in the unit of the drive. By default the whole of a steady experiment, and
            otherwise the middle of the sweep or the peak of a coil's envelope.
        branch : {"loading", "unloading", "both"}, optional
            By default both for a coil, and otherwise loading. For both, the falling branch is mirrored, and
            the place is that on the rising one.

        Returns
        -------
        Place
            Its `delta0`, `slope`, `rho`, `tau`, `tau_tilde`, `s_m`, `delta` and `verdict`.
        """
        branch, unit = self._branch(branch), self.record.units.length
        along, (low, high) = self._branches[branch], self._span
        x = along.middle if place is None else require_finite("place", number_in("place", place, unit))
        slack, (first, last) = _AT_THE_TURN * (high - low), along.places[[0, -1]]
        on = "on both branches" if branch == "both" else f"on {branch}"
        if not first - slack <= x <= last + slack:
            why = (
                "lies outside the sweeps" if not low <= x <= high else f"was left out {on}, for lack of slips"
            )
            raise InputError(
                f"The place {x:g} {unit} {why}{' or by the window' * ('window' in self.settings)}. Choose "
                f"one from {first:.3g} to {last:.3g} {unit}."
            )
        where = f"all along the drive, {on}" if self.steady else f"at {x:g} {unit}, {on}"
        values = along.values_at(x, self.record)
        missing = {name: why for name, why in self.missing.items() if name in values and not values[name]}
        return Place(x, branch, where, self.unfolding, self.record, missing, self.warnings, **values)

    @cached_property
    def _middle(self) -> Place:
        return self.at()

    def profile(self, branch: str | None = None) -> pd.DataFrame:
        """The values along the drive.

        Parameters
        ----------
        branch : {"loading", "unloading", "both"}, optional
            As for `at`.

        Returns
        -------
        pandas.DataFrame
            Indexed by the `drive`. Each value, such as `delta0`, has its `delta0_error` and its
            `delta0_systematic` beside it. `attrs["units"]` has their units.
        """
        return self._branches[self._branch(branch)].table(self.record)

    def mean_curve(self, branch: str | None = None) -> xr.DataArray:
        """The loading curve of a force, or the envelope of a coil, at the slowest speed.

        Parameters
        ----------
        branch : {"loading", "unloading", "both"}, optional
            As for `at`.

        Returns
        -------
        xarray.DataArray
            Against the `drive`, with its `error` as a coordinate. An envelope is the mean speed of the wall
            over that of the drive.
        """
        mean = self._branches[self._branch(branch)].mean
        unit = self.record.units.force if self.record.signal == "force" else ""
        curves = {"mean": (mean.y, unit), "error": (mean.error, unit)}
        return curves_dataset("drive", mean.x, self.record.units.length, curves).set_coords("error")["mean"]

    def quantities(self) -> dict[str, Quantity | None]:
        """The values of `at()`, and those of the shape."""
        return self._middle.quantities() | {"shape_ratio": self.shape_ratio, "two_loop": self.shape.two_loop}

    def all_settings(self) -> dict[str, Any]:
        """The arguments of `load` and of `experiment` that gave this result."""
        return {"load": dict(self.record.source), "experiment": dict(self.settings)}

    def to_xarray(self) -> xr.Dataset:
        """The collapsed curve, with its statistical error."""
        x, rows = plots.unit_rows(self.unfolding)
        units = ("ρ", "Δ(0)") if self.unfolding.rho else (self.record.units.length, self.record.delta_unit)
        return curves_dataset("w", x, units[0], with_error("delta", rows, units[1]))

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values. Its own numbers are those of `at()`."""
        curves = columns_of(self.to_xarray())
        contents = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "record": self.record,
            "steady": self.steady,
            "p_steady": self.p_steady,
            **self._middle.to_dict(),
            **self.quantities(),
            "instrument": self.instrument,
            "budget": dict(self.budget),
            "sweeps": [
                dict(zip(self._table, row, strict=True)) for row in zip(*self._table.values(), strict=True)
            ],
            "profiles": {name: self.profile(name).reset_index().to_dict("list") for name in self._branches},
            "mean_curves": {
                name: {"drive": along.mean.x, "mean": along.mean.y, "error": along.mean.error}
                for name, along in self._branches.items()
            },
            "curves": {name: curve.values for name, curve in curves.items()},
            "curve_units": {name: curve.attrs["units"] for name, curve in curves.items()},
            "compatible_shapes": self.compatible_shapes,
            "universality": self.universality,
            "avalanches": self.avalanches,
            "shape_test": {"level": self.shape.level, "fits": self.shape.fits, "reason": self.shape.reason},
            "missing": self.missing,
            "steps": self.record.steps,
            "settings": self.all_settings(),
            "warnings": self.warnings,
        }
        return dict(plain(contents))

    @property
    def verdict(self) -> Verdict:
        """Which numbers can be quoted, what limits each, and what would help most."""
        measured = (
            f"It comes from a {SIGNALS[self.record.signal]} in {self.record.n_sweeps} sweeps"
            f"{words.speeds_in_words(self.sweeps, self.record)}. "
            f"{words.steadiness(self.steady, self.p_steady)} These values hold {self._middle.where}."
        )
        return judge(
            measured,
            self.quantities(),
            self.missing,
            self.warnings,
            self.record,
            shape=shape_remark(self.shape),
            instrument=instrument_remark(self.instrument),
            universality=self.universality.verdict(),
            avalanches=self.avalanches,
        )

    def summary(self) -> Summary:
        rows = words.sweep_rows(self.sweeps, self._single, self.record)
        rows += [
            ("values", self._middle.where),
            *self._middle.summary().rows,
            *self.universality._short_rows(),
            ("fits of Δ", self.shape.verdict()),
        ]
        return Summary(
            "Experiment", rows, self.warnings, self.verdict.sentences(), step_rows(self.record.steps)
        )

    def plot(self, ax: Axes | None = None, kind: str = "collapse") -> Axes:
        """Draw one figure of the report.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        kind : str, default "collapse"
            It may also be "mean_curve" or "speeds", or for a profile "delta0", "slope", "rho", "tau" or
            "s_m".
        """
        require_choice("kind", kind, ("collapse", "mean_curve", "speeds", *plots.PROFILED))
        if kind in plots.PROFILED and self.quantities()[kind] is None:
            raise InputError(f"{kind} cannot be drawn: {self.missing[kind]}.")
        ax = axes_or_new(ax)
        if kind == "collapse":
            return plots.plot_collapse(self.unfolding, self._runs, ax)
        if kind == "mean_curve":
            return plots.plot_means(self._single, self.record, ax)
        if kind == "speeds":
            return plots.plot_speeds(self._runs, self.record, ax)
        tables = {branch: self.profile(branch) for branch in self._single}
        return plots.plot_profile(tables, self._runs, kind, self.record, ax)

    def figure(self) -> Figure:
        """The mean curves, a profile and the collapse, with the warnings as their title."""
        figure = captioned_figure(self.record, None, None, self.warnings)
        figure.set_size_inches(12, 4)
        profiled = [name for name in plots.PROFILED if self.quantities()[name]][:1]
        kinds = ["mean_curve", *profiled, "collapse"]
        for kind, ax in zip(kinds, figure.subplots(1, len(kinds)), strict=True):
            self.plot(ax, kind)
        return figure

    def _sections(self) -> Iterator[Section]:
        rows = words.sweep_rows(self.sweeps, self._single, self.record)
        rows += sections.instrument_rows(self.instrument)
        profiled = [name for name in plots.PROFILED if self.quantities()[name]]
        yield words.sweeps_section(self.plot, rows)
        yield words.profiles_section(self.plot, profiled, words.steadiness(self.steady, self.p_steady))
        yield words.collapse_section(self.plot, self.unfolding, len({run.v for run in self._runs}))
        yield from sections.class_sections(self.universality)
        yield from sections.shape_sections(self.shape, self.verdict)
        yield from sections.avalanche_sections(self.avalanches, self.warnings)
        yield from sections.budget_sections(self.budget)
        yield from self._closing_sections()
        yield sections.steps_section(self.record.steps)
        yield sections.settings_section(self.all_settings())

    def _method_sentences(self) -> list[str]:
        return [
            *words.sweep_methods(self.sweeps, self._single, self.record, self.settings),
            *words.fit_methods(self.steady, self.p_steady, len({run.v for run in self._runs})),
            *unfolding_methods(self.shape, self.instrument, self.settings, "blocks of whole sweeps"),
            f"The tabulated values hold {self._middle.where}.",
            *self.universality._methods(),
        ]

    def _where(self) -> str:
        return self._middle.where

    def _record_for_labels(self) -> RecordInfo:
        return self.record

    def _stored(self) -> tuple[str, Any]:
        return "experiment", EXPERIMENT.write(self)


def _restored(correlators: Any, unfolding: Any, shape: Any, **rest: Any) -> Experiment:
    hidden = {f"_{name}": rest.pop(name) for name in ("table", "span", "branches", "runs")}
    return Experiment(shape=shape(unfolding=unfolding(correlators=correlators)), **hidden, **rest)


EXPERIMENT = stored_form(
    _restored,
    "p_steady settings missing",
    record=RECORD,
    correlators=replace(CORRELATORS, source=lambda study: study.unfolding.correlators),
    unfolding=UNFOLDING,
    shape=SHAPE_TEST,
    avalanches=AVALANCHES,
    warnings=NOTES,
    table=Form(dict, dict, lambda study: study._table),
    span=replace(TUPLE, source=lambda study: study._span),
    branches=replace(by_name(ALONG), source=lambda study: study._branches),
    runs=replace(each(RUN), source=lambda study: study._runs),
)
