"""The ground truth of a line, from the mean of its quasi-static heights."""

from __future__ import annotations

import math

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.record import GroundTruth
from depinfit.simulate.line_model import LineModel

LAGS_PER_RHO = 16
"""The slope then has a bias under 0.1%, and scatters about its landscape's own by 0.5% over 1,000 ρ."""

RANGE = 12
"""In ρ, beyond which Δ is zero."""


def coarsest_step(model: LineModel, length: float) -> float:
    """The longest advance of w between the means that `line_truth` is given."""
    return min(model.rho, length) / LAGS_PER_RHO


def line_truth(model: LineModel, means: Floats, dw: float) -> GroundTruth:
    """From ū at w = 0, dw, 2 dw, …"""
    from depinfit.simulate.truth import Autocovariance

    lag = dw * np.arange(len(means)) - means
    n_lags = min(math.ceil(RANGE * model.rho / dw), len(lag) // 2)
    covariance = Autocovariance(n_lags)
    covariance.add(lag)
    scale = model.sites * model.m2**2
    delta = scale * covariance.covariance()
    # ⟨S²⟩/(2⟨S⟩) over advances of one step and of two, extrapolated to none.
    one, two = (np.mean((means[n:] - means[:-n]) ** 2) / (2 * n * dw) for n in (1, 2))
    s_m = max(float(2 * one - two), 0.0)
    return GroundTruth(
        w=dw * np.arange(n_lags + 1),
        delta=delta,
        delta0=float(delta[0]),
        slope=-scale * s_m,
        s_m=s_m,
        f_c=model.m2 * covariance.mean(),
    )
