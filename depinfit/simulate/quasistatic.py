"""The drive at v → 0: the particle sits at the first u where m² (w − u) + F(u) ≤ 0."""

from __future__ import annotations

import math

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled
from depinfit.simulate.landscape import LINEAR, Stretch, cell_forces
from depinfit.simulate.solver import Solver


class QuasiStaticSolver(Solver):
    """Samples at w = 0, dw, 2 dw, …, and in `squared_jumps` the sum of S² over every jump in that range.

    A point u holds the particle until w reaches u − F(u)/m². The particle rests only where that limit
    beats all earlier ones, and jumps over the rest.
    """

    channels = ("position", "disorder")

    def __init__(self, *, m2: float, dw: float, du: float, n_samples: int, profile: int = LINEAR) -> None:
        super().__init__(n_samples)
        self._m2, self._dw, self._du = m2, dw, du
        self._profile = profile
        self._best_limit = -math.inf
        self._best_node = 0
        self.squared_jumps = 0.0

    def _resume(self, stretch: Stretch, cell: int, batch: Floats, filled: int) -> tuple[int, int]:
        if self._best_limit == -math.inf:
            self._best_node = stretch.first
            self._best_limit = stretch.first * self._du - float(stretch.force[0]) / self._m2
            if self._best_limit >= 0:
                raise ValueError("The landscape must start far enough back for the drive to be at w < 0.")
        follow = _follow_minima if self._profile == LINEAR else _follow_barriers
        cell, filled, self._best_limit, self._best_node, squared_jumps = follow(
            stretch.force,
            stretch.first,
            cell,
            batch,
            filled,
            self.taken - filled,
            self._best_limit,
            self._best_node,
            self._m2,
            self._dw,
            self._du,
            self._profile,
        )
        self.squared_jumps += squared_jumps
        return cell, filled


@compiled
def _follow_minima(
    force: Floats,
    first: int,
    start: int,
    batch: Floats,
    filled: int,
    first_sample: int,
    best_limit: float,
    best_node: int,
    m2: float,
    dw: float,
    du: float,
    _profile: int,
) -> tuple[int, int, float, int, float]:
    compliance = 1 / m2
    squared_jumps = 0.0
    for cell in range(start, len(force) - 1):
        node = first + cell
        limit = (node + 1) * du - force[cell + 1] * compliance
        if limit <= best_limit:
            continue
        rise = force[cell + 1] - force[cell]
        entry_limit = min(node * du - force[cell] * compliance, best_limit)
        span = limit - entry_limit
        if best_node < node and best_limit >= 0:
            squared_jumps += ((node - best_node + (best_limit - entry_limit) / span) * du) ** 2
        # Set before sampling, so that resuming in this cell does not count its jump again.
        best_node = node + 1
        while (first_sample + filled) * dw <= limit:
            fraction = ((first_sample + filled) * dw - entry_limit) / span
            batch[0, filled] = (node + fraction) * du
            batch[1, filled] = force[cell] + fraction * rise
            filled += 1
            if filled == batch.shape[1]:
                return cell, filled, best_limit, best_node, squared_jumps
        best_limit = limit
    return len(force) - 1, filled, best_limit, best_node, squared_jumps


@compiled
def _follow_barriers(
    force: Floats,
    first: int,
    start: int,
    batch: Floats,
    filled: int,
    first_sample: int,
    best_limit: float,
    best_node: int,
    m2: float,
    dw: float,
    du: float,
    profile: int,
) -> tuple[int, int, float, int, float]:
    """As `_follow_minima`, where F is constant in a cell: the particle waits at its entrance, then creeps."""
    squared_jumps = 0.0
    for cell in range(start, len(force) - 1):
        node = first + cell
        barrier, inside, _ = cell_forces(force, cell, profile)
        held, limit = node * du - barrier / m2, (node + 1) * du - inside / m2
        if max(held, limit) <= best_limit:
            continue
        if best_limit >= 0 and best_node <= node:
            landing = node * du if held > best_limit else best_limit + inside / m2
            squared_jumps += (landing - best_node * du) ** 2
        best_node = node + 1
        while (first_sample + filled) * dw <= max(held, limit):
            w = (first_sample + filled) * dw
            batch[0, filled] = node * du if w <= held else w + inside / m2
            batch[1, filled] = m2 * (batch[0, filled] - w)
            filled += 1
            if filled == batch.shape[1]:
                return cell, filled, best_limit, best_node, squared_jumps
        best_limit, best_node = max(held, limit), node + (limit > held)
    return len(force) - 1, filled, best_limit, best_node, squared_jumps
