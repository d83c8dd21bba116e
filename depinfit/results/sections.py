"""The sections of the report, each made from the parts of a result that it shows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summary
from depinfit.output.drawing import literal, new_figure, side_by_side
from depinfit.output.page import image, tag
from depinfit.output.settings import command_line, settings_text
from depinfit.results.avalanches import Avalanches
from depinfit.results.correlators import Correlators
from depinfit.results.overview import FrontsOverview
from depinfit.results.roughness import Roughness
from depinfit.results.shape import ShapeTest
from depinfit.results.sweeps import SweepView
from depinfit.results.unfolding import Unfolding, plot_taus

if TYPE_CHECKING:
    from depinfit.output.drawing import Figure


def titled_figure(
    record: RecordInfo, delta0: Quantity | None, tau: Quantity | None, notes: Iterable[Note]
) -> Figure:
    """An empty figure whose title carries the values and the warnings, since pictures travel alone."""
    figure = new_figure(10, 4.8)
    values = [f"{label} = {value}" for label, value in ((record.label("Δ(0)"), delta0), ("τ", tau)) if value]
    codes = ", ".join(dict.fromkeys(note.code for note in notes))
    lines = ["      ".join(values), f"Warnings: {codes}" if codes else ""]
    figure.suptitle("\n".join(literal(line) for line in lines if line), fontsize="medium")
    return figure


def opening(summary: Summary) -> Iterator[str]:
    yield tag("h2", "Results")
    yield tag(
        "p",
        "Δ(w) is the force correlator at zero speed, and τ the time the system takes to respond. Each "
        "value has a statistical 1σ error, then a systematic one: quote both. "
        + (
            "Read the warnings below before you use them."
            if summary.notes
            else "None of the checks on them raised a warning."
        ),
    )
    yield summary.html()


def correlators_section(found: Correlators, by_sweep: SweepView) -> Iterator[str]:
    kinds = [kind for kind in ("delta_v", "delta_udot", "delta_f") if kind not in found.missing]
    yield tag("h2", "The measured correlators")
    yield image(
        side_by_side(*(partial(found.plot, kind=kind) for kind in kinds)),
        "The correlators at the measured speed",
    )
    yield Summary(
        "Consistency",
        [(own.equation, f"{own.status.replace('_', ' ')}: {own.reason}") for own in found.relations.values()],
    ).html()
    if tested := [relation.plot for relation in found.relations.values() if len(relation.w)]:
        yield image(side_by_side(*tested), "The residuals of the relations")
    if found.record.n_sweeps > 1:
        yield image(side_by_side(by_sweep.plot), "The height of the correlator in each sweep")


def cusp_section(figure: Figure, unfolding: Unfolding, taus: Mapping[str, Quantity | None]) -> Iterator[str]:
    yield tag("h2", "The cusp")
    yield tag("p", "The finite speed rounds the cusp over a distance τv. Unfolding undoes that.")
    yield image(figure, "The measured and the unfolded correlator, with a zoom on the cusp")
    yield tag("h2", "τ by each method")
    if any(taus.values()):
        yield tag("p", "Thick bars are statistical errors, and thin ones include the systematic error.")
        yield image(
            side_by_side(partial(plot_taus, unfolding, taus), height=2.6), "The response time by each method"
        )
    else:
        yield tag("p", f"No method gives τ: {unfolding.missing.get('tau', 'it is not resolved')}.")


def shape_section(shape: ShapeTest) -> Iterator[str]:
    yield tag("h2", "The shape")
    yield shape.summary().html()
    if shape.unfolding.rho is not None:
        yield image(
            side_by_side(shape.plot, height=4.4),
            "The rescaled correlator beside the theoretical shapes",
        )


def avalanches_section(found: Avalanches | None, missing: Mapping[str, str]) -> Iterator[str]:
    yield tag("h2", "Avalanches")
    if found is None:
        yield tag("p", f"Not measured: {missing.get('avalanches', 'ask for them with depinfit avalanches')}.")
    else:
        yield found.summary().html()
        yield image(
            found.figure(),
            "The distributions of the avalanches, and the scan of the threshold",
        )


def fronts_section(fronts: FrontsOverview, roughness: Roughness) -> Iterator[str]:
    yield tag("h2", "The front")
    yield tag("p", "Check by eye that each line follows the front, and not dirt or an edge of the sample.")
    yield image(fronts.traced_figure(), "The traced fronts")
    yield image(side_by_side(fronts.plot, roughness.plot), "Where the front waited, and its structure factor")


def repeating(settings: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    yield tag("h2", "To repeat this")
    yield tag("p", "Run the command, or save the settings below it and give them with --settings.")
    if command := command_line(settings):
        yield tag("pre", command)
    yield tag("pre", settings_text(settings))
