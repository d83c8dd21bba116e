"""Whole experiments as labs record them, each with its truth."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.core.record import GroundTruth
from depinfit.simulate import Instrument, folded_record

_DPM_HEIGHT = np.pi**2 / 6


@dataclass(frozen=True)
class Scenario:
    """The data, the arguments with which to load and analyse them, and the means that should come out."""

    data: Any
    loading: dict[str, Any]
    delta0: float
    slope: float
    tau: float
    options: dict[str, Any] = field(default_factory=dict)

    def analyze(self, **options: Any) -> dpf.Analysis:
        return dpf.analyze(dpf.load(self.data, **self.loading), **{**self.options, **options})


def short_sweeps(seed: int = 0, count: int = 400) -> tuple[list[np.ndarray], GroundTruth]:
    """One record cut into sweeps of 40 to 80 ρ_m, each given its own offset and slope; and its truth."""
    rng = np.random.default_rng(seed)
    record = folded_record(length=60.0 * count, seed=seed)
    shares = np.cumsum(rng.uniform(40, 80, count))
    parts = np.split(record.values(), (shares[:-1] / shares[-1] * record.n_samples).astype(int))
    assert record.truth is not None
    return [
        part + rng.normal(0, 20) + rng.normal(0, 5) * np.linspace(-1, 1, len(part)) for part in parts
    ], record.truth


def barkhausen(seed: int = 0, cycles: int = 60) -> Scenario:
    """A coil around a magnet in a triangular field, sampled at 50 kHz as one long record.

    The wall moves only in the middle of each ramp, and at a steady mean speed only in the middle of that.
    The signal changes sign with the ramp, and has an offset, air flux and noise. w is time.
    """
    dt, tau, rho, ramp = 2e-5, 1e-4, 2e-3, 0.4
    n = round(ramp / dt)
    phase = np.arange(n) / n
    envelope = np.interp(phase, [0.08, 0.2, 0.8, 0.92], [0, 1, 1, 0])
    record = folded_record(signal="coil", length=2 * cycles * ramp, rho=rho, tau=tau, dt=dt, seed=seed)
    signs = np.resize([1.0, -1.0], 2 * cycles)[:, None]
    ideal = dpf.load(
        (signs * (record.values().reshape(-1, n) * envelope + 0.1)).ravel(), signal="coil", dt=dt
    )
    voltage = Instrument(scale=1.0, noise=0.2, offset=0.3, gain=2e-3).measure(ideal, seed).values()
    table = pd.DataFrame(
        {
            "Time (s)": np.arange(len(voltage)) * dt,
            "Field (A/m)": (signs * (phase - 0.5) * 200).ravel(),
            "Coil (V)": voltage,
        }
    )
    loading = {"signal": "coil", "column": "Coil"}
    return Scenario(table, loading, _DPM_HEIGHT * rho**2, -rho, tau, {"cycles": 2 * ramp, "window": "flat"})


def knit(seed: int = 0, cycles: int = 30, wear: float = 0.4) -> Scenario:
    """A knit pulled 30 mm and released, again and again, at 0.5 mm/s and sampled at 100 Hz.

    Each cycle has its own curved elastic background, and Δ falls by the share `wear` over the run.
    """
    v, dt, tau, rho, m2, travel, dwell = 0.5, 0.01, 0.03, 0.2, 0.05, 30.0, 150
    rng = np.random.default_rng(seed)
    n = round(travel / (v * dt))
    teeth = folded_record(length=cycles * travel, rho=rho, v=v, tau=tau, dt=dt, m2=m2, seed=seed).values()
    strengths = np.linspace(1, 1 - wear, cycles)
    x = np.arange(n) / n
    forces = []
    for own, strength in zip(teeth.reshape(cycles, n), strengths, strict=True):
        elastic = (
            rng.normal(1.0, 0.05) * strength * x + rng.normal(2.0, 0.1) * x**2 + rng.normal(1.5, 0.1) * x**3
        )
        loading = 0.2 + elastic + np.sqrt(strength) * own
        forces += [loading, 0.2 + (loading[-1] - 0.2) * x[::-1] ** 3, np.full(dwell, 0.2)]
    force = np.concatenate(forces)
    extension = np.tile(np.concatenate([x, 1 - x, np.zeros(dwell)]) * travel, cycles)
    table = pd.DataFrame(
        {
            "Time (s)": np.arange(len(force)) * dt,
            "Extension (mm)": extension,
            "Load (N)": force + rng.normal(0, 5e-4, len(force)),
        }
    )
    scale = strengths.mean() * m2**2
    loading_options = {"signal": "force", "column": "Load", "drive": "Extension"}
    return Scenario(
        table, loading_options, _DPM_HEIGHT * rho**2 * scale, -rho * scale, tau, {"cycles": "drive"}
    )
