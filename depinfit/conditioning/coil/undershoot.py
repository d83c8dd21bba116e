"""How far the floor sinks after each pulse, which measures an RC high-pass.

The filter gives y = x − rate ∫y. Where x rests, y is thus a line in ∫y, whatever offset was added later.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from depinfit.conditioning.coil.floor import (
    BAND,
    MEMORY,
    ROUNDS,
    Follower,
    boxed,
    charge,
    classify,
    over_envelope,
    polarity,
    pulse_width,
)
from depinfit.core.arrays import Floats
from depinfit.core.samples import (
    scatter_below,
)
from depinfit.core.significance import SIGNIFICANT

# Enough boxes for a rate good to 1%, the fewest that make a floor, and the blocks of the error.
_MOST_BOXES, _FEWEST_QUIET, _BLOCKS = 1 << 16, 64, 32
# Rates per box from which the fit may start: from zero it does not reach a fast filter.
_STARTS = (0.0, *np.geomspace(0.01, 3, 12))
# The quiet boxes are chosen with the fitted rate, and so agree with it too well: without a filter the rate
# scatters by 1.5 (white noise) to 2.5 (pink) times what their residuals suggest.
_SELECTION = 2.0
# The spread over the scatter of the floor is about 1 for noise alone, and 4 for noise at 25% of the spread.
_LEAST_CONTRAST = 3.0
# `forward` is 0 for a microphone, and about 0.3 for a sensor that rings for three periods.
_LEAST_FORWARD = 0.2
# Motion within the band raises the floor by up to the scatter times this times the odds of a box just above
# it. That holds for an ABBM velocity, which has the most small pulses.
_CROWDING = 4.0


@dataclass(frozen=True)
class FloorFit:
    """A floor and its undershoot. All but `level` describe the signal with the filter divided out, pulses up.

    Attributes:
        rate, error: 2π × the cut-off per sample, and its statistical error.
        box: the width of a pulse in samples.
        area: that of a typical pulse, ⟨S²⟩/⟨S⟩.
        level, doubt: the mean floor of the signal as given, and its error from noise and hidden pulses.
        lift, spread: the mean and the standard deviation of the height over the floor.
        scatter: the noise of a box on the floor.
        forward: the net area of the pulses over their absolute area.
    """

    rate: float
    error: float
    box: int
    area: float
    level: float
    doubt: float
    lift: float
    spread: float
    scatter: float
    forward: float

    @property
    def has_floor(self) -> bool:
        """Whether pulses stand out of the noise, and mostly to one side."""
        return self.spread > _LEAST_CONTRAST * self.scatter and self.forward > _LEAST_FORWARD

    @property
    def shows_highpass(self) -> bool:
        return self.rate > 0 and self.differs_from(0.0)

    def differs_from(self, rate: float) -> bool:
        return self.has_floor and abs(self.rate - rate) > SIGNIFICANT * self.error

    def undershoot(self, rate: float) -> float:
        """The undershoot at that rate after a typical pulse, over the mean."""
        return abs(rate) * self.area / self.lift


def _error_of_sum(terms: Floats) -> float:
    return math.sqrt(_BLOCKS) * float(np.std([part.sum() for part in np.array_split(terms, _BLOCKS)], ddof=1))


def _rough_rate(rows: Floats, box: int) -> float:
    """The trial rate that leaves most boxes closest to the lower envelope."""
    signal, integral = rows[:, np.isfinite(rows[0])][:, : _MOST_BOXES // 8]
    trials = (over_envelope(signal + rate / box * integral) for rate in _STARTS)
    return float(_STARTS[np.argmin([np.median(trial) / (trial.mean() or 1.0) for trial in trials])]) / box


def fit_floor(pieces: list[Floats], box: int | None = None, held: float | None = None) -> FloorFit | None:
    """Fit the floor. None where the signal has too little quiet time, or no pulses.

    With a `held` rate, the floor is the one at that rate, and `rate` is what its quiet times call for.
    """
    box = box or pulse_width(pieces)
    pieces = [x[: _MOST_BOXES * box] for x in pieces if np.isfinite(x).sum() >= MEMORY * box]
    pieces = pieces[:: 1 + sum(map(len, pieces)) // (box * _MOST_BOXES)]
    if not pieces:
        return None
    signs = [polarity(x) for x in pieces]
    parts = [
        sign * np.array([boxed(x, box), boxed(charge(x), box)]) for sign, x in zip(signs, pieces, strict=True)
    ]
    lengths = [part.shape[1] for part in parts]
    rows = np.hstack(parts)
    rate = _rough_rate(rows, box) if held is None else held
    heights = np.concatenate([over_envelope(signal + rate * integral) for signal, integral in parts])
    follower = Follower(np.cumsum([0, *lengths[:-1]]), np.full(len(heights) - 1, float(MEMORY**2)))
    for _ in range(2 * ROUNDS):
        loud, quiet = classify(heights)
        # ∫y holds the walk of the noise, which would bias a plain regression low. The pulses alone do not.
        given = np.vstack([rows, np.cumsum(np.where(loud, heights, 0.0))])
        signal, integral, pulses = given - follower.floor(given, quiet)
        leverage = float(pulses[quiet] @ rows[1, quiet])
        if quiet.sum() < _FEWEST_QUIET or not (held or leverage > 0):
            return None
        # A filter that recovers before each rest leaves no leverage, and nothing to say against a held rate.
        rate = -float(pulses[quiet] @ rows[0, quiet]) / leverage if leverage > 0 else rate
        heights = signal + (held or rate) * integral
    areas, lift = box * np.diff(np.nancumsum(heights)[quiet]), float(np.nanmean(heights))
    if not min(lift, areas.sum()) > 0:
        return None
    scatter = scatter_below(heights[quiet])
    barely_loud = loud & (heights > 0) & (heights < 2 * BAND * scatter)
    odds = barely_loud.sum() / np.sum(~loud & np.isfinite(heights))
    error = _SELECTION * _error_of_sum((pulses * heights)[quiet]) / leverage if leverage > 0 else math.inf
    floor = FloorFit(
        rate=rate,
        error=error,
        box=box,
        area=float(areas @ areas / areas.sum()),
        level=float(np.nanmean(np.repeat(signs, lengths) * (rows[0] - heights))),
        doubt=scatter * math.hypot(math.sqrt(MEMORY / quiet.sum()), min(_CROWDING * odds, 1.0)),
        lift=lift,
        spread=float(np.nanstd(heights)),
        scatter=scatter,
        forward=float(heights[loud].sum() / (np.abs(heights[loud]).sum() or 1.0)),
    )
    # A fit that ran off to a large rate without finding it significant has found no floor.
    return floor if held or floor.undershoot(rate) < 1 or rate > SIGNIFICANT * floor.error else None
