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
        for field in fields(self):
            require_positive(field.name, getattr(self, field.name), or_zero=field.name in ("rms", "wander"))

    @abstractmethod
    def _draw(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        """With a mean square of 1."""

    def samples(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        """Draw the disturbance, in units of the instrument's `scale`.

        Parameters
        ----------
        n : int
            The number of samples.
        dt : float
            The time between them.
        rng : numpy.random.Generator
            The source of chance.
        """
        return self.rms * self._draw(n, dt, rng)


class _Gaussian(Disturbance):
    @abstractmethod
    def power(self, frequency: Floats, dt: float) -> Floats:
        """The spectrum, up to a factor.

        Parameters
        ----------
        frequency : numpy.ndarray
            Positive frequencies, per unit of time.
        dt : float
            The time between samples.
        """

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
    """Noise whose correlation is exp(−t/memory).

    Parameters
    ----------
    rms : float
        The root mean square, in units of the instrument's `scale`.
    memory : float
        The correlation time.
    """

    memory: float

    def power(self, frequency: Floats, dt: float) -> Floats:
        return np.asarray(np.abs(1 - np.exp(-dt / self.memory - 2j * np.pi * frequency * dt)) ** -2)


@dataclass(frozen=True)
class PinkNoise(_Gaussian):
    """Noise whose power falls as a power of the frequency.

    Parameters
    ----------
    rms : float
        The root mean square, in units of the instrument's `scale`.
    exponent : float, default 1
        The power of 1/f.
    """

    exponent: float = 1.0

    def power(self, frequency: Floats, dt: float) -> Floats:
        return np.asarray(frequency**-self.exponent)


@dataclass(frozen=True)
class FilteredNoise(_Gaussian):
    """White noise behind a Butterworth low-pass, such as an anti-alias filter.

    Parameters
    ----------
    rms : float
        The root mean square, in units of the instrument's `scale`.
    cutoff : float
        The −3 dB frequency, per unit of time.
    order : int, default 4
        The order of the filter.
    """

    cutoff: float
    order: int = 4

    def power(self, frequency: Floats, dt: float) -> Floats:
        return np.asarray(1 / (1 + (frequency / self.cutoff) ** (2 * self.order)))


@dataclass(frozen=True)
class NoiseBand(_Gaussian):
    """A resonance that the building shakes.

    Parameters
    ----------
    rms : float
        The root mean square, in units of the instrument's `scale`.
    frequency : float
        That of its peak, per unit of time.
    width : float, default 0.05
        Its full width at half power, as a share of the frequency.
    """

    frequency: float
    width: float = 0.05

    def power(self, frequency: Floats, dt: float) -> Floats:
        return 1 / (1 + ((frequency / self.frequency - self.frequency / frequency) / self.width) ** 2)


@dataclass(frozen=True)
class Tone(Disturbance):
    """A line in the spectrum, such as that of a pump.

    Parameters
    ----------
    rms : float
        The root mean square, in units of the instrument's `scale`.
    frequency : float
        Per unit of time.
    wander : float, default 0
        The share by which the frequency swings over some thousand periods.
    """

    frequency: float
    wander: float = 0.0

    def _draw(self, n: int, dt: float, rng: np.random.Generator) -> Floats:
        periods = self.frequency * dt * np.arange(n)
        swing = self.wander * np.sin(2 * np.pi * (periods / rng.uniform(1000, 3000) + rng.random()))
        return np.asarray(
            np.sqrt(2) * np.sin(2 * np.pi * (self.frequency * dt * np.cumsum(1 + swing) + rng.random()))
        )
