"""Numbers with errors, and the jackknife that gives the errors.

Throughout the package, *rows* is an array whose first row comes from the whole record, and whose other
rows each come from the record less one block. Any function applied row by row keeps all correlations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from depinfit.core.arrays import Floats


def leave_one_out(block_sums: Floats) -> Floats:
    """Rows of totals, from one sum for each block."""
    total = block_sums.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - block_sums])


def ratio_rows(numerators: Floats, denominators: Floats) -> Floats:
    """Rows of a ratio of block sums. A row left without data takes the value of the whole record."""
    top, bottom = leave_one_out(numerators), leave_one_out(denominators)
    whole = np.divide(top[:1], bottom[:1], out=np.full(top[:1].shape, np.nan), where=bottom[:1] > 0)
    rows: Floats = np.divide(top, bottom, out=np.broadcast_to(whole, top.shape).copy(), where=bottom > 0)
    return rows


def jackknife_error(rows: Floats) -> Floats:
    """The standard error of the first row."""
    error: Floats = math.sqrt(len(rows) - 2) * np.subtract(rows[1:], rows[0], order="C").std(axis=0)
    return error


def jackknife_covariance(rows: Floats) -> Floats:
    """The covariance between the columns of the first row."""
    return np.atleast_2d((len(rows) - 2) * np.cov(rows[1:], rowvar=False, bias=True))


def combine_independent(
    weights: Iterable[Floats | float], all_rows: Sequence[Floats], most: int | None = None
) -> Floats:
    """Rows of a weighted sum of independent results, with at most `most` replicates.

    Each replicate leaves out one block of one result, or to first order a group of such blocks.
    """
    pairs = list(zip(weights, all_rows, strict=True))
    value = np.sum([weight * rows[:1] for weight, rows in pairs], axis=0)
    changes = np.concatenate(
        [
            weight * (rows[1:] - rows[1:].mean(axis=0)) * math.sqrt(1 - 1 / (len(rows) - 1))
            for weight, rows in pairs
        ]
    )
    if most is not None and len(changes) > most:
        # Dealt out in turn: the changes of one result add up to zero, so they must not share a group.
        changes = np.array([changes[group::most].sum(axis=0) for group in range(most)])
    return np.concatenate([value, value + changes / math.sqrt(1 - 1 / len(changes))])


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """A value with its statistical 1σ `error`, its `systematic` error, and its jackknife `replicates`."""

    value: float
    error: float
    systematic: float = 0.0
    unit: str = ""
    replicates: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def from_rows(cls, rows: Floats, unit: str = "", systematic: float = 0.0) -> Quantity:
        return cls(float(rows[0]), float(jackknife_error(rows)), float(systematic), unit, rows[1:])

    @property
    def rows(self) -> Floats:
        """The value, followed by its replicates."""
        return np.concatenate([[self.value], self.replicates])

    @property
    def total_error(self) -> float:
        """The statistical and systematic errors, added in quadrature."""
        return math.hypot(self.error, self.systematic)

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "error": self.error, "systematic": self.systematic, "unit": self.unit}

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        """The value to the precision of its error, as in "(1.64 ± 0.03 ± 0.04 syst)e-4 N²"."""
        errors = [self.error, self.systematic] if self.systematic > 0.02 * self.error else [self.error]
        largest = max(errors)
        if not (math.isfinite(self.value) and 0 < largest < math.inf):
            return f"{self.value:.4g} {self.unit}".rstrip()
        magnitude = math.floor(math.log10(max(abs(self.value), largest)))
        power = 0 if -3 < magnitude < 5 else magnitude
        # Two digits of the larger error, and one more at most so that the smaller does not print as zero.
        last = math.floor(math.log10(largest)) - 1
        last -= 0 < self.error < 10.0**last
        digits = max(0, power - last)
        text = " ± ".join(f"{number / 10.0**power:.{digits}f}" for number in [self.value, *errors])
        text += " syst" if len(errors) == 2 else ""
        return f"{f'({text})e{power}' if power else text} {self.unit}".rstrip()


def derive(function: Callable[..., Floats], *inputs: Quantity, unit: str = "") -> Quantity:
    """Apply `function` to quantities from one unfolding, keeping the correlations of their errors.

    Systematic errors are carried to first order and added in quadrature.
    """
    rows = function(*(quantity.rows for quantity in inputs))
    shifted = [
        quantity.value + quantity.systematic * unit_vector
        for quantity, unit_vector in zip(inputs, np.eye(len(inputs)) * 1e-4, strict=True)
    ]
    return Quantity.from_rows(rows, unit, float(np.linalg.norm(function(*shifted) - rows[0])) * 1e4)
