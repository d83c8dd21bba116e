"""The sections of the report, each made from the parts of a result that it shows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note, Step
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Row, Summary, absent_rows, step_rows
from depinfit.core.warning_table import Warn
from depinfit.output.page import Notice, Section
from depinfit.output.panels import Panel
from depinfit.output.settings import command_line, settings_text
from depinfit.results.avalanche_plots import kinds_with_points
from depinfit.results.avalanches import Avalanches
from depinfit.results.budget import Budget
from depinfit.results.classes.universality import Universality
from depinfit.results.instrument import InstrumentReport
from depinfit.results.overview import FrontsOverview
from depinfit.results.preview import Preview, plot_conditioned, plot_detail, plot_loaded
from depinfit.results.roughness import Roughness
from depinfit.results.shape import ShapeTest
from depinfit.results.spectrum import Spectrum
from depinfit.results.sweeps import SweepView
from depinfit.results.unfolding import Unfolding, plot_cusp_fit, plot_taus, plot_unfolding
from depinfit.results.verdict.judgement import Verdict
from depinfit.results.words import SYMBOLS

_AVALANCHE_PANELS = {
    "size": ("Sizes", "A good one has many events beyond the smallest, and a clear cut-off at large sizes."),
    "duration": ("Durations", "They should reach well beyond a few samples."),
    "mean_size": ("Mean size against duration", "A good one rises smoothly."),
    "velocity": ("Velocities", "Only velocities above the threshold are shown."),
    "size_cumulative": ("Sizes, cumulated", "This plot needs no bins, and shows each of the largest events."),
    "pulse": (
        "Mean pulse",
        "That of an interface is nearly symmetric. Friction, a filter or eddies tilt it.",
    ),
    "collapse": ("Mean pulses by duration", "Within a scaling range they fall on one curve."),
    "skewness": (
        "Skewness of the pulses",
        "It is positive where they lean to the left, as with eddy currents.",
    ),
    "spectrum": (
        "Spectrum of the velocity",
        "It should fall from 1/(2πτ) on. The noise of a force makes it rise again.",
    ),
    "scan": ("Scan of the threshold", "A value that you quote should stay near 1 as the threshold changes."),
}


def _notices(notes: Iterable[Note]) -> list[Notice]:
    return [Notice(note.code, Warn.of(note).value.title, note.message) for note in notes]


def front_section(fronts: FrontsOverview, roughness: Roughness) -> Section:
    good = "Each line should follow the front, and not dirt or an edge of the sample."
    panels = [
        Panel(
            "traced",
            "The traced fronts",
            good,
            fronts.plot_traced,
            fronts.traced_aspect,
            bool(fronts.snapshots),
        )
    ]
    good = "Dark lines are where it was pinned, and white patches are avalanches. An even tone means creep."
    panels.append(Panel("waiting", "Where the front waited", good, fronts.plot))
    good = "A good one is straight over a decade or more, between a knee and the floor of the noise."
    panels.append(Panel("structure_factor", "The structure factor", good, roughness.plot))
    return Section("front", "The front", panels=panels, rows=roughness.summary().rows)


def signal_section(preview: Preview, record: RecordInfo) -> Section:
    plots = {
        "signal": (
            "As loaded",
            "It should be steady driving"
            + ", but for the shaded parts, which were left out" * bool(len(preview.left_out))
            + ".",
            plot_loaded,
        ),
        "conditioned": ("As analysed", "A good one is a level band of even width.", plot_conditioned),
        "detail": (
            "In detail",
            "A good one shows slow loading and sudden slips, well above the noise.",
            plot_detail,
        ),
    }
    panels = [
        Panel(name, title, good, partial(plot, preview, record), 0.55)
        for name, (title, good, plot) in plots.items()
    ]
    return Section("signal", "The signal", panels=panels)


def instrument_rows(instrument: InstrumentReport) -> list[Row]:
    """Without the time of a single exponential, which would read as a second τ with a smaller error."""
    return [row for row in instrument.summary().rows if row[0] != "time"]


def spectrum_section(spectrum: Spectrum | None, instrument: InstrumentReport) -> Section:
    good = "In a good one the fitted sum follows the measurement, and the slips stand far above the noise."
    panels = [Panel("spectrum", "The spectrum", good, spectrum.plot)] if spectrum else []
    return Section(
        "spectrum", "The spectrum and the instrument", panels=panels, rows=instrument_rows(instrument)
    )


def correlator_sections(unfolding: Unfolding) -> Iterator[Section]:
    curve = partial(plot_unfolding, unfolding, inset=False)
    if unfolding.slope is None:
        good = "With slips it would fall in a straight line just beyond a rounded top."
        yield Section("delta", "The measured correlator", panels=[Panel("delta", "Δ_v(w)", good, curve)])
        return
    good = "A good fit runs straight into w = 0, and its residuals scatter within their bars out to 7 τv."
    text = "The finite speed rounds the cusp over a distance τv. Unfolding undoes that."
    panel = Panel("cusp", "The cusp and its residuals", good, partial(plot_cusp_fit, unfolding), 0.95)
    yield Section("cusp", "The cusp", text, [panel])
    good = "A good one falls to zero and stays there, and differs from the measured curve only near w = 0."
    yield Section("delta", "The correlator Δ(w)", panels=[Panel("delta", "Δ(w) at zero speed", good, curve)])


def class_sections(universality: Universality) -> Iterator[Section]:
    if said := universality.verdict():
        yield Section("class", "The class", said, rows=universality.summary().rows)


def shape_sections(shape: ShapeTest, verdict: Verdict) -> Iterator[Section]:
    if shape.unfolding.rho is not None:
        good = "A shape fits if it stays near the band. Shapes closer than its width cannot be told apart."
        panel = Panel("shape", "Δ at unit height and slope", good, shape.plot, 1.0, top=0.95)
        text = "A curve that fits does not name the class: Δ varies as much within a class as between them."
        values = verdict.marked({"shape_ratio": shape.ratio, "two_loop": shape.two_loop})
        rows = [(SYMBOLS[name], value) for name, value in values.items() if value] + shape._fit_rows()
        yield Section("shape", "The shape", text, panels=[panel], rows=rows)


def budget_sections(budget: Budget) -> Iterator[Section]:
    if budget.plotted:
        good = "The longest bar of each colour is the main error of that value, and the one to work on."
        yield Section(
            "budget",
            "The error budget",
            panels=[Panel("budget", "Errors by source", good, budget.plot, left=1.6)],
        )


def avalanche_sections(avalanches: Avalanches | None, told: Sequence[Note]) -> Iterator[Section]:
    """`told` are the warnings that stand elsewhere."""
    if avalanches is None:
        return
    drawn = kinds_with_points(avalanches)
    panels = [
        Panel(f"avalanche_{kind}", title, good, partial(avalanches.plot, kind=kind))
        for kind, (title, good) in _AVALANCHE_PANELS.items()
        if kind in drawn
    ]
    notices = _notices(note for note in avalanches.warnings if note not in told)
    rows = [row for row in avalanches.summary().rows if row[0] != "record"]
    text = "The signal shows no slips, so these are only crossings of a threshold. Do not quote them."
    text *= avalanches.record.findings.lacks_slips
    yield Section("avalanches", "Avalanches", text, panels=panels, rows=rows, notices=notices)


def check_sections(
    unfolding: Unfolding, taus: Mapping[str, Quantity | None], by_sweep: SweepView
) -> Iterator[Section]:
    correlators = unfolding.correlators
    panels = []
    if any(taus.values()):
        good = "They should agree within the thin bars, which include the systematic error."
        panels.append(Panel("tau", "τ by each method", good, partial(plot_taus, unfolding, taus), left=1.15))
    if correlators.record.n_sweeps > 1:
        good = "A good one is level. A drift means that the sample wears."
        panels.append(Panel("sweeps", "The height in each sweep", good, by_sweep.plot))
    curves = {
        "delta_udot": (
            "The correlator of the velocity",
            "A good one decays over τv, and then is slightly negative.",
        ),
        "delta_f": ("The correlator of the disorder force", "A good one joins Δ_v beyond a few τv."),
    }
    panels += [
        Panel(kind, title, good, partial(correlators.plot, kind=kind))
        for kind, (title, good) in curves.items()
        if kind not in correlators.missing
    ]
    panels += [
        Panel(
            name,
            f"The relation {relation.equation}",
            "It holds if the points stay in the band.",
            relation.plot,
        )
        for name, relation in correlators.relations.items()
        if len(relation.w)
    ]
    tested = [relation for relation in correlators.relations.values() if relation.status != "not_testable"]
    rows = [(relation.equation, f"{relation.status}: {relation.reason}") for relation in tested]
    rows += absent_rows(
        {
            relation.equation: relation.reason
            for relation in correlators.relations.values()
            if relation not in tested
        }
    )
    yield Section("checks", "Cross-checks", panels=panels, rows=rows)


def value_sections(summary: Summary) -> Iterator[Section]:
    text = "Each value has a statistical 1σ error and a systematic one. The verdict adds them in quadrature."
    if any(unit in value for _, value in summary.rows for unit in ("[f]", "[w]", "[t]")):
        text += " [f], [w] and [t] stand for units of force, length and time that were not named."
    yield Section("values", "All values", text, rows=summary.rows)
    if summary.notes:
        yield Section("warnings", "Warnings", notices=_notices(summary.notes))


def budget_table(budget: Budget) -> Section:
    summary = budget.summary()
    return Section("systematics", summary.title, rows=summary.rows, folded=True)


def paper_section(methods: str, table: str) -> Section:
    return Section("paper", "For your paper", methods, listings=[table], folded=True)


def steps_section(steps: Iterable[Step]) -> Section:
    return Section("steps", "What was done to the signal", rows=step_rows(steps), folded=True)


def settings_section(
    settings: Mapping[str, Mapping[str, Any]], anchor: str = "settings", title: str = "Settings"
) -> Section:
    text = "To repeat this, run the command, or save the settings below it and give them with --settings."
    listings = [listing for listing in (command_line(settings), settings_text(settings)) if listing]
    return Section(anchor, title, text, listings=listings, folded=True)
