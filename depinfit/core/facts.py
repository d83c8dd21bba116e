"""What conditioning found out about a record, for the stages after it. The log of steps is for people."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Calibration:
    """The number of valid samples and their `mean`. `degree` is 1 where fitting v took out a slope."""

    n_valid: int
    mean: float
    degree: int


@dataclass(frozen=True)
class Trend:
    """A trend that was removed, with the `spacing` of its knots in samples.

    `ambiguity` is the variance of the force that knots twice as far apart would have left in.
    """

    degree: int
    spacing: float | None
    rms: float
    ambiguity: float = 0.0


@dataclass(frozen=True)
class Facts:
    """None, 0 and False stand for a step that was not taken.

    Attributes:
        origin: names the samples before any correction, so that results from them are known to be correlated.
        gain_uncertainty: the relative uncertainty of a coil's gain, from that of its baseline.
        noise_lags: the samples over which undoing a filter has spread white noise.
    """

    origin: str = ""
    calibration: Calibration | None = None
    gain_uncertainty: float = 0.0
    noise_lags: int = 0
    sweep_mean_removed: bool = False
    trend: Trend | None = None
