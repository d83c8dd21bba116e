"""The response between a slip and the reading, as poles and a zero. Times are in samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats


@dataclass(frozen=True)
class ResponseModel:
    """R̂(s) = (1 + s `lead`) / [(1 + s `fast`) (1 + s `slow`)], times that of a sensor that rings.

    With `lead` between the two times, R is a sum of two exponentials. With `lead` 0 it is one after the
    other. The sensor's own response is exp(−t/`decay`) sin(2πt/`period`), normalised. A time of 0 stands
    for none. Each of the further `poles` and `zeros` adds a factor like that of `slow` or `lead`.
    """

    fast: float
    slow: float = 0.0
    lead: float = 0.0
    period: float = 0.0
    decay: float = 0.0
    poles: tuple[float, ...] = ()
    zeros: tuple[float, ...] = ()

    @property
    def tau(self) -> float:
        """∫ t R of the sample, without the sensor's ringing."""
        return self.fast + self.slow - self.lead + sum(self.poles) - sum(self.zeros)

    @property
    def slow_share(self) -> float:
        """The weight of the slow exponential. Above 1, the fast one is a time of rise."""
        return (self.slow - self.lead) / (self.slow - self.fast) if self.slow else 0.0

    @property
    def tilde_per_tau(self) -> float:
        """τ̃/τ of the sample."""
        weights, times = replace(self, period=0.0).exponentials()
        return float((weights @ times).real / self.tau)

    def _leads(self) -> Floats:
        return np.array([self.lead, *self.zeros])

    def _times(self) -> NDArray[np.complex128]:
        ring = (
            [1 / (1 / self.decay + sign * 2j * np.pi / self.period) for sign in (1, -1)]
            if self.period
            else []
        )
        return np.array([time for time in (self.fast, self.slow, *self.poles, *ring) if time])

    def exponentials(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Weights and times such that R⋆R is the weighted sum of those of single exponentials."""
        times = self._times()
        squares = times**2
        others = 1 - squares[None, :] / squares[:, None] + np.eye(len(times))
        return np.prod(1 - self._leads()[:, None] ** 2 / squares, axis=0) / others.prod(axis=1), times

    @property
    def variance(self) -> float:
        """Of t under R. Far from the cusp, a response acts through this alone."""
        return float(np.sum(self._times() ** 2).real - np.sum(self._leads() ** 2))

    def transfer(self, frequency: Floats) -> NDArray[np.complex128]:
        """R̂ at frequencies in cycles per sample."""
        s = 2j * np.pi * np.asarray(frequency)
        return np.asarray(
            np.prod(1 + s[..., None] * self._leads(), axis=-1)
            / np.prod(1 + s[..., None] * self._times(), axis=-1)
        )

    def apply(self, x: Floats) -> Floats:
        """`x` as it is read through this response, starting from rest."""
        return analogue_filter(
            x,
            reduce(np.polymul, [np.array([lead, 1.0]) for lead in self._leads()]),
            np.real(np.poly(-1 / self._times()) * self._times().prod()),
        )


def analogue_filter(x: Floats, top: Floats, bottom: Floats) -> Floats:
    """Filter by a ratio of polynomials in s.

    `x` is linear between samples, so the filter stays the analogue one.
    """
    from scipy import signal

    numerator, denominator, _ = signal.cont2discrete((np.trim_zeros(top, "f"), bottom), 1.0, method="foh")
    return np.asarray(
        x[0] * top[-1] / bottom[-1] + signal.lfilter(np.ravel(numerator), denominator, x - x[0])
    )
