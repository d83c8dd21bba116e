"""The ground truth of a landscape, from the quasi-static drive.

It shares no code with the estimators, since it is what they are judged against.
"""

from __future__ import annotations

import numpy as np
from scipy.fft import next_fast_len

from depinfit.core.arrays import Floats
from depinfit.core.record import GroundTruth
from depinfit.simulate.landscape import Stretch
from depinfit.simulate.parameters import Parameters
from depinfit.simulate.quasistatic import QuasiStaticSolver

# Δ is given out to some ten ρ, at steps that resolve its cusp.
LAGS = 1000
LAGS_PER_RHO = 100


class TruthMeter:
    """Drives a particle quasi-statically from w = 0 to `length`, and keeps only sums over its force."""

    def __init__(self, parameters: Parameters) -> None:
        m2, du, length, profile = parameters.m2, parameters.grid, parameters.length, parameters.profile
        # Roughly Δ(0)/|Δ′(0⁺)|: set by the spring when it is soft, and by the disorder when it is stiff.
        rho = max(0.5 / m2, 1.0, du)
        steps = max(round(length / rho * LAGS_PER_RHO), 2 * LAGS)
        self._m2, self._length, self._dw = m2, length, length / steps
        self._solver = QuasiStaticSolver(m2=m2, dw=self._dw, du=du, n_samples=steps + 1, profile=profile)
        self._force = Autocovariance(LAGS)

    @property
    def finished(self) -> bool:
        return self._solver.finished

    def cross(self, stretch: Stretch) -> None:
        for _, disorder in self._solver.cross(stretch):
            self._force.add(-disorder)  # At rest, the spring balances the disorder.

    def result(self) -> GroundTruth:
        delta = self._force.covariance()
        # ⟨S²⟩/(2⟨S⟩) over short advances of w, so that ⟨S⟩ includes the creep between jumps.
        s_m = self._solver.squared_jumps / (2 * self._length)
        return GroundTruth(
            w=self._dw * np.arange(LAGS + 1),
            delta=delta,
            delta0=float(delta[0]),
            slope=-(self._m2**2) * s_m,
            s_m=s_m,
            f_c=self._force.mean(),
        )


class Autocovariance:
    """The autocovariance of a series that arrives in pieces, the first of them longer than `lags`."""

    def __init__(self, lags: int) -> None:
        self._lags = lags
        self._count = 0
        self._shift = 0.0
        self._sum = 0.0
        self._products = np.zeros(lags + 1)
        self._head: Floats = np.empty(0)
        self._tail: Floats = np.zeros(lags)

    def add(self, values: Floats) -> None:
        if not self._count:
            # Sums of values near zero keep their digits when the mean is taken out.
            self._shift = float(values.mean())
            self._head = values[: self._lags] - self._shift
        values = values - self._shift
        joined = np.concatenate([self._tail, values])
        size = next_fast_len(len(joined), real=True)
        spectrum = np.fft.rfft(joined, size) * np.fft.rfft(values, size).conj()
        self._products += np.fft.irfft(spectrum, size)[self._lags :: -1]
        self._tail = joined[-self._lags :]
        self._sum += float(values.sum())
        self._count += len(values)

    def mean(self) -> float:
        return self._shift + self._sum / self._count

    def covariance(self) -> Floats:
        """At each lag, the mean over all pairs of the product of their deviations from the overall mean."""
        mean = self._sum / self._count
        unpaired = np.concatenate([[0.0], np.cumsum(self._head + self._tail[::-1])])
        pairs = self._count - np.arange(self._lags + 1)
        covariance: Floats = (self._products - mean * (2 * self._sum - unpaired)) / pairs + mean**2
        return covariance
