"""Where the systematic error of each quantity comes from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary

if TYPE_CHECKING:
    import pandas as pd


class Budget(Summarised, Mapping[str, Mapping[str, float]]):
    """For each quantity, its contributions by name, in its own unit.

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
        import pandas as pd

        return pd.DataFrame([self[name] for name in self], index=list(self)).fillna(0.0)

    def summary(self) -> Summary:
        rows = []
        for name, quantity in self._quantities.items():
            if quantity.contributions and quantity.value:
                ranked = sorted(quantity.contributions.items(), key=lambda pair: -pair[1])
                shares = (f"{source} {100 * size / abs(quantity.value):.3g}%" for source, size in ranked)
                rows.append((name, ", ".join(shares)))
        return Summary("Systematic errors, relative to each value", rows)
