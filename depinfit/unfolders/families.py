"""The families of responses that are fitted, and their parameters. Times are in samples."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.response_model import ResponseModel

# 2π decay/period. Under the first the sensor hardly overshoots, and cannot be told from the sample's own
# rise.
_LEAST_QUALITY, _MOST_QUALITY = 1.5, 150.0


# Of the slow exponential. At either end only one time is left.
_SHARES = (0.02, 0.9)


# In correlation lengths. A slower time trades against the shape of Δ.
_SLOWEST = 0.4


@dataclass(frozen=True)
class Family:
    """Which parts a response has.

    Its `second` time is none, a "sum" of two exponentials, or one in "series" with the first. With "tail" it
    is known: a slow time and its lead. Its ringing is fitted if it `rings`, and is otherwise that of a known
    `sensor`: a period and a decay time.
    """

    second: Literal["", "sum", "series", "tail"] = ""
    rings: bool = False
    tail: tuple[float, float] = (0.0, 0.0)
    sensor: tuple[float, float] = (0.0, 0.0)

    @property
    def n_own(self) -> int:
        """The parameters of the sample's own response."""
        return {"sum": 3, "series": 2}.get(self.second, 1)

    def response(self, parameters: Floats) -> ResponseModel:
        """From the logarithms of: the first time, the second, its share, the period and the quality."""
        fast, *others = np.exp(parameters).tolist()
        slow, lead = self.tail if self.second == "tail" else (0.0, 0.0)
        if self.second in ("sum", "series"):
            other = others.pop(0) * (1 + 1e-4)  # Two equal times would divide by zero.
            lead = other + others.pop(0) * (fast - other) if self.second == "sum" else 0.0
            fast, slow = sorted((fast, other))
        ringing = (others[0], others[0] * others[1] / (2 * math.pi)) if self.rings else self.sensor
        return ResponseModel(fast, slow, lead, *ringing)

    def bounds(self, shortest: float, length: float) -> Floats:
        times = (shortest, max(_SLOWEST * length, 1.0))
        ringing = [(2.5, max(length, 4.0)), (_LEAST_QUALITY, _MOST_QUALITY)] if self.rings else []
        return np.log([*(times, times, _SHARES)[: self.n_own], *ringing]).T
