"""The forces on a periodic line: its elasticity, and a landscape that is hashed rather than stored."""

from __future__ import annotations

import math

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled

LARGEST_FORCE = 7.0
"""No pinning force is larger, since `pinning` draws its radius from 32 bits."""

HEIGHT, CELL, ENTRY, EXIT = range(4)
"""Rows of a line's state: u, the integer below it, and F at the two ends of that cell."""


def landscape_keys(seed: int, sites: int) -> np.ndarray[tuple[int, ...], np.dtype[np.uint64]]:
    """One key a site, which does not depend on the number of sites."""
    return np.random.SeedSequence(seed).generate_state(sites, np.uint64).astype(np.uint64)


@compiled
def pinning(key: np.uint64, node: float) -> float:
    """F at an integer height: Box–Muller on the SplitMix64 hash of the site's key and the node."""
    bits = key + np.uint64(np.int64(node)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    radius = math.sqrt(-2 * math.log((float(bits >> np.uint64(32)) + 0.5) / 2**32))
    return radius * math.cos(float(bits & np.uint64(0xFFFFFFFF)) * (math.pi / 2**32))


def flat_line(keys: np.ndarray[tuple[int, ...], np.dtype[np.uint64]], height: int) -> Floats:
    state = np.full((4, len(keys)), float(height))
    state[ENTRY] = [pinning(key, float(height)) for key in keys]
    state[EXIT] = [pinning(key, height + 1.0) for key in keys]
    return state


def couplings(elasticity: str, sites: int) -> Floats:
    """The force on site j from a unit height of site 0, over two periods; empty for the short range."""
    if elasticity == "short":
        return np.empty(0)
    return np.tile(np.fft.irfft(-2 * np.pi * np.fft.rfftfreq(sites), sites), 2)


@compiled
def elastic_force(u: Floats, coupling: Floats, force: Floats) -> None:
    """Write u_{i+1} − 2u_i + u_{i−1}, or the convolution with `coupling`, to `force`."""
    sites = len(u)
    if not len(coupling):
        for i in range(sites - 2):
            force[i + 1] = u[i] + u[i + 2] - 2 * u[i + 1]
        force[0] = u[-1] + u[1] - 2 * u[0]
        force[-1] = u[-2] + u[0] - 2 * u[-1]
        return
    force[:] = 0.0
    # Heights count from u[0], which keeps their digits. Four sites at a time save passes over `force`.
    for j in range(sites % 4):
        a, from_a = u[j] - u[0], coupling[sites - j :]
        for i in range(sites):
            force[i] += a * from_a[i]
    for j in range(sites % 4, sites, 4):
        a, b, c, d = u[j] - u[0], u[j + 1] - u[0], u[j + 2] - u[0], u[j + 3] - u[0]
        near = coupling[sites - j - 3 :]
        for i in range(sites):
            force[i] += a * near[i + 3] + b * near[i + 2] + c * near[i + 1] + d * near[i]
