"""What every solver shares: it is fed the landscape in stretches, and hands back samples in batches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.simulate.landscape import Stretch

BATCH = 1 << 16
"""Most samples that a kernel takes before it returns to Python, where Ctrl-C is noticed."""


class Solver(ABC):
    """A particle on its way through a landscape. A batch has one row for each of `channels`."""

    channels: tuple[str, ...]

    def __init__(self, n_samples: int) -> None:
        self.n_samples = n_samples
        self.taken = 0
        self._batch = np.empty((len(self.channels), min(BATCH, n_samples)))
        self._filled = 0

    @property
    def finished(self) -> bool:
        return self.taken == self.n_samples

    def cross(self, stretch: Stretch) -> Iterator[Floats]:
        """Move to the end of `stretch`, or to the last sample, and yield each batch that fills up."""
        cell = 0
        while cell < stretch.n_cells and not self.finished:
            cell, filled = self._resume(stretch, cell, self._batch, self._filled)
            self.taken += filled - self._filled
            self._filled = filled
            if filled == self._batch.shape[1]:
                full, self._filled = self._batch, 0
                self._batch = np.empty((len(self.channels), min(BATCH, self.n_samples - self.taken)))
                yield full

    @abstractmethod
    def _resume(self, stretch: Stretch, cell: int, batch: Floats, filled: int) -> tuple[int, int]:
        """Go on from `cell` and column `filled` until the stretch ends or the batch is full; return both."""
