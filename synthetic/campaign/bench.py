"""What every part of the campaign works with: cached simulations, figures, and rows of the table."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from depinfit import Quantity
from depinfit.output.files import staged_file

Arrays = dict[str, np.ndarray]
Job = Callable[..., Arrays]


@dataclass(frozen=True)
class Row:
    """One comparison. With a `reason`, we do not expect to agree."""

    name: str
    paper: float
    ours: Quantity
    tolerance: float | None = None
    reason: str = ""

    def within(self, sigmas: float) -> bool:
        tolerance = 0.03 * abs(self.paper) if self.tolerance is None else self.tolerance
        return abs(self.ours.value - self.paper) <= max(tolerance, sigmas * self.ours.total_error)

    @property
    def failed(self) -> bool:
        return not self.reason and not self.within(4)

    def markdown(self) -> str:
        verdict = "agrees" if self.within(2) else f"differs{': ' if self.reason else ''}{self.reason}"
        ours = Quantity(self.ours.value, self.ours.error, self.ours.systematic)
        return f"| {self.name} | {self.paper:.6g} | {ours} | {verdict} |"


def mean_of(values: Sequence[float] | np.ndarray) -> Quantity:
    return Quantity(float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(len(values))))


@dataclass(frozen=True)
class Bench:
    """`effort` multiplies the length of every simulation."""

    folder: Path
    effort: float

    def _cached(self, job: Job, options: dict[str, Any]) -> Arrays:
        key = hashlib.sha256(repr(sorted(options.items())).encode()).hexdigest()[:16]
        path = self.folder / "cache" / f"{job.__name__}-{key}.npz"
        if not path.exists():
            arrays = job(**options)
            with staged_file(path) as scratch:
                np.savez(scratch, **arrays)
        with np.load(path) as stored:
            return dict(stored)

    def each(self, job: Job, cases: Sequence[dict[str, Any]]) -> list[Arrays]:
        """Run each case, unless an earlier run has. The kernels release the GIL, so threads suffice."""
        pool = ThreadPoolExecutor(2)
        try:
            return list(pool.map(lambda options: self._cached(job, options), cases))
        finally:
            pool.shutdown(cancel_futures=True)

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
