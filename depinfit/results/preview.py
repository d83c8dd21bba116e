"""A small picture of a record's samples, to keep with its result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.record import is_integrated
from depinfit.output.drawing import BLUE, GREY, axis_label, new_figure
from depinfit.results.forms import stored_form

if TYPE_CHECKING:
    from depinfit.output.drawing import Figure


@dataclass(frozen=True, eq=False)
class Preview:
    """`loaded` and `conditioned` hold rows of sample number, least and greatest value, over all sweeps.

    `detail` holds w and the conditioned signal over a few correlation lengths. A conditioned position is
    shown as the force that follows from it.
    """

    loaded: Floats
    conditioned: Floats
    detail: Floats


def signal_figure(preview: Preview, record: RecordInfo) -> Figure:
    figure = new_figure(10, 5.6)
    axes = figure.subplot_mosaic("ab;cc")
    units = {"force": record.units.force, "position": record.units.length, "velocity": record.speed_unit}
    after = axis_label("$f$" if record.in_force_units else "$w - u$", record.force_unit)
    if is_integrated(record):
        after = axis_label(r"$\dot u$", record.speed_unit)
    panels = (
        (
            axes["a"],
            preview.loaded,
            GREY,
            "as loaded",
            axis_label(record.signal, units.get(record.signal, "")),
        ),
        (axes["b"], preview.conditioned, BLUE, "conditioned", after),
    )
    for ax, (place, low, high), colour, title, label in panels:
        ax.fill_between(place, low, high, color=colour, linewidth=0.6)
        ax.set(
            title=title,
            xlabel="sample" if record.n_sweeps == 1 else "sample, sweeps end to end",
            ylabel=label,
        )
    axes["c"].plot(preview.detail[0], preview.detail[1], color=BLUE, linewidth=0.7)
    axes["c"].set(title="conditioned, in detail", xlabel=axis_label("$w$", record.units.length), ylabel=after)
    for ax in axes.values():
        ax.margins(x=0)
        ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)
    return figure


PREVIEW = stored_form(Preview, "loaded conditioned detail")
