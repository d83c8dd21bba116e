"""A particle in an Ornstein-Uhlenbeck landscape, recorded in the units of a bench.

`python -m synthetic.benches.dynamics` measures `LANDSCAPES` again, in a few minutes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

import depinfit as dpf
from depinfit.core.arrays import Floats
from depinfit.core.notes import silenced
from depinfit.core.record import Record, SignalKind, Sweep
from depinfit.core.series import ArraySeries


@dataclass(frozen=True)
class Means:
    """Over all landscapes at one m², in the model's units.

    Δ(0) and S_m are those of the quasi-static drive. No closed form gives the τ that rounds the cusp, so it
    is our own, on clean records at a speed so low that it moves τ by about 1%.
    """

    delta0: float
    s_m: float
    tau: float


LANDSCAPES = {0.02: Means(0.2237, 19.73, 8.47), 0.1: Means(0.3586, 4.848, 2.80)}


@dataclass(frozen=True)
class Particle:
    """One run of `length` S_m, with `tau` samples in the mean τ and `spacing` samples in S_m.

    Its records have S_m = m² = 1, as a folded record does.
    """

    m2: float
    length: float
    tau: float
    spacing: float
    seed: int

    def record(self, signal: SignalKind, dt: float) -> Record:
        """A coil gives the mean velocity over each sample, as an integrating converter does."""
        stretch = _stretch(self)
        samples = stretch if signal == "force" else (1 / self.spacing - np.diff(stretch)) / dt
        return Record(signal, (Sweep(ArraySeries(samples)),), dt, v=1 / (self.spacing * dt), m2=1.0)

    def clean_values(self, dt: float) -> dict[str, float]:
        """What the analysis makes of the force without any instrument."""
        delta0, slope, tau = _clean_values(self)
        return {"delta0": delta0, "slope": slope, "tau": tau * dt}

    def mean_values(self, dt: float) -> dict[str, float]:
        means = LANDSCAPES[self.m2]
        return {"delta0": means.delta0 / (self.m2 * means.s_m) ** 2, "slope": -1.0, "tau": self.tau * dt}

    def run(self) -> Record:
        means = LANDSCAPES[self.m2]
        dt = means.tau / self.tau
        v = means.s_m / (self.spacing * dt)
        return dpf.simulate.run(m2=self.m2, v=v, length=self.length * means.s_m, dt=dt, seed=self.seed)


@lru_cache(maxsize=2)
def _stretch(particle: Particle) -> Floats:
    run = particle.run()
    return (run.sweeps[0].companions["drive"].values() - run.values()) / LANDSCAPES[particle.m2].s_m


@lru_cache
def _clean_values(particle: Particle) -> tuple[float, ...]:
    with silenced():
        result = dpf.analyze(particle.record("force", 1.0))
        # One clean record in fifty suspects a tail by chance, and says that its τ is no yardstick.
        if "tau" not in result.verdict.quotable:
            result = dpf.analyze(particle.record("force", 1.0), response_model="one_time")
    return tuple(each.value if each else np.nan for each in (result.delta0, result.slope, result.tau))


def _measure(m2: float, count: int = 16) -> Means:
    rows = []
    for seed in range(count):
        run = Particle(m2, 10_000, 5, 400, 900_000 + seed).run()
        with silenced():
            rows.append([run.truth.delta0, run.truth.s_m, dpf.unfold(dpf.correlate(run)).tau.value])
    return Means(*np.mean(rows, axis=0).tolist())


if __name__ == "__main__":
    print({m2: _measure(m2) for m2 in LANDSCAPES})
