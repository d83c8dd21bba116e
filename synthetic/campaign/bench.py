"""What every part of the campaign works with: cached simulations, figures, and rows of the table."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from depinfit import Quantity
from depinfit.output.files import staged_file
from synthetic.runner import Runner

Arrays = dict[str, np.ndarray]
Job = Callable[..., Arrays]

HEADER = "| Quantity | Paper | depinfit | Offset | Expected | Verdict |\n|---|---|---|---|---|---|"
_AGREEMENT = 2
# Wide, since there are some forty rows and each error comes from only four or eight seeds.
_CHANCE = 4
PIN = "regression pin"
"""The basis of a range or a tolerance that was set around our own output, at one end or both.

It detects a change in depinfit, and is no evidence that the value or the reason given for it is right.
"""


@dataclass(frozen=True)
class Row:
    """One comparison with the paper. Every row can fail.

    Attributes:
        paper_error: the 1σ uncertainty of the paper's value, which enters the σ of the offset.
        tolerance: an offset that passes at any number of σ, as a share of `paper`, or of 1 where that is 0.
        reason: why we do not expect to agree. The row is then held to `expected` instead of `paper`.
        expected: the lowest and the highest value that the row may have.
        basis: where `expected` or `tolerance` comes from: `PIN`, or else the independent source.
    """

    name: str
    paper: float
    ours: Quantity
    _: KW_ONLY
    paper_error: float = 0.0
    tolerance: float = 0.0
    reason: str = ""
    expected: tuple[float, float] | None = None
    basis: str = ""

    def __post_init__(self) -> None:
        if bool(self.reason) != (self.expected is not None):
            raise ValueError(f"{self.name}: give a reason and an expected range together.")
        if self.expected is not None:
            if self.tolerance:
                raise ValueError(f"{self.name}: give a tolerance or an expected range, not both.")
            if not -math.inf < self.expected[0] < self.expected[1] < math.inf:
                raise ValueError(f"{self.name}: the expected range must be finite, with its lower end first.")
        if bool(self.basis) != bool(self.expected or self.tolerance):
            raise ValueError(
                f"{self.name}: a tolerance or an expected range needs a basis, and only those do."
            )

    @property
    def offset(self) -> float:
        """Ours less the paper's, in σ of both. NaN without a usable error."""
        sigma = math.hypot(self.ours.total_error, self.paper_error)
        return (self.ours.value - self.paper) / sigma if 0 < sigma < math.inf else math.nan

    @property
    def _tolerated(self) -> bool:
        return abs(self.ours.value - self.paper) <= self.tolerance * (abs(self.paper) or 1.0)

    @property
    def failed(self) -> bool:
        if not math.isfinite(self.offset):
            return True
        if self.expected is None:
            return abs(self.offset) > _CHANCE and not self._tolerated
        # A systematic error is the same in every run, so it is no excuse for leaving the range.
        (low, high), chance = self.expected, _CHANCE * self.ours.error
        return not low - chance <= self.ours.value <= high + chance

    @property
    def verdict(self) -> str:
        if self.failed:
            return "FAILS"
        if abs(self.offset) <= _AGREEMENT:
            return "agrees"
        if self.reason:
            return f"differs: {self.reason}"
        return f"within {100 * self.tolerance:g}%" if self._tolerated else f"differs, by under {_CHANCE}σ"

    def markdown(self) -> str:
        paper = f"{self.paper:.6g}" + (f" ± {self.paper_error:.2g}" if self.paper_error else "")
        ours = Quantity(self.ours.value, self.ours.error, self.ours.systematic)
        if self.expected is not None:
            expected = "{:g} to {:g}".format(*self.expected)
        else:
            expected = f"paper ± {100 * self.tolerance:g}%" if self.tolerance else "paper"
        expected += f" ({self.basis})" if self.basis else ""
        return f"| {self.name} | {paper} | {ours} | {self.offset:+.1f}σ | {expected} | {self.verdict} |"


def mean_of(values: Sequence[float] | np.ndarray) -> Quantity:
    return Quantity(float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(len(values))))


@dataclass(frozen=True)
class Bench:
    """`effort` multiplies the length of every simulation."""

    folder: Path
    effort: float
    runner: Runner

    def each(self, job: Job, cases: Sequence[dict[str, Any]]) -> list[Arrays]:
        """Run each case, unless an earlier run has. The kernels release the GIL, so threads suffice."""
        outcomes = self.runner.each(job, cases, job.__name__)
        return [{name: np.asarray(value) for name, value in arrays.items()} for arrays in outcomes]

    def seeds(self, job: Job, travel: float, count: int = 8, **options: Any) -> Arrays:
        """Share `travel` among `count` seeds, and stack what they return."""
        cases = [{**options, "length": travel * self.effort / count, "seed": seed} for seed in range(count)]
        results = self.each(job, cases)
        return {name: np.array([result[name] for result in results]) for name in results[0]}

    def figure(self, panels: int = 1) -> tuple[Figure, Any]:
        figure = Figure(figsize=(5.2 * panels, 3.9), layout="constrained")
        return figure, figure.subplots(1, panels)

    def save(self, figure: Figure, name: str) -> None:
        for ax in figure.axes:
            if ax.get_legend_handles_labels()[0]:
                ax.legend(frameon=False, fontsize="small")
        with staged_file(self.folder / f"{name}.png") as scratch:
            figure.savefig(scratch, dpi=90)
