"""What the creep after slips says of a slow tail of the response. Times are in samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats


def crept(share: float, time: float, lead: float, reach: float) -> float:
    """How far a tail moves from `lead` on, within `reach`, for each unit of the remembered velocity."""
    return share * time * math.exp(-lead / time) * -math.expm1(-reach / time)


@dataclass(frozen=True, eq=False)
class Creep:
    """With the share κ of each slip arriving over the time b, the system creeps between slips at κ times its
    mean velocity over the last (1 − κ) b.

    `rows` holds the covariances of that creep, from `lead` to `lead` + `reach`, with the large slips before
    it. `motion` has those of the velocity, remembered over each of the `times`, with the same slips. Both are
    scaled so that the errors of `rows`, with what else can feign a tail, are independent and one.
    """

    rows: Floats
    motion: Floats
    times: Floats
    lead: float
    reach: float
    n_samples: float

    def expected(self, share: float, time: float) -> Floats:
        """The first of the `rows` under such a tail."""
        place = np.log(max(time * (1 - share), 1e-9))
        remembered = [np.interp(place, np.log(self.times), row) for row in self.motion]
        return np.asarray(crept(share, time, self.lead, self.reach) * np.array(remembered))
