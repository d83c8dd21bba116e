"""A record in box means, few enough to be searched whole."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.boxes import whole_box_means
from depinfit.core.samples import bridged, coarsened
from depinfit.core.series import Series


@dataclass(frozen=True, eq=False)
class Outline:
    """Means over `box` samples, with gaps bridged. The sweeps lie end to end, between `seams`."""

    means: Floats
    valid: Bools
    seams: Ints
    box: int
    integrated: bool

    @classmethod
    def of(cls, series: Sequence[Series], box: int, integrated: bool, executor: Executor | None) -> Outline:
        parts = whole_box_means(series, box, executor)
        means = np.concatenate(parts)
        return cls(bridged(means), np.isfinite(means), np.cumsum([0, *map(len, parts)]), box, integrated)

    @property
    def spans(self) -> list[slice]:
        return [slice(*span) for span in pairwise(self.seams.tolist())]

    @property
    def sweeps(self) -> list[Floats]:
        return [self.means[span] for span in self.spans]

    def within(self, ends: Ints) -> Outline:
        """With each sweep cut down to its row of `ends`."""
        seams = np.append(0, np.cumsum(np.diff(ends)))
        if seams[-1] == self.seams[-1]:
            return self
        kept = np.concatenate([np.arange(*span) for span in ends + self.seams[:-1, None]])
        return replace(self, means=self.means[kept], valid=self.valid[kept], seams=seams)

    def coarser(self, factor: int) -> Outline:
        if factor == 1:
            return self
        spans = self.spans
        means = [coarsened(self.means[span], factor) for span in spans]
        valid = np.concatenate([coarsened(self.valid[span] * 1.0, factor) for span in spans]) >= 0.5
        seams = np.cumsum([0, *map(len, means)])
        return Outline(np.concatenate(means), valid, seams, self.box * factor, self.integrated)

    @cached_property
    def path(self) -> Floats:
        """One series in which slips are steps and seams are not, scaled so that its powers stay finite."""
        steps = self.means - self.means.mean() if self.integrated else np.diff(self.means, prepend=0.0)
        if not self.integrated:
            steps[self.seams[self.seams < len(steps)]] = 0.0
        steps /= max(steps.max(), -steps.min()) or 1.0
        return np.cumsum(steps, out=steps)
