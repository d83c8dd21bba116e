"""The complete result for one record."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

from depinfit.core.curves import columns_of
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import ABSENT, Row, Summary, step_rows, value_rows
from depinfit.output.page import Section
from depinfit.results.avalanches import AVALANCHES, Avalanches
from depinfit.results.classes.signatures import scales_of
from depinfit.results.classes.universality import Universality, universality_of
from depinfit.results.complete import Repeatable
from depinfit.results.correlators import CORRELATORS, Correlators
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.with_delta import WithDelta
from depinfit.results.instrument import InstrumentReport
from depinfit.results.overview import OVERVIEW, FrontsOverview
from depinfit.results.preview import PREVIEW, Preview
from depinfit.results.relation import Relation
from depinfit.results.report import sections
from depinfit.results.report.captions import captioned_figure
from depinfit.results.report.paper import record_methods, roughness_methods
from depinfit.results.roughness import ROUGHNESS, Roughness
from depinfit.results.shape import SHAPE_TEST, ShapeTest
from depinfit.results.spectrum import SPECTRUM, Spectrum
from depinfit.results.storage.forms import NOTES, QUANTITY, by_name, stored_form
from depinfit.results.sweeps import SweepView
from depinfit.results.unfolding import (
    UNFOLDING,
    Unfolding,
    fit_rows,
    plot_cusp,
    plot_residuals,
    plot_unfolding,
)
from depinfit.results.verdict.description import instrument_remark, measured, shape_remark
from depinfit.results.verdict.judgement import Verdict, judge
from depinfit.results.words import MEANINGS, METHODS, symbol

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure

_PROPERTIES = (
    "delta0",
    "slope",
    "rho",
    "tau",
    "tau_tilde",
    "shape_ratio",
    "f_c",
    "s_m",
    "m2_from_stick",
    "two_loop",
)
_BY_PRODUCTS = ("m2_from_stick", "shape_ratio", "two_loop")
QUANTITY_NAMES = (*_PROPERTIES, "rounding", "noise_variance")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Repeatable, WithDelta):
    """Δ(w) and τ, with the checks on them and the settings that gave them.

    What the record cannot give is None, and `missing` says why.

    Attributes
    ----------
    delta : xarray.DataArray
        Δ(w) at zero speed.
    delta_v : xarray.DataArray
        Δ_v(w) at the speed of the record, without the white noise.
    delta0 : Quantity or None
        The height Δ(0).
    slope : Quantity or None
        The slope Δ′(0⁺) of the cusp.
    rho : Quantity or None
        The length `ρ = Δ(0)/|Δ′(0⁺)|`.
    tau : Quantity or None
        The response time that rounds the cusp. On some landscapes it is 30% above the mean time after a kick.
    tau_tilde : Quantity or None
        `τ̃ = ∫∫|t − t′| R R`, which needs no model of R.
    tau_by_method : mapping of str to Quantity or None
        τ by each unfolder. It holds estimates even when τ was given.
    f_c : Quantity or None
        The critical force ⟨f⟩ − ηv.
    s_m : Quantity or None
        The avalanche scale `|Δ′(0⁺)|/m⁴`, with `m2_from_stick` standing in when m² was not given.
    m2_from_stick : Quantity or None
        The stiffness, from the slope of a force between slips.
    shape_ratio : Quantity or None
        A = Δ(0) Δ″(0⁺)/Δ′(0⁺)².
    two_loop : Quantity or None
        The fitted c of `theory.two_loop_shape`.
    compatible_shapes : list of str
        The tabulated curves that fit Δ. They do not name its class.
    universality : Universality
        The classes that no signature excludes.
    zeta : Quantity or None
        The roughness exponent of a front.
    correlation_length : Quantity or None
        The length along a front at which its roughness levels off.
    relations : mapping of str to Relation
        The checks of the two relations between Δ_v, Δ_u̇ and Δ_F.
    correlators : Correlators
        The curves before unfolding.
    unfolding : Unfolding
        The fit of the cusp.
    shape : ShapeTest
        The fit of each shape.
    spectrum : Spectrum or None
        The power of the signal, with the fitted slips and noise.
    avalanches : Avalanches or None
        The events, if they were asked for.
    fronts : FrontsOverview or None
        For a front, what was filmed.
    roughness : Roughness or None
        For a front, its structure factor.
    record : RecordInfo
        The constants, units and steps of the record, without its samples.
    settings : mapping
        The options of `analyze` that gave this result.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    shape: ShapeTest
    tau_by_method: Mapping[str, Quantity | None]
    s_m: Quantity | None
    m2_from_stick: Quantity | None
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    settings: Mapping[str, Any]
    preview: Preview
    avalanches: Avalanches | None = None
    unfolding: Unfolding = field(default=cast(Any, None), kw_only=True)
    correlators: Correlators = field(default=cast(Any, None), kw_only=True)
    spectrum: Spectrum | None = field(default=None, kw_only=True)
    fronts: FrontsOverview | None = field(default=None, kw_only=True)
    roughness: Roughness | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        # A caller may give the shape test alone, which knows what it was made from.
        object.__setattr__(self, "unfolding", self.unfolding or self.shape.unfolding)
        object.__setattr__(self, "correlators", self.correlators or self.unfolding.correlators)

    @property
    def shape_ratio(self) -> Quantity | None:
        return self.shape.ratio

    @property
    def two_loop(self) -> Quantity | None:
        return self.shape.two_loop

    @property
    def compatible_shapes(self) -> list[str]:
        return self.shape.compatible

    @property
    def universality(self) -> Universality:
        delta = self.shape, scales_of(self.unfolding, self.m2_from_stick, self.warnings)
        return universality_of(delta, self.warnings, self.avalanches, self.roughness)

    @property
    def instrument(self) -> InstrumentReport:
        """What was found about the instrument: slips, noise, lines, what was left out, and the response."""
        return InstrumentReport(self.record, self.unfolding.noise, self.unfolding.response)

    @property
    def record(self) -> RecordInfo:
        return self.correlators.record

    @property
    def delta(self) -> xr.DataArray:
        return self.unfolding.delta

    def _curve(self) -> DeltaCurve | None:
        curve = self.unfolding._curve()
        return curve and replace(curve, warnings=self.warnings)

    @property
    def delta_v(self) -> xr.DataArray:
        return self.unfolding.delta_v

    @property
    def delta0(self) -> Quantity | None:
        return self.unfolding.delta0

    @property
    def slope(self) -> Quantity | None:
        return self.unfolding.slope

    @property
    def rho(self) -> Quantity | None:
        return self.unfolding.rho

    @property
    def tau(self) -> Quantity | None:
        return self.unfolding.tau

    @property
    def tau_tilde(self) -> Quantity | None:
        return self.unfolding.tau_tilde

    @property
    def f_c(self) -> Quantity | None:
        return self.correlators.f_c

    @property
    def zeta(self) -> Quantity | None:
        return self.roughness.zeta if self.roughness else None

    @property
    def correlation_length(self) -> Quantity | None:
        return self.roughness.correlation_length if self.roughness else None

    @property
    def relations(self) -> Mapping[str, Relation]:
        return self.correlators.relations

    def quantities(self) -> dict[str, Quantity | None]:
        """Every scalar, by its name in `to_dict` and in the result file."""
        scalars = {name: getattr(self, name) for name in _PROPERTIES}
        scalars |= {"rounding": self.unfolding.rounding, "noise_variance": self.unfolding.noise}
        if self.roughness:
            scalars |= {"zeta": self.zeta, "correlation_length": self.correlation_length}
        return scalars

    def by_sweep(self) -> SweepView:
        """Δ(0) in each sweep, with the wear and the outliers that it shows."""
        view = self.correlators.by_sweep()
        if self.delta0 is None:
            return view
        return view.scaled(self.delta0.value / self.correlators.variance.value, self.record.label("Δ(0)"))

    def all_settings(self) -> dict[str, Any]:
        """The arguments of `load` or `load_fronts`, and of `analyze`, that gave this result."""
        return {"fronts" if self.fronts else "load": dict(self.record.source), "analyze": dict(self.settings)}

    def to_xarray(self) -> xr.Dataset:
        """All curves. `delta_v` has the white noise left out."""
        return self.correlators.to_xarray().assign(self.unfolding.to_xarray())

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        curves = columns_of(self.to_xarray())
        contents = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "record": self.record,
            **self.quantities(),
            "instrument": self.instrument,
            "budget": dict(self.budget),
            "tau_by_method": self.tau_by_method,
            "method": self.unfolding.method,
            "fit_range": self.unfolding.fit_range,
            "curves": {name: curves[name].values for name in curves},
            "curve_units": {name: curves[name].attrs["units"] for name in curves},
            "relations": self.relations,
            "compatible_shapes": self.compatible_shapes,
            "universality": self.universality,
            "shape_test": {"level": self.shape.level, "fits": self.shape.fits, "reason": self.shape.reason},
            **({"fronts": self.fronts, "roughness": self.roughness} if self.fronts else {}),
            "missing": self.missing,
            "steps": self.record.steps,
            "settings": self.all_settings(),
            "warnings": self.warnings,
        }
        return dict(plain(contents))

    @property
    def verdict(self) -> Verdict:
        """Which numbers can be quoted, what limits each, and what would help most."""
        return judge(
            measured(self.correlators, self.fronts, self.slope is not None),
            self.quantities(),
            self.missing,
            self.warnings,
            self.record,
            front_notes=self.roughness.warnings if self.roughness else (),
            shape=shape_remark(self.shape),
            instrument=instrument_remark(self.instrument) if self.slope else "",
            avalanches=self.avalanches,
            universality=self.universality.verdict(),
        )

    def _rows(self) -> list[Row]:
        quantities = self.quantities()
        # The others are by-products, whose absence needs no word.
        names = [
            name
            for name in MEANINGS
            if quantities.get(name) or (name in quantities and name not in _BY_PRODUCTS)
        ]
        values = value_rows(
            self.verdict.marked(quantities), {name: symbol(name, self.record) for name in names}, self.missing
        )
        rows = [("fronts", self.fronts.description)] if self.fronts else []
        rows += [("record", self.record.describe()), *(row for row in values if row[0] != ABSENT)]
        rows += fit_rows(self.unfolding)
        if taus := [
            f"{METHODS[name]} {amount(tau.value, tau.unit)}"
            for name, tau in self.tau_by_method.items()
            if tau
        ]:
            rows.append(("τ by method", f"{', '.join(taus)}."))
        if response := self.unfolding.response:
            rows.append(("response", f"{response.describe()}. τ is the time that rounds the cusp."))
        rows += self.universality._short_rows() + [("fits of Δ", self.shape.verdict())] * bool(self.slope)
        rows += [
            (relation.status, relation.equation)
            for relation in self.relations.values()
            if relation.status != "not_testable"
        ]
        return rows + [row for row in values if row[0] == ABSENT]

    def summary(self) -> Summary:
        return Summary(
            "Analysis", self._rows(), self.warnings, self.verdict.sentences(), step_rows(self.record.steps)
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw Δ_v and the unfolded Δ with its band, a zoom on the cusp, and the residuals of its fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        return self.unfolding.plot(ax)

    def figure(self) -> Figure:
        """The whole curve beside its cusp, with the values and the warnings as its title."""
        figure = captioned_figure(self.record, self.delta0, self.tau, self.warnings)
        axes = figure.subplot_mosaic("ab;ac", width_ratios=(3, 2), height_ratios=(2, 1))
        plot_unfolding(self.unfolding, axes["a"], inset=False)
        plot_cusp(self.unfolding, axes["b"]).legend(frameon=False)
        plot_residuals(self.unfolding, axes["c"])
        return figure

    def _sections(self) -> Iterator[Section]:
        if self.fronts and self.roughness:
            yield sections.front_section(self.fronts, self.roughness)
        yield sections.signal_section(self.preview, self.record)
        yield sections.spectrum_section(self.spectrum, self.instrument)
        yield from sections.correlator_sections(self.unfolding)
        yield from sections.class_sections(self.universality)
        yield from sections.shape_sections(self.shape, self.verdict)
        yield from sections.budget_sections(self.budget)
        yield from sections.avalanche_sections(self.avalanches, self.warnings)
        yield from sections.check_sections(self.unfolding, self.tau_by_method, self.by_sweep())
        yield from self._closing_sections()
        yield sections.steps_section(self.record.steps)
        yield sections.settings_section(self.all_settings())

    def _method_sentences(self) -> list[str]:
        said = record_methods(self.shape, self.instrument, self.fronts, self.settings)
        said += roughness_methods(self.roughness) if self.roughness else []
        return said + self.universality._methods()

    def _record_for_labels(self) -> RecordInfo:
        return self.record

    def _stored(self) -> tuple[str, Any]:
        return "analysis", ANALYSIS.write(self)


def _restored(correlators: Any, unfolding: Any, shape: Any, **rest: Any) -> Analysis:
    """The parts are stored side by side, and each is given the one that it was made from."""
    unfolding = unfolding(correlators=correlators)
    return Analysis(shape=shape(unfolding=unfolding), unfolding=unfolding, correlators=correlators, **rest)


ANALYSIS = stored_form(
    _restored,
    "missing settings",
    correlators=CORRELATORS,
    unfolding=UNFOLDING,
    shape=SHAPE_TEST,
    avalanches=AVALANCHES,
    preview=PREVIEW,
    spectrum=SPECTRUM,
    fronts=OVERVIEW,
    roughness=ROUGHNESS,
    tau_by_method=by_name(QUANTITY),
    s_m=QUANTITY,
    m2_from_stick=QUANTITY,
    warnings=NOTES,
)
