"""An elastic line or wall on its landscape: its frames under a drive, and its ground truth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.record import GroundTruth
from depinfit.simulate.line_solvers import (
    LARGEST_FORCE,
    couplings,
    flat_line,
    integrate,
    landscape_keys,
    settle,
)
from depinfit.simulate.truth import Autocovariance

DELAY = 1e-3
"""How far in w a quasi-static line may be behind the exact one. Each further decade costs a fifth more."""

BATCH = 1 << 16
"""Heights that a kernel returns at a time, so that progress shows and Ctrl-C is heard."""

LAGS_PER_RHO = 16
"""The slope then has a bias under 0.1%, and scatters about its landscape's own by 0.5% over 1,000 ρ."""

RANGE = 12
"""In ρ, beyond which Δ is zero."""

_RHO_OF_M2 = {("short", 1): (0.5, -0.625), ("long", 1): (0.8, -0.39), ("short", 2): (0.4, -0.375)}


@dataclass(frozen=True)
class LineModel:
    """A wall has two `dimensions` and `sites` along each. Its frames hold its rows end to end."""

    sites: int
    m2: float
    elasticity: str
    seed: int
    dimensions: int = 1
    strength: float = 1.0

    @property
    def rows(self) -> int:
        return self.sites if self.dimensions == 2 else 1

    @property
    def size(self) -> int:
        """The number of all sites."""
        return self.rows * self.sites

    @property
    def rho(self) -> float:
        """Δ(0)/|Δ′(0⁺)| within a factor of about two, from the roughness at the correlation length."""
        amplitude, power = _RHO_OF_M2[self.elasticity, self.dimensions]
        extended = amplitude * self.m2**power * self.strength**0.8  # The last power is 0.75 to 0.83.
        # A line that is shorter than its correlation length moves as one particle.
        return float(max(extended, 0.7 * self.strength / (self.m2 * math.sqrt(self.size)), 0.5))

    @property
    def time_step(self) -> float:
        """Stable in all but the steepest cells, with F′ near −10 `strength`, which are left at once."""
        return 0.4 / (4 * max(self.strength, 1) + self.m2)

    def warm_up(self, v: float) -> float:
        """The travel in which a line that was at rest forgets it: ten of ρ, and 20 of the lag v/m²."""
        return 10 * self.rho + 20 * v / self.m2

    def at_rest(self, dw: float, n_frames: int, delay: float | None = None) -> Iterator[Floats]:
        """Batches of the quasi-static heights [frame, site] at w = 0, dw, 2 dw, …"""
        medium, state = self._medium(), self._behind(0.0)
        delay = delay or min(DELAY, dw / 100)
        for first, frames in self._batches(n_frames, dw):
            drives = dw * np.arange(first, first + len(frames))
            settle(state, *medium, drives, delay, frames)
            yield frames

    def moving(self, v: float, dt: float, n_frames: int, time_step: float) -> Iterator[Floats]:
        """Batches of the heights at t = 0, dt, 2 dt, …, in steps of at most `time_step`."""
        medium = self._medium()
        warm_steps = math.ceil(self.warm_up(v) / v / time_step)
        start = -warm_steps * time_step * v
        state, first_frame = self._behind(start), np.empty((1, self.size))
        settle(state, *medium, np.array([start]), DELAY, first_frame)
        integrate(state, *medium, v, start, time_step, warm_steps, first_frame)
        yield first_frame
        steps = math.ceil(dt / time_step)
        for first, frames in self._batches(n_frames - 1, dt):
            integrate(state, *medium, v, v * dt * first, dt / steps, steps, frames)
            yield frames

    def coarsest_step(self, length: float) -> float:
        """The longest advance of w between the means that `truth` is given."""
        return min(self.rho, length) / LAGS_PER_RHO

    def truth(self, means: Floats, dw: float) -> GroundTruth:
        """From ū at w = 0, dw, 2 dw, …"""
        lag = dw * np.arange(len(means)) - means
        n_lags = min(math.ceil(RANGE * self.rho / dw), len(lag) // 2)
        covariance = Autocovariance(n_lags)
        covariance.add(lag)
        # A line is analysed per length, while a coil does not know the area of its wall.
        scale = (self.sites if self.dimensions == 1 else 1) * self.m2**2
        delta = scale * covariance.covariance()
        # ⟨S²⟩/(2⟨S⟩) over advances of one step and of two, extrapolated to none.
        one, two = (np.mean((means[n:] - means[:-n]) ** 2) / (2 * n * dw) for n in (1, 2))
        s_m = max(float(2 * one - two), 0.0)
        return GroundTruth(
            w=dw * np.arange(n_lags + 1),
            delta=delta,
            delta0=float(delta[0]),
            slope=-scale * s_m,
            s_m=s_m,
            f_c=self.m2 * covariance.mean(),
        )

    def _medium(self) -> tuple[NDArray[np.uint64], Floats, int, float, float]:
        """What both solvers take after the state."""
        keys = landscape_keys(self.seed, self.size)
        return keys, couplings(self.elasticity, self.sites), self.rows, self.m2, self.strength

    def _behind(self, w: float) -> Floats:
        """A flat line that no force can hold.

        Lines never pass each other, so it settles where a line that came from w = −∞ would be.
        """
        height = math.floor(w - LARGEST_FORCE * self.strength / self.m2)
        return flat_line(landscape_keys(self.seed, self.size), height, self.strength)

    def _batches(self, n_frames: int, step: float) -> Iterator[tuple[int, Floats]]:
        size = math.ceil(BATCH / self.size / max(step / 100, 1))
        for first in range(0, n_frames, size):
            yield first, np.empty((min(size, n_frames - first), self.size))
