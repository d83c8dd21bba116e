"""The panel: one sawtooth, at 1 kHz with τ = 10 samples, behind the faults that labs have."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depinfit.core.record import Record
from depinfit.simulate import FilteredNoise, Instrument, PinkNoise, RedNoise, Tone, folded_record
from synthetic.benches.dynamics import Particle

DT, SPEED, SPREAD = 0.001, 5.0, 1.28
LIMITS = {"delta0": 0.03, "slope": 0.08, "tau": 0.10}


@dataclass(frozen=True)
class Bench:
    """An instrument, and the record behind it. `causes` are the warnings that would name a true cause.

    The record is folded unless there is a `particle`. `faults` names what was drawn.
    """

    instrument: Instrument
    causes: frozenset[str] = frozenset()
    record: Mapping[str, Any] = field(default_factory=dict)
    background: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)
    particle: Particle | None = None
    faults: tuple[str, ...] = ()

    def _clean(self, seed: int) -> Record:
        if self.particle:
            return self.particle.record(self.record["signal"], self.record["dt"])
        return folded_record(
            **{"length": 4000, "v": SPEED, "dt": DT, "tau": 0.01, "seed": seed, **self.record}
        )

    def expected(self, record: Record) -> tuple[dict[str, float], dict[str, float]]:
        """The values of the landscape behind a measured record, and the means over all landscapes."""
        if self.particle:
            own, means = self.particle.clean_values(record.dt), self.particle.mean_values(record.dt)
            delay = math.prod(self.instrument.tail or [0.0])
            return own | {"tau": own["tau"] + delay}, means | {"tau": means["tau"] + delay}
        own = {name: getattr(record.truth, name) for name in LIMITS}
        height = math.pi**2 / 6 if self.record.get("shape", "dpm") == "dpm" else 1.0
        return own, own | {"delta0": height, "slope": -1.0}

    def measure(self, seed: int) -> tuple[Record, dict[str, Any]]:
        """The record and the options that its user would give."""
        clean, options = self._clean(seed), dict(self.options)
        if self.background:
            options["background"] = self.instrument.background(clean, self.background, seed + 2_000_000)
        return self.instrument.measure(clean, seed + 1_000_000), options


def _bench(causes: str, record: Mapping[str, Any] | None = None, **faults: Any) -> Bench:
    return Bench(Instrument(**faults), frozenset(causes.split()), record or {})


_TIMES = np.concatenate([np.linspace(0, 0.04, 200, endpoint=False), np.linspace(0.04, 0.5, 300)])
_TWO_TIMES = _TIMES, 0.7 * np.exp(-_TIMES / 0.004) / 0.004 + 0.3 * np.exp(-_TIMES / 0.04) / 0.04
_RUN = {"idle": 20.0, "preload": 12.0, "stop": 20.0}
_JUMPS = [(0.25, 9 / SPREAD), (0.5, -14 / SPREAD), (0.75, 8 / SPREAD)]

PANEL = {
    "white": _bench("", noise=0.1),
    "band-limited": _bench("correlated_noise", disturbances=[FilteredNoise(0.1, 100.0)]),
    "red 1τ": _bench("correlated_noise", disturbances=[RedNoise(0.1, 0.01)]),
    "red 3τ": _bench("correlated_noise", disturbances=[RedNoise(0.1, 0.03)]),
    "pink": _bench("correlated_noise", disturbances=[PinkNoise(0.15)]),
    "coarse steps": _bench("correlated_noise", noise=0.01, resolution=0.3),
    "line at 137 Hz": _bench("vibration", noise=0.03, disturbances=[Tone(0.05, 137.0)]),
    "line at 23 Hz": _bench("vibration", noise=0.03, disturbances=[Tone(0.05, 23.0, 0.002)]),
    "line at 2 Hz": _bench("vibration", noise=0.03, disturbances=[Tone(0.15, 2.0)]),
    "brief ringing": _bench("ringing", noise=0.03, ringing=(0.025, 0.015)),
    "long ringing": _bench("ringing", noise=0.03, ringing=(0.025, 0.08)),
    "two times": replace(
        _bench("slow_tail", {"response": _TWO_TIMES}, noise=0.03), limits={"slope": 0.1, "tau": 0.3}
    ),
    "idle, loading, stop": _bench("trimmed", noise=0.03, **_RUN),
    "whole bench": replace(
        _bench(
            "ringing trimmed correlated_noise vibration",
            noise=0.03,
            ringing=(0.025, 0.015),
            disturbances=[FilteredNoise(0.05, 100.0), Tone(0.05, 137.0)],
            **_RUN,
        ),
        limits={"tau": 0.15},
    ),
    "tared": _bench("trimmed", noise=0.08, zero_jumps=_JUMPS),
    "polled": _bench("correlated_noise", {"tau": 0.02}, noise=0.08, polling=0.0026),
    "background": replace(_bench("correlated_noise", disturbances=[RedNoise(0.25, 0.01)]), background=0.5),
}
