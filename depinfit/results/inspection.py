"""What a source holds, how it was read, and what to try next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from depinfit.core.arrays import Floats
from depinfit.core.envelope import zigzag
from depinfit.core.notes import Note
from depinfit.core.numbers import listed
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import BLUE, literal, new_figure

if TYPE_CHECKING:
    from depinfit.output.drawing import Figure

_MOST_SHOWN = 40


@dataclass(frozen=True)
class ChannelFacts:
    """One numeric series. `n` counts its `gaps` too, which `first`, `last` and `mean` pass over.

    `dt` is in seconds, and None where unknown. For uneven sampling it is the step that `load` would use.
    """

    index: int | None
    name: str
    unit: str | None
    n: int
    gaps: int
    first: float | None
    last: float | None
    mean: float | None
    dt: float | None

    def row(self) -> tuple[str, str]:
        label = self.name + (f" ({self.unit})" if self.unit else "")
        facts = [f"n = {self.n:,}", *([f"{self.gaps:,} missing"] if self.gaps else [])]
        if self.mean is not None:
            facts.append(f"first {self.first:.6g}, last {self.last:.6g}, mean {self.mean:.6g}")
        if self.dt is not None:
            facts.append(f"dt = {self.dt:.6g} s")
        return label if self.index is None else f"{self.index}: {label}", ", ".join(facts)


def _shown(value: object) -> str:
    return listed(list(map(repr, value))) if isinstance(value, list) and value else repr(value)


@dataclass(frozen=True, repr=False)
class Inspection(Summarised):
    """The contents of a file or an object, and how to analyse it.

    Attributes
    ----------
    name : str
        The source that was read.
    n_sources : int
        The number of files or objects, of which it is the first.
    format : str
        Its format.
    reading : mapping
        How it was read, under the names of the options that override it.
    channels : tuple of ChannelFacts
        Each numeric series, with its `name`, `unit`, length `n` and step `dt` in seconds.
    skipped : tuple of str
        The columns without numbers.
    command : str or None
        The command line that would analyse it. An object has none.
    axis : str or None
        The sampling of the column that `command` analyses.
    advice : tuple of str
        What to check or fill in before running it.
    warnings : tuple of Note
        What is wrong with that column.
    """

    name: str
    n_sources: int
    format: str
    reading: Mapping[str, Any]
    channels: tuple[ChannelFacts, ...]
    skipped: tuple[str, ...]
    axis: str | None
    command: str | None
    advice: tuple[str, ...]
    warnings: tuple[Note, ...]
    outlines: Mapping[int, Floats] = field(default_factory=dict, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON values."""
        fields = {name: value for name, value in vars(self).items() if name != "outlines"}
        return {"format_version": FORMAT_VERSION, **plain(fields)}

    def figure(self) -> Figure:
        """The outline of each channel, up to twelve. The one that `command` analyses is always among them."""
        figure = new_figure(8, 0.5 + 1.5 * len(self.outlines))
        axes = figure.subplots(len(self.outlines), squeeze=False)[:, 0]
        for ax, (number, outline) in zip(axes, self.outlines.items(), strict=True):
            facts, (places, values) = self.channels[number], zigzag(outline)
            ax.plot(places * (facts.dt or 1), values, color=BLUE, linewidth=0.6)
            ax.set_title(literal(facts.row()[0]), loc="left", fontsize="medium")
            ax.set_xlabel("time from the start (s)" if facts.dt else "sample", fontsize="small")
            ax.margins(x=0)
        return figure

    def summary(self) -> Summary:
        how = [self.format, *(f"{name} {_shown(value)}" for name, value in self.reading.items())]
        rows = [("read as", ", ".join(how)), *(facts.row() for facts in self.channels[:_MOST_SHOWN])]
        if self.channels[_MOST_SHOWN:]:
            rows.append(("…", f"{len(self.channels) - _MOST_SHOWN} more, which to_dict() and --json list"))
        if self.skipped:
            more = ", …" if self.skipped[10:] else ""
            rows.append(("no series", ", ".join(self.skipped[:10]) + more))
        rows += [("axis", self.axis)] if self.axis else []
        rows += [("check", advice) for advice in self.advice]
        rows += [("try next", self.command)] if self.command else []
        others = f", the first of {self.n_sources} sweeps" if self.n_sources > 1 else ""
        return Summary(self.name + others, rows, self.warnings)
