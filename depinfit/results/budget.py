"""Where the systematic error of each quantity comes from."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from depinfit.core.numbers import percent
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import CYCLE, axes_or_new
from depinfit.results.verdict.levers import shares
from depinfit.results.words import MAIN, STATISTICS, SYMBOLS, source_words

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes

# A relative error below this is not shown.
_NEGLIGIBLE = 0.001


class Budget(Summarised, Mapping[str, Mapping[str, float]]):
    """For each quantity, its contributions by name, in its by_source unit.

    Added in quadrature, they are its `systematic`. A source that contributes nothing is left out.
    """

    def __init__(self, quantities: Mapping[str, Quantity | None]) -> None:
        self._quantities = {name: quantity for name, quantity in quantities.items() if quantity is not None}

    def __getitem__(self, name: str) -> Mapping[str, float]:
        return dict(self._quantities[name].contributions)

    def __iter__(self) -> Iterator[str]:
        return iter(self._quantities)

    def __len__(self) -> int:
        return len(self._quantities)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each quantity, and a column for each source."""
        return pd.DataFrame([self[name] for name in self], index=list(self)).fillna(0.0)

    @property
    def plotted(self) -> list[str]:
        """The quantities that `plot` shows."""
        return [name for name in MAIN if name in self._quantities and self._quantities[name].value]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the relative errors of the main quantities by source, the statistical one included.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        parts = {name: _by_words(shares(self._quantities[name])) for name in self.plotted}
        largest = {
            words: max(by_source.get(words, 0.0) for by_source in parts.values())
            for by_source in parts.values()
            for words in by_source
        }
        sources = sorted(
            (words for words in largest if largest[words] >= _NEGLIGIBLE), key=lambda words: -largest[words]
        )
        thickness = 0.8 / max(len(parts), 1)
        for number, (name, by_source) in enumerate(parts.items()):
            places = [row - 0.4 + (number + 0.5) * thickness for row in range(len(sources))]
            sizes = [100 * by_source.get(words, 0.0) for words in sources]
            ax.barh(places, sizes, thickness, color=CYCLE[number], label=SYMBOLS[name])
        ax.set_yticks(
            range(len(sources)), [textwrap.fill(words.removeprefix("the "), 16) for words in sources]
        )
        ax.set(xlabel="relative error (%)", ylabel="source", ylim=(max(len(sources), 1) - 0.5, -0.5))
        if parts:
            ax.legend(frameon=False, loc="lower right")
        return ax

    def summary(self) -> Summary:
        rows = []
        for name, quantity in self._quantities.items():
            if quantity.contributions and quantity.value:
                parts = _by_words(
                    {source: size for source, size in shares(quantity).items() if source != STATISTICS}
                )
                ranked = sorted(parts.items(), key=lambda pair: -pair[1])
                listed = (
                    f"{words.removeprefix('the ')} {percent(share)}"
                    for words, share in ranked
                    if share >= _NEGLIGIBLE
                )
                rows.append((SYMBOLS.get(name, name), ", ".join(listed) or f"under {percent(_NEGLIGIBLE)}"))
        return Summary("Systematic errors, relative to each value", rows)


def _by_words(parts: Mapping[str, float]) -> dict[str, float]:
    """Sources that people know by one name are added up."""
    joined: dict[str, float] = {}
    for source, size in parts.items():
        joined[source_words(source)] = math.hypot(joined.get(source_words(source), 0.0), size)
    return joined
