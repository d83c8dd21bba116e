"""Noise with memory, lines and bands, to add to a simulated signal.

Times and frequencies are the record's.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import require_positive


@dataclass(frozen=True)
class Disturbance(ABC):
    """`rms` is in units of the instrument's `scale`."""

    rms: float

    def __post_init__(self) -> None:
        for own in fields(self):
            require_positive(own.name, getattr(self, own.name), or_zero=own.name in ("rms", "wander"))

    @abstractmethod
    def _draw(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        """With a mean square of 1."""

    def samples(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        return self.rms * self._draw(n, dt, rng)


class _Gaussian(Disturbance):
    @abstractmethod
    def power(self, frequency: Floats, dt: float) -> Floats:
        """The spectrum, up to a factor."""

    def _draw(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        from scipy import fft

        size = fft.next_fast_len(n, real=True)
        spectrum = fft.rfft(rng.normal(size=size))
        spectrum[0] = 0.0
        power = self.power(fft.rfftfreq(size, dt)[1:], dt)
        spectrum[1:] *= np.sqrt(power / power.mean())
        return np.asarray(fft.irfft(spectrum, size)[:n])


@dataclass(frozen=True)
class RedNoise(_Gaussian):
    """Noise whose correlation is exp(−t/`memory`)."""

    memory: float

    def power(self, frequency: Floats, dt: float) -> Floats:
        return np.asarray(np.abs(1 - np.exp(-dt / self.memory - 2j * np.pi * frequency * dt)) ** -2)


@dataclass(frozen=True)
class PinkNoise(_Gaussian):
    """Noise whose power falls as 1/f to the `exponent`."""

    exponent: float = 1.0

    def power(self, frequency: Floats, dt: float) -> Floats:
        return np.asarray(frequency**-self.exponent)


@dataclass(frozen=True)
class FilteredNoise(_Gaussian):
    """White noise behind a Butterworth low-pass, such as an anti-alias filter."""

    cutoff: float
    order: int = 4

    def power(self, frequency: Floats, dt: float) -> Floats:
        return np.asarray(1 / (1 + (frequency / self.cutoff) ** (2 * self.order)))


@dataclass(frozen=True)
class NoiseBand(_Gaussian):
    """A resonance that the building shakes, with a full `width` relative to its `frequency`."""

    frequency: float
    width: float = 0.05

    def power(self, frequency: Floats, dt: float) -> Floats:
        return 1 / (1 + ((frequency / self.frequency - self.frequency / frequency) / self.width) ** 2)


@dataclass(frozen=True)
class Tone(Disturbance):
    """A line, whose `frequency` swings by the share `wander` over some thousand periods."""

    frequency: float
    wander: float = 0.0

    def _draw(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        periods = self.frequency * dt * np.arange(n)
        swing = self.wander * np.sin(2 * np.pi * (periods / rng.uniform(1000, 3000) + rng.random()))
        return np.asarray(
            np.sqrt(2) * np.sin(2 * np.pi * (self.frequency * dt * np.cumsum(1 + swing) + rng.random()))
        )
