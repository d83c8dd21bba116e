"""Benches drawn at random: mixtures of the panel's faults, at other sizes and times, on every signal kind."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from depinfit.simulate import FilteredNoise, Instrument, NoiseBand, PinkNoise, RedNoise, Tone
from synthetic.benches.dynamics import LANDSCAPES, Particle
from synthetic.benches.panel import DT, Bench

# So many benches in a row share one run of a particle, as a force and as a coil in turn.
PER_PARTICLE = 4


class _Draw:
    """The faults of one bench. Times are drawn in samples."""

    def __init__(self, seed: int, stream: int = 12) -> None:
        self.rng = np.random.default_rng([seed, stream])
        self.signal = str(self.rng.choice(["force", "position", "velocity", "coil"], p=[0.4, 0.2, 0.2, 0.2]))
        self.dt = float(self.rng.choice([1e-4, 5e-4, 1e-3, 4e-3]))
        self.tau, self.spacing = self.between(5, 16), self.between(150, 500)
        self.faults: dict[str, Any] = {"noise": self.between(0.01, 0.12), "disturbances": []}
        self.options: dict[str, Any] = {}
        self.limits: dict[str, float] = {}
        self.causes: set[str] = set()
        self.background = 0.0

    @property
    def is_integrated(self) -> bool:
        return self.signal in ("velocity", "coil")

    def between(self, low: float, high: float) -> float:
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def noise(self) -> None:
        with_background = self.chance(0.25)
        rms = self.between(0.04, 0.25 if with_background else 0.15)
        # Noise on a velocity is integrated, so what counts is its size beside the mean velocity. That is a
        # fifth of the spread: noise with memory gets up to 0.4 v, and noise that wanders up to 0.15 v.
        rms, wander = (rms / 3, rms / 8) if self.is_integrated else (rms, rms)
        kinds = [
            RedNoise(rms, self.between(0.3, 4) * self.tau * self.dt),
            PinkNoise(wander),
            FilteredNoise(rms, self.between(0.04, 0.3) / self.dt, int(self.rng.choice([2, 4, 8]))),
        ]
        self.faults["disturbances"].append(kinds[self.rng.integers(3)])
        self.background = with_background * self.between(0.2, 1.0)
        self.causes.add("correlated_noise")

    def peak(self) -> None:
        frequency, rms = self.between(0.001, 0.45) / self.dt, self.between(0.02, 0.15)
        wander, width = self.rng.choice([0.0, 0.002]), self.between(0.02, 0.1)
        own = NoiseBand(rms, frequency, width) if self.chance(0.25) else Tone(rms, frequency, wander)
        self.faults["disturbances"].append(own)
        self.causes |= {"vibration", "correlated_noise"} if isinstance(own, NoiseBand) else {"vibration"}

    def ringing(self) -> None:
        period = self.between(1.2, 5) * self.tau * self.dt
        self.faults["ringing"] = (period, self.between(0.5, 3.5) * period)
        self.limits.setdefault("tau", 0.15)
        self.causes.add("ringing")

    def tail(self) -> None:
        self.faults["tail"] = (self.between(0.06, 0.4), self.between(2, 20) * self.tau * self.dt)
        self.limits |= {"slope": 0.1, "tau": 0.3}
        self.causes.add("slow_tail")
        if self.tau + math.prod(self.faults["tail"]) / self.dt > 0.12 * self.spacing:
            self.causes.add("too_fast")

    def run(self) -> None:
        def duration() -> float:
            return self.between(30, 400) * self.spacing * self.dt

        pauses = [(self.rng.uniform(0.1, 0.9), duration()) for _ in range(self.rng.integers(3))]
        preload = self.between(6, 40) if self.chance(0.7) else None
        self.faults |= {
            "idle": duration(),
            "preload": preload,
            "pauses": pauses,
            "stop": duration() * self.chance(0.7),
        }
        self.causes.add("trimmed")

    def jumps(self) -> None:
        places = self.rng.uniform(0.1, 0.9, self.rng.integers(1, 4))
        self.faults["zero_jumps"] = [
            (place, self.rng.choice([-1, 1]) * self.between(6, 20)) for place in places
        ]
        self.causes.add("trimmed")

    def converter(self) -> None:
        kinds = {
            "resolution": self.between(0.08, 0.35),
            "running_mean": int(self.rng.integers(2, 2 + self.tau // 3)),
            "polling": self.between(1.3, 1.3 + self.tau / 6) * self.dt,
        }
        name = str(self.rng.choice(list(kinds)))
        self.faults[name] = kinds[name]
        self.causes.add("correlated_noise")

    def coil(self) -> None:
        self.faults |= {
            "gain": self.rng.choice([-1, 1]) * self.between(1e-3, 10),
            "offset": self.rng.uniform(-0.3, 0.3),
        }

    def highpass(self) -> None:
        cutoff = self.between(1e-3, 0.03) / (self.spacing * self.dt)
        self.faults["highpass"] = self.options["highpass"] = cutoff

    def _moved(self) -> float:
        """From a twentieth of the mean velocity to about all of it."""
        return float(self.rng.choice([-1, 1]) * self.between(0.01, 0.3))

    def drift(self) -> None:
        self.faults["drift"] = self._moved()

    def creep(self) -> None:
        self.faults["creep"] = (self._moved(), self.between(0.05, 0.5))

    def hum(self) -> None:
        self.faults |= {"hum": self.between(0.02, 0.15), "mains": float(self.rng.choice([50, 60]))}
        self.causes.add("hum")

    def inverted(self) -> None:
        self.faults["gain"] = -1.0


def _bench(draw: _Draw) -> Bench:
    is_coil = draw.signal == "coil"
    chances = {
        draw.noise: 0.5,
        draw.peak: 0.4,
        draw.ringing: 0.25,
        draw.tail: 0.2,
        draw.run: 0.3,
        draw.converter: 0.25,
        draw.jumps: 0.15 * (not draw.is_integrated),
        draw.highpass: 0.3 * is_coil,
        draw.drift: 0.25 * is_coil,
        draw.creep: 0.25 * is_coil,
        draw.hum: 0.15 * (draw.dt <= 1e-3),
        draw.inverted: 0.2 * (draw.signal == "force"),
    }
    if is_coil:
        draw.coil()
    names = []
    for add, probability in chances.items():
        if draw.chance(probability):
            add()
            names.append(add.__name__)
    record = {
        "signal": draw.signal,
        "shape": str(draw.rng.choice(["dpm", "exponential"])),
        "length": draw.between(2000, 4500),
        "v": 1 / (draw.spacing * draw.dt),
        "dt": draw.dt,
        "tau": draw.tau * draw.dt,
    }
    return Bench(
        Instrument(**draw.faults),
        frozenset(draw.causes),
        record,
        draw.background,
        draw.options,
        draw.limits,
        faults=tuple(names),
    )


def drawn(seed: int) -> Bench:
    """Round a folded record."""
    return _bench(_Draw(seed))


def drawn_on_dynamics(seed: int) -> Bench:
    """Round a particle that is driven at τv = 0.03 to 0.08 S_m. Odd seeds give a coil."""
    shared, draw = _Draw(seed // PER_PARTICLE, stream=13), _Draw(seed, stream=14)
    draw.signal = ("force", "coil")[seed % 2]
    draw.tau = shared.between(5, 12)
    draw.spacing = draw.tau / shared.between(0.03, 0.08)
    m2, length = float(shared.rng.choice(list(LANDSCAPES))), shared.between(2000, 4500)
    particle = Particle(m2, length, draw.tau, draw.spacing, seed // PER_PARTICLE)
    return replace(_bench(draw), particle=particle)


def with_weak_tail(seed: int, *, tail: bool = True) -> Bench:
    """A folded force of 2,500 events with τ = 10 samples, and a tail of 5 to 20% over 3 or 4 τ."""
    draw = _Draw(seed, stream=15)
    share, time = draw.rng.uniform(0.05, 0.2), int(draw.rng.choice([3, 4]))
    instrument = Instrument(noise=draw.faults["noise"], tail=(share, time * 10 * DT) if tail else None)
    record = {"length": 2500, "tau": 10 * DT, "shape": ("dpm", "exponential")[seed % 2]}
    faults = (f"{time}τ", "weaker" if share < 0.125 else "stronger") if tail else ()
    return Bench(instrument, frozenset({"slow_tail"} if tail else ()), record, faults=faults)
