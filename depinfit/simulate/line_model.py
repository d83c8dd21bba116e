"""An elastic line on its landscape: its frames under a drive, and its ground truth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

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


@dataclass(frozen=True)
class LineModel:
    sites: int
    m2: float
    elasticity: str
    seed: int

    @property
    def rho(self) -> float:
        """Δ(0)/|Δ′(0⁺)| within a factor of about two, from the roughness at the correlation length."""
        extended = 0.5 * self.m2**-0.625 if self.elasticity == "short" else 0.8 * self.m2**-0.39
        # A line that is shorter than its correlation length moves as one particle.
        return float(max(extended, 0.7 / (self.m2 * math.sqrt(self.sites)), 0.5))

    @property
    def time_step(self) -> float:
        """Stable in all but the steepest cells, where F′ is about −10, which the line leaves at once."""
        return 0.4 / (4 + self.m2)

    def warm_up(self, v: float) -> float:
        """The travel in which a line that was at rest forgets it: ten of ρ, and 20 of the lag v/m²."""
        return 10 * self.rho + 20 * v / self.m2

    def at_rest(self, dw: float, n_frames: int, delay: float = DELAY) -> Iterator[Floats]:
        """Batches of the quasi-static heights [frame, site] at w = 0, dw, 2 dw, …"""
        keys, coupling = landscape_keys(self.seed, self.sites), couplings(self.elasticity, self.sites)
        state = self._behind(0.0)
        for first, frames in self._batches(n_frames, dw):
            drives = dw * np.arange(first, first + len(frames))
            settle(state, keys, coupling, self.m2, drives, min(delay, dw / 100), frames)
            yield frames

    def moving(self, v: float, dt: float, n_frames: int, time_step: float) -> Iterator[Floats]:
        """Batches of the heights at t = 0, dt, 2 dt, …, in steps of at most `time_step`."""
        keys, coupling = landscape_keys(self.seed, self.sites), couplings(self.elasticity, self.sites)
        warm_steps = math.ceil(self.warm_up(v) / v / time_step)
        start = -warm_steps * time_step * v
        state, first_frame = self._behind(start), np.empty((1, self.sites))
        settle(state, keys, coupling, self.m2, np.array([start]), DELAY, first_frame)
        integrate(state, keys, coupling, self.m2, v, start, time_step, warm_steps, first_frame)
        yield first_frame
        steps = math.ceil(dt / time_step)
        for first, frames in self._batches(n_frames - 1, dt):
            integrate(state, keys, coupling, self.m2, v, v * dt * first, dt / steps, steps, frames)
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
        scale = self.sites * self.m2**2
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

    def _behind(self, w: float) -> Floats:
        """A flat line that no force can hold.

        Lines never pass each other, so it settles where a line that came from w = −∞ would be.
        """
        return flat_line(landscape_keys(self.seed, self.sites), math.floor(w - LARGEST_FORCE / self.m2))

    def _batches(self, n_frames: int, step: float) -> Iterator[tuple[int, Floats]]:
        size = math.ceil(BATCH / self.sites / max(step / 100, 1))
        for first in range(0, n_frames, size):
            yield first, np.empty((min(size, n_frames - first), self.sites))
