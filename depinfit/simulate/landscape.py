"""The pinning force F(u) on a grid, generated a stretch at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled

BLOCK = 1 << 16
"""Cells drawn from one random stream. Changing it changes the landscape of every seed."""

LINEAR, STEPS, NEEDLES = range(3)
"""F is linear between nodes, constant up to the next node, or zero except at the nodes."""

_ORIGIN, _RIGHT, _LEFT = range(3)


@dataclass(frozen=True, eq=False)
class Stretch:
    """F at u = (first + i) du. Its last node is the first of the next stretch."""

    first: int
    force: Floats

    @property
    def n_cells(self) -> int:
        return len(self.force) - 1


@dataclass(frozen=True)
class Landscape:
    """Gaussian F with ⟨F F′⟩ = exp(−`restoring` |u − u′|) at the nodes, on the whole line.

    An infinite rate gives independent nodes, and 0 a random walk from F(0) = 0 with variance 2|u|.

    The process is reversible, so it grows outwards from u = 0 in both directions. F at a node therefore
    depends on `seed` and `du` alone, and not on where a particle starts or stops.
    """

    du: float
    seed: int
    restoring: float = 1.0

    def stretches(self, first: int) -> Iterator[Stretch]:
        """The landscape from node `first` onwards, without end."""
        origin = self._stream(_ORIGIN, 0).standard_normal() * (self.restoring > 0)
        for stretch in itertools.chain(self._left(origin, first), self._right(origin)):
            skipped = max(first - stretch.first, 0)
            if skipped < stretch.n_cells:
                yield Stretch(stretch.first + skipped, stretch.force[skipped:])

    def _left(self, origin: float, first: int) -> Iterator[Stretch]:
        # The particle meets these blocks in the reverse of the order in which they grow. Each is drawn
        # twice, so that only its starting value is kept in between.
        starts = [origin]
        for block in range(-(first // BLOCK) - 1):
            starts.append(self._block(_LEFT, block, starts[-1])[-1])
        for block in reversed(range(len(starts))):
            yield Stretch(-(block + 1) * BLOCK, self._block(_LEFT, block, starts[block])[::-1].copy())

    def _right(self, start: float) -> Iterator[Stretch]:
        for block in itertools.count():
            force = self._block(_RIGHT, block, start)
            start = force[-1]
            yield Stretch(block * BLOCK, force)

    def _block(self, side: int, block: int, start: float) -> Floats:
        force = np.empty(BLOCK + 1)
        force[0] = start
        decay = self.restoring * self.du
        spread = math.sqrt(-math.expm1(-2 * decay) if decay else 2 * self.du)
        _autoregress(force, self._stream(side, block), math.exp(-decay), spread)
        return force

    def _stream(self, side: int, block: int) -> np.random.Generator:
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(side, block)))
        )


@compiled
def _autoregress(force: Floats, stream: np.random.Generator, memory: float, spread: float) -> None:
    value = force[0]
    for node in range(1, len(force)):
        value = memory * value + spread * stream.standard_normal()
        force[node] = value


@compiled
def cell_forces(force: Floats, cell: int, profile: int) -> tuple[float, float, float]:
    """The force at the cell's entrance, which can hold the particle; F just inside; and its rise across."""
    if profile == LINEAR:
        return force[cell], force[cell], force[cell + 1] - force[cell]
    if profile == STEPS:
        return force[cell], force[cell], 0.0
    return min(force[cell], 0.0), 0.0, 0.0
