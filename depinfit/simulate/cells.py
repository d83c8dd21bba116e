"""How F runs between the nodes of a landscape."""

from __future__ import annotations

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled

LINEAR, STEPS, NEEDLES = range(3)
"""F is linear between nodes, constant up to the next node, or zero except at the nodes."""


@compiled
def cell_forces(force: Floats, cell: int, profile: int) -> tuple[float, float, float]:
    """The force at the cell's entrance, which can hold the particle; F just inside; and its rise across."""
    if profile == LINEAR:
        return force[cell], force[cell], force[cell + 1] - force[cell]
    if profile == STEPS:
        return force[cell], force[cell], 0.0
    return min(force[cell], 0.0), 0.0, 0.0
