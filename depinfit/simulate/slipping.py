"""The DPM behind a soft spring, solved from event to event while its scales change.

With e the stretch of the spring in units of S_m, the pins that can hold the particle have the density
exp(−e) per S_m, and between them it moves at the speed S_m/τ. In the steady state exp(−e) is exponential.
"""

from __future__ import annotations

import math

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled


@compiled
def stretches(pull: Floats, coast: Floats, rng: np.random.Generator) -> Floats:
    """e before each step and after the last, from a particle at rest in the steady state.

    In a step the drive advances by `pull`, and a free particle by `coast`, which is more. Both are in S_m.
    """
    out = np.empty(len(pull) + 1)
    out[0] = e = -math.log(rng.standard_exponential())
    # Until the next event: the stretch that the pin still bears, or the pins that a slip expects to meet.
    resting, budget = True, rng.standard_exponential()
    for i in range(len(pull)):
        left = 1.0
        while True:
            if resting:
                rate, spent = pull[i], pull[i] * left
                lasts = left if spent <= budget else budget / rate
            else:
                rate = pull[i] - coast[i]
                scale = coast[i] * math.exp(-e) / -rate
                spent = scale * math.expm1(-rate * left)
                lasts = left if spent <= budget else math.log1p(budget / scale) / -rate
            e += rate * lasts
            if spent <= budget:
                budget -= spent
                break
            left -= lasts
            resting, budget = not resting, rng.standard_exponential()
        out[i + 1] = e
    return out
