"""What conditioning found out about a record, for the stages after it. The log of steps is for people."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from depinfit.core.arrays import Floats, Ints
from depinfit.core.creep import Creep
from depinfit.core.series import Series

# 2π decay/period of a damped sensor, at which it overshoots by 0.2%.
_DAMPED_QUALITY = 0.5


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
class Trim:
    """A part of a loaded `sweep` that was left out, from `start` to `end` on the record's axis."""

    kind: Literal["idle", "loading", "pause", "stop", "jump"]
    sweep: int
    start: float
    end: float


@dataclass(frozen=True)
class Line:
    """A peak in the spectrum that the slips did not make, with its `rms` in the unit of the loaded signal.

    `frequency` and the full `width` are in cycles per sample. A line is subtracted from the samples, and has
    the width 0. A band stays in them, and is taken out of Δ_v.
    """

    frequency: float
    rms: float
    width: float = 0.0
    is_mains: bool = False


@dataclass(frozen=True, eq=False)
class Bands:
    """Rows of the variance that bands add to the loaded signal, at `frequencies` in cycles per sample."""

    frequencies: Floats
    variances: Floats


@dataclass(frozen=True)
class Slips:
    """The test for slips: the strongest skew in `sigmas`, and a bound on the chance of that without slips.

    `length` is their correlation length in samples. A force was `reversed` if its slips went up.
    """

    found: bool
    sigmas: float
    p_value: float
    length: float | None
    reversed: bool = False
    overruled: bool = False


@dataclass(frozen=True, eq=False)
class Noise:
    """Rows of the `colour` of the noise: what it adds to the force's variogram at `lags`, beyond white noise.

    The last value holds at all longer lags. `doubt` is a change of it that cannot be ruled out. `source` says
    where it was measured, on so many samples. It is empty for white noise that only our own filter coloured.
    """

    source: str
    lags: Ints
    colour: Floats
    doubt: Floats
    n_samples: float


@dataclass(frozen=True, eq=False)
class Tail:
    """Rows of the `share` of each slip that follows slowly, and of its `time` in samples.

    An `open_ended` tail may be longer than can be seen. Files of format 2 may hold one that is not certain.
    """

    share: Floats
    time: Floats
    open_ended: bool
    is_certain: bool = True


@dataclass(frozen=True)
class Ringing:
    """A sensor's resonance that was damped in the samples, with its times in samples and its significance."""

    period: float
    decay: float
    period_error: float
    decay_error: float
    sigmas: float

    @property
    def damped(self) -> tuple[float, float]:
        """The period and the decay time of the sensor that is left, which has the same natural frequency."""
        decay = math.hypot(1, _DAMPED_QUALITY) / math.hypot(1 / self.decay, 2 * math.pi / self.period)
        return 2 * math.pi * decay / _DAMPED_QUALITY, decay


@dataclass(frozen=True)
class View:
    """The `length` of front whose mean position a record holds. Δ is that of the mean, times this length.

    A part of a line is corrected with the `weight` of `fronts.view`. That raises Δ(0) by the share
    `correction`, and may leave it off by the share `doubt`.
    """

    length: float
    weight: float = 0.0
    correction: float = 0.0
    doubt: float = 0.0

    @property
    def is_whole(self) -> bool:
        return not self.weight


@dataclass(frozen=True)
class Findings:
    """What a result keeps of the `Facts` about the instrument.

    `noise_source` is empty where the noise is white.
    """

    slips: Slips | None = None
    trims: tuple[Trim, ...] = ()
    lines: tuple[Line, ...] = ()
    highpass: float = 0.0
    noise_source: str = ""
    ringing: Ringing | None = None
    may_ring: bool = True
    had_trend: bool = False
    noise_measured: bool = False

    @property
    def lacks_slips(self) -> bool:
        return self.slips is not None and not (self.slips.found or self.slips.overruled)


@dataclass(frozen=True)
class Saturation:
    """A coil's loaded `level` at rest, and the numbers of the sweeps that must be mirrored to share it."""

    level: float
    uncertainty: float
    opposite: frozenset[int]


@dataclass(frozen=True)
class Facts:
    """None, 0 and False stand for a step that was not taken.

    Attributes:
        origin: names the samples before any correction, so that results from them are known to be correlated.
        view: the front, where the signal is its mean position.
        window: the part of the axis that was kept.
        trims: what was left out of the run.
        idle: the stretches of the loaded signal in which the drive stood still.
        lines: the lines and bands, whose spectrum `bands` holds.
        uncorrected: the loaded signal of each sweep that was kept.
        density: rows of frequency and power of `uncorrected`, where the search for lines has measured them.
        filters: the taps of our own filters that the signal has passed.
        resolution: the step of the converter in the loaded signal, where it shows.
        turned: the numbers of the sweeps of a force whose sign was changed, so that their slips go down.
        may_ring: whether the user lets ringing be looked for.
        noise_measured: whether the noise was seen apart from the slips. `noise` is set if it had a colour.
        coil_unit: the unit of a coil's loaded signal, where it is known.
        saturation: what the ends of a cycled coil's sweeps show.
        gain: the loaded signal of a coil per unit of velocity.
        highpass: the cut-off that was divided out, in cycles per sample.
        gain_uncertainty: the relative uncertainty of a coil's gain, from that of its baseline.
        creep: the creep after slips, and `tail` the tail that it alone shows.
        measured: all that the variogram depends on, and its measurement, to spare `correlate` a pass.
        noise_lags: the samples over which undoing a filter has spread white noise.
    """

    origin: str = ""
    calibration: Calibration | None = None
    window: tuple[float, float] | None = None
    trims: tuple[Trim, ...] = ()
    idle: tuple[Series, ...] = ()
    lines: tuple[Line, ...] = ()
    bands: Bands | None = None
    uncorrected: tuple[Series, ...] = ()
    density: Floats | None = field(default=None, repr=False, compare=False)
    filters: tuple[Floats, ...] = ()
    resolution: float = 0.0
    coil_unit: str = ""
    saturation: Saturation | None = None
    gain: float = 1.0
    highpass: float = 0.0
    gain_uncertainty: float = 0.0
    noise_lags: int = 0
    sweep_mean_removed: bool = False
    slips: Slips | None = None
    turned: frozenset[int] = frozenset()
    may_ring: bool = True
    ringing: Ringing | None = None
    noise_measured: bool = False
    noise: Noise | None = None
    creep: Creep | None = field(default=None, repr=False, compare=False)
    tail: Tail | None = field(default=None, repr=False, compare=False)
    trend: Trend | None = None
    view: View | None = None
    measured: tuple[object, object] | None = field(default=None, repr=False, compare=False)

    def findings(self) -> Findings:
        source = self.noise.source if self.noise else ""
        return Findings(
            self.slips,
            self.trims,
            self.lines,
            self.highpass,
            source,
            self.ringing,
            self.may_ring,
            self.trend is not None,
            self.noise_measured,
        )
