"""A small picture of a record's samples, to keep with its result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.labels import signal_label
from depinfit.core.record import is_integrated
from depinfit.output.drawing import BLUE, GREY, ORANGE, axis_label
from depinfit.results.storage.forms import stored_form

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes


@dataclass(frozen=True, eq=False)
class Preview:
    """`loaded` and `conditioned` hold rows of sample number, least and greatest value, over all sweeps.

    `detail` holds w and the conditioned signal over a few correlation lengths. A conditioned position is
    shown as the force that follows from it. `start` is the first sample's place on the record's axis, and
    `left_out` has the first and last sample number of each part that was not analysed.
    """

    loaded: Floats
    conditioned: Floats
    detail: Floats
    start: float = 0.0
    left_out: Sequence[Sequence[float]] = ()


def _axis(record: RecordInfo) -> tuple[float, str]:
    if record.dt:
        return record.dt, axis_label("time", record.units.time)
    return record.dw, axis_label("$w$", record.units.length)


def _analysed_label(record: RecordInfo) -> str:
    if is_integrated(record):
        return axis_label(r"$\dot u$", record.speed_unit)
    return axis_label("$f$" if record.in_force_units else "$w - u$", record.force_unit)


def _finish(ax: Axes, across: str, up: str) -> Axes:
    ax.set(xlabel=across, ylabel=up)
    ax.margins(x=0)
    ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)
    return ax


def plot_loaded(preview: Preview, record: RecordInfo, ax: Axes) -> Axes:
    (step, across), (place, low, high) = _axis(record), preview.loaded
    ax.fill_between(preview.start + place * step, low, high, color=GREY, linewidth=0.6)
    if len(preview.left_out):
        spans = [(preview.start + first * step, (last - first) * step) for first, last in preview.left_out]
        # The edge keeps a short cut visible.
        ax.broken_barh(
            spans, (0, 1), transform=ax.get_xaxis_transform(), color=ORANGE, alpha=0.35, linewidth=1
        )
    return _finish(ax, across, signal_label(record.signal, record.units))


def plot_conditioned(preview: Preview, record: RecordInfo, ax: Axes) -> Axes:
    (step, across), (place, low, high) = _axis(record), preview.conditioned
    ax.fill_between(place * step, low, high, color=BLUE, linewidth=0.6)
    return _finish(ax, across + ", parts end to end" * (record.n_sweeps > 1), _analysed_label(record))


def plot_detail(preview: Preview, record: RecordInfo, ax: Axes) -> Axes:
    ax.plot(preview.detail[0] - preview.detail[0, 0], preview.detail[1], color=BLUE, linewidth=0.7)
    return _finish(ax, axis_label("$w$", record.units.length), _analysed_label(record))


PREVIEW = stored_form(Preview, "loaded conditioned detail start left_out")
