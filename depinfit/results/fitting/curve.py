"""A measured Δ(w), with all that a fit or a comparison must know about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depinfit.core.arguments import number_in
from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.jackknife import deviations
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.variogram import interpolate_rows
from depinfit.results.fitting.falls import FARTHEST

# A slope over lags this factor either side is smooth, and true to a per cent where Δ is sizeable.
_WIDE = 1.15


@dataclass(frozen=True, eq=False)
class DeltaCurve:
    """`rows` of Δ at the lags `w`, whose replicates come from the records in `origins`.

    From `rounded` on, Δ does not depend on the model of the response. It falls over a `length`. Unless it
    `levels_off`, only its falls have a meaning. Its replicates have been spread out by `widening`.
    `systematics` has the shift of the curve for each systematic error. The `level_doubt` and the relative
    `gain_doubt` are those that differ by chance from record to record. `pointwise` is the whole systematic
    error at each lag, where the result has worked that out.
    """

    w: Floats
    rows: Floats
    w_unit: str
    unit: str
    symbol: str
    origins: tuple[tuple[str, int], ...]
    rounded: float
    length: float
    levels_off: bool
    widening: float
    systematics: Mapping[str, Floats]
    level_doubt: float
    gain_doubt: float
    warnings: tuple[Note, ...]
    pointwise: Floats | None = None

    @property
    def first(self) -> float:
        """Where the usual range of a fit starts."""
        return max(self.rounded, 0.05 * self.length)

    @property
    def last(self) -> float:
        """Where it ends."""
        return min(FARTHEST * self.length, float(self.w[-1]))

    def at(self, lags: Floats) -> Floats:
        return interpolate_rows(self.w, self.rows, lags)

    def stretching(self, lags: Floats) -> Floats:
        """−w Δ′(w): how Δ changes when its length grows."""
        shorter, longer = (np.interp(lags * factor, self.w, self.rows[0]) for factor in (1 / _WIDE, _WIDE))
        return np.asarray((shorter - longer) / (2 * math.log(_WIDE)))

    def scatter(self, rows: Floats) -> list[Floats]:
        """The deviations of `rows` in each record, as they were before the widening."""
        ends = np.cumsum([count for _, count in self.origins])[:-1]
        return np.split(deviations(rows[1:]) / self.widening, ends)

    def scaled(self, across: float, up: float) -> DeltaCurve:
        """The curve with its lags and its values multiplied. The labels stay."""
        return replace(
            self,
            w=self.w * across,
            rows=self.rows * up,
            rounded=self.rounded * across,
            length=self.length * across,
            systematics={source: shift * up for source, shift in self.systematics.items()},
            level_doubt=self.level_doubt * up,
            pointwise=None,
        )

    def with_systematics(self, scales: Mapping[str, Quantity | None]) -> DeltaCurve:
        """The curve with the systematic errors of its "delta0" and "rho", or else of its "slope"."""
        shares = {name: abs(one.systematic / one.value) for name, one in scales.items() if one and one.value}
        if {"delta0", "rho"} <= shares.keys():
            shifts = {
                "height": shares["delta0"] * self.rows[0],
                "length": shares["rho"] * self.stretching(self.w),
            }
        else:
            shifts = {"slope": shares.get("slope", 0.0) * (self.rows[0] - self.rows[0, 0])}
        return replace(self, systematics=shifts)

    def quantity(self, rows: Floats, unit: str, effect: Callable[[Floats], Any]) -> Quantity:
        """A number that was read off the curve. `effect` gives its change for a shift of the curve."""
        parts = {source: float(effect(shift)) for source, shift in self.systematics.items()}
        named = self.origins if all(name for name, _ in self.origins) else ()
        return replace(Quantity.from_rows(rows, unit, contributions=parts), origins=named)

    def lags(self, name: str, given: Any) -> Floats:
        """What a user gave as lags, in the unit of w."""
        try:
            lags = np.atleast_1d(np.asarray(number_in(name, given, self.w_unit), dtype=float))
        except InputError:
            raise
        except (TypeError, ValueError):
            lags = np.empty(0)
        if lags.ndim != 1 or not lags.size:
            raise InputError(
                f'{name} must be a lag or a list of lags, such as 0.5 or "0.5 mm", not {given!r}.'
            )
        if (outside := lags[~((lags >= 0) & (lags <= self.w[-1] * (1 + 1e-9)))]).size:
            raise InputError(
                f"{name} holds {outside[0]:g}, where Δ was not measured. Choose lags from 0 to "
                f"{self.w[-1]:.4g} {self.w_unit}."
            )
        return lags

    def point(self, w: Any) -> Quantity:
        lags = self.lags("w", w)
        if len(lags) > 1:
            raise InputError("w must be one lag. For the errors at several, use covariance.")
        curve = self if self.pointwise is None else replace(self, systematics={"curve": self.pointwise})
        return curve.quantity(self.at(lags)[:, 0], self.unit, lambda shift: np.interp(lags[0], self.w, shift))


def share_a_record(curves: Iterable[DeltaCurve]) -> bool:
    names = [name for curve in curves for name in {name for name, _ in curve.origins} if name]
    return len(set(names)) < len(names)
