"""Δ(w) and τ at v = 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

from depinfit.core.arrays import Floats
from depinfit.core.conversion import require_factor
from depinfit.core.curves import columns_of, curves_dataset, with_error
from depinfit.core.info import RecordInfo
from depinfit.core.inputs import Input, together
from depinfit.core.notes import Note
from depinfit.core.numbers import amount, listed
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summary, value_rows
from depinfit.core.warning_table import Warn
from depinfit.output.drawing import BLUE, CYCLE, GREY, axes_or_new, band, label_correlator, literal
from depinfit.output.page import Section
from depinfit.output.panels import Panel
from depinfit.results.analysis import ANALYSIS, Analysis
from depinfit.results.complete import Reported
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.with_delta import WithDelta
from depinfit.results.report import sections
from depinfit.results.report.captions import captioned_figure
from depinfit.results.storage.forms import NOTES, QUANTITY, each, stored_form
from depinfit.results.verdict.judgement import Verdict, judge
from depinfit.results.words import symbol

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure


class Gains(NamedTuple):
    """The factors that bring the numbers of one record into the units of another."""

    length: float
    time: float
    delta: float

    @classmethod
    def between(cls, record: RecordInfo, target: RecordInfo) -> Gains:
        fix = "Analyse all records with units of one kind, and give m2 to all or to none."
        return cls(
            require_factor(record.units.length, target.units.length, "The w of one result", fix),
            require_factor(record.units.time, target.units.time, "The time of one result", fix),
            require_factor(record.delta_unit, target.delta_unit, "The Δ of one result", fix),
        )


def speed_of(result: Analysis, target: RecordInfo) -> float:
    """In the units of `target`."""
    gains, speed = Gains.between(result.record, target), result.record.v or 0.0
    return speed if gains.length == gains.time else speed * gains.length / gains.time


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolation(Reported, WithDelta):
    """Δ(w) and τ at v = 0, from results at several speeds.

    Attributes
    ----------
    results : tuple of Analysis
        Those results, sorted by speed. All other numbers are in the units of the first.
    speeds : list of float
        Their speeds.
    delta : xarray.DataArray
        Δ(w).
    delta0 : Quantity or None
        The height Δ(0).
    slope : Quantity or None
        The slope Δ′(0⁺) of the cusp.
    rho : Quantity or None
        The length `ρ = Δ(0)/|Δ′(0⁺)|`.
    tau : Quantity or None
        The response time.
    agree : bool
        Whether the results lie on one line, whose drift their errors foresaw.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    results: tuple[Analysis, ...]
    w: Floats
    delta_rows: Floats
    delta0: Quantity | None
    slope: Quantity | None
    rho: Quantity | None
    tau: Quantity | None
    agree: bool
    warnings: tuple[Note, ...]

    @property
    def speeds(self) -> list[float]:
        return [speed_of(result, self.results[0].record) for result in self.results]

    def _gains(self, result: Analysis) -> Gains:
        return Gains.between(result.record, self.results[0].record)

    @property
    def _concerns(self) -> tuple[Note, ...]:
        """A fast run is what the extrapolation is for, and its test of a straight line judges that."""
        return tuple(note for note in self.warnings if Warn.of(note) is not Warn.TOO_FAST)

    def _curve(self) -> DeltaCurve:
        runs = [result._unfolded_curve() for result in self.results]
        return replace(
            runs[0],
            w=self.w,
            rows=self.delta_rows,
            origins=tuple(origin for run in runs for origin in run.origins),
            rounded=max(
                run.rounded * self._gains(one).length for run, one in zip(runs, self.results, strict=True)
            ),
            levels_off=all(run.levels_off for run in runs),
            warnings=self._concerns,
            pointwise=None,
        ).with_systematics(self.quantities())

    def quantities(self) -> dict[str, Quantity | None]:
        return {"delta0": self.delta0, "slope": self.slope, "rho": self.rho, "tau": self.tau}

    def to_xarray(self) -> xr.Dataset:
        record = self.results[0].record
        return curves_dataset(
            "w", self.w, record.units.length, with_error("delta", self.delta_rows, record.delta_unit)
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        contents = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "speeds": self.speeds,
            "agree": self.agree,
            **self.quantities(),
            "budget": dict(self.budget),
            "curves": {name: curve.values for name, curve in columns_of(self.to_xarray()).items()},
            "settings": self._saved_settings(),
            "warnings": self.warnings,
        }
        return dict(plain(contents))

    @property
    def _missing(self) -> dict[str, str]:
        return dict.fromkeys(self.quantities(), "it is known at under two speeds")

    def _speeds_in_words(self) -> str:
        return listed([amount(v, self.results[0].record.speed_unit) for v in self.speeds])

    @property
    def verdict(self) -> Verdict:
        """Which numbers can be quoted, what limits each, and what would help most."""
        measured = f"It is the limit v → 0 of runs at {self._speeds_in_words()}."
        return judge(
            measured,
            self.quantities(),
            self._missing,
            self._concerns,
            replace(self.results[0].record, dt=None),
        )

    def summary(self) -> Summary:
        labels = {name: symbol(name, self.results[0].record) for name in self.quantities()}
        rows = [
            ("speeds", self._speeds_in_words()),
            *value_rows(self.verdict.marked(self.quantities()), labels, self._missing),
            ("the speeds agree", "yes" if self.agree else "no"),
        ]
        return Summary("Extrapolation to v = 0", rows, self.warnings, self.verdict.sentences())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the unfolded Δ at each speed and at v = 0.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        record = self.results[0].record
        band(ax, self.w, self.delta_rows, BLUE, r"$v \to 0$, $\pm 1\sigma$")
        for one, v, colour in zip(self.results, self.speeds, cycle(CYCLE[1:]), strict=False):
            label = f"$v$ = {v:.3g} {literal(record.speed_unit)}"
            ax.plot(
                one.unfolding.w * self._gains(one).length,
                one.unfolding.delta_rows[0] * self._gains(one).delta,
                color=colour,
                linestyle="--",
                linewidth=1,
                label=label,
            )
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set_xlim(0, self.w[-1] / 2)
        label_correlator(ax, record)
        ax.legend(frameon=False)
        return ax

    def figure(self) -> Figure:
        """The plot, with the values and the warnings as its title."""
        figure = captioned_figure(self.results[0].record, self.delta0, self.tau, self.warnings)
        self.plot(figure.subplots())
        return figure

    def _sections(self) -> Iterator[Section]:
        good = "The curves should approach the limit in the order of their speeds."
        yield Section(
            "delta", "The correlator Δ(w)", panels=[Panel("delta", "Δ at each speed", good, self.plot)]
        )
        yield from sections.budget_sections(self.budget)
        yield from self._closing_sections()
        for number, (one, v) in enumerate(zip(self.results, self.speeds, strict=True), start=1):
            title = f"The run at {amount(v, self.results[0].record.speed_unit)}"
            section = sections.settings_section(one.all_settings(), f"run-{number}", title)
            yield replace(section, rows=one.unfolding.summary().rows)

    def _method_sentences(self) -> list[str]:
        return [
            f"Runs at {self._speeds_in_words()} were analysed one by one, the slowest as follows.",
            *self.results[0]._method_sentences(),
            "The values were then extrapolated linearly to v = 0.",
        ]

    @property
    def name(self) -> str:
        """The name of the measurement."""
        return f"{len(self.results)} speeds"

    def _record_for_labels(self) -> RecordInfo:
        return self.results[0].record

    def _sources(self) -> tuple[Input, ...]:
        return together(result._inputs() for result in self.results)

    def _saved_settings(self) -> object:
        return [result.all_settings() for result in self.results]

    def _stored(self) -> tuple[str, Any]:
        return "extrapolation", EXTRAPOLATION.write(self)


EXTRAPOLATION = stored_form(
    Extrapolation,
    "w delta_rows agree",
    results=each(ANALYSIS),
    **dict.fromkeys(("delta0", "slope", "rho", "tau"), QUANTITY),
    warnings=NOTES,
)
