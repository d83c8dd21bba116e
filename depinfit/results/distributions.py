"""Binned curves and power laws, the parts of the statistics of avalanches."""

from __future__ import annotations

from dataclasses import dataclass

from depinfit.core.arrays import Floats
from depinfit.core.quantity import Quantity
from depinfit.results.storage.forms import QUANTITY, stored_form


@dataclass(frozen=True, eq=False)
class Curve:
    """Points with their 1σ errors."""

    x: Floats
    y: Floats
    error: Floats

    def scaled(self, x: float, y: float) -> Curve:
        return Curve(self.x * x, self.y * y, self.error * y)


@dataclass(frozen=True)
class PowerLaw:
    """A fit to the `count` values from `lower` to `upper`. `cutoff` is None when none is seen."""

    exponent: Quantity
    cutoff: float | None
    lower: float
    upper: float
    count: int


CURVE = stored_form(Curve, "x y error")
POWER_LAW = stored_form(PowerLaw, "cutoff lower upper count", exponent=QUANTITY)
