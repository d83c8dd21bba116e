"""What every unfolder takes and returns. Lags are in samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import Profile, spread_nodes
from depinfit.unfolders.families import Family
from depinfit.unfolders.model import CuspModel, Kernel, Rounding

# The model's own decay length, in correlation lengths. At this value two terms follow the DPM shape,
# and the third reaches from the 1-loop shape to the exponential.
_MODEL_LENGTH = 2.5
_LONG_RECORD = 1500


@dataclass(frozen=True, eq=False)
class Slopes:
    """Rows of first differences between the lags `w`, times `weights`.

    Differences are blind to white noise and to slow wander, and their errors are far less correlated
    than those of the curve itself.
    """

    w: Floats
    weights: Floats
    rows: Floats

    def of(self, curves: Floats) -> Floats:
        """The same differences of other curves, given at `w`."""
        return np.asarray(np.diff(curves) * self.weights)


@dataclass(frozen=True, eq=False)
class ResponseFit:
    """A `family`, the `parameters` to start its fit from, and the `scale` in samples that sets the range."""

    family: Family
    parameters: Floats
    scale: float


@dataclass(frozen=True, eq=False)
class Problem:
    """A profile, and what is known or chosen.

    `other_response` is a rounding and a kernel that a measured R allows as well. `reach` and `stiffness`
    vary the range and the model. `noise_doubt` is what may be left of the noise at the profile's lags.
    `response` was chosen in place of one exponential.
    """

    profile: Profile
    rounding: float | None = None
    kernel: Kernel | None = None
    other_response: tuple[float, Kernel] | None = None
    fit_range: tuple[float, float] | None = None
    noise: float | None = None
    reach: float = 1.0
    stiffness: float = 1.0
    noise_doubt: Floats | None = None
    response: ResponseFit | None = None

    @property
    def model(self) -> CuspModel:
        return CuspModel(_MODEL_LENGTH * self.stiffness * self.profile.length)

    def rounding_of(self, cusp: Cusp) -> Rounding:
        """The response with which a fit folded the model."""
        return self.kernel or cusp.response or float(cusp.rounding[0])

    def lag_range(self, rounding: float, widths: float) -> tuple[float, float]:
        """The user's range, or `widths` boundary layers up to 1.5 correlation lengths."""
        if self.fit_range is not None:
            first, last = self.fit_range
        else:
            length, first = self.profile.length, self.profile.scales.start
            # A narrow layer still needs enough lags to average the noise on the slope.
            last = min(max(widths * rounding, min(length / 10, 128), first + 12), 1.5 * length)
        first = max(first, 1)
        return first, min(max(last * self.reach, first + 6, 1.5 * first), float(self.profile.lags[-1]))

    def slopes(self, first: float, last: float, rounding: float) -> Slopes:
        """The weighted first differences over a range of lags.

        In a long record equal stretches of lag count equally, which is least sensitive to the shape of the
        response. In a short one chance dominates, and it grows with the lag, so the weights fall with it.
        """
        nodes = spread_nodes(self.profile.lags, first, last, min(1.15, (last / first) ** (1 / 12)))
        if len(nodes) < 6:
            raise InputError(
                "Under six lags are left to fit. Widen fit_range (--fit-range), or record longer sweeps."
            )
        w = self.profile.lags[nodes].astype(float)
        falloff = np.clip(np.log10(_LONG_RECORD / self.profile.n_lengths), 0, 1) if rounding >= 1 else 0.0
        weights = (1 + w[1:] / max(rounding, 1)) ** -falloff / np.sqrt(np.diff(w))
        return Slopes(w, weights, np.diff(self.profile.rows[:, nodes]) * weights)


@dataclass(frozen=True, eq=False)
class Cusp:
    """Rows of δ = τv, of the slope |Δ′(0⁺)|, of the white noise's variance, and of the fitted model.

    `correction` holds rows of Δ − Δ_v at the profile's lags. `runaway` marks a boundary layer too
    wide to be told from the decay of Δ itself. `response` is given where it is not one exponential, and
    `rounding` is then its mean time.
    """

    rounding: Floats
    slope: Floats
    noise: Floats
    correction: Floats
    coefficients: Floats
    fit_range: tuple[float, float]
    runaway: bool = False
    response: ResponseModel | None = None


def curvature_correction(profile: Profile, rounding: Floats, lags: Floats) -> Floats:
    """Rows of −δ² Δ_v″ outside the boundary layer, where it is small and wide differences are accurate."""
    step = np.minimum(np.maximum(np.rint(lags / 4), 1), profile.lags[-1] // 4)
    centre = np.clip(lags, profile.scales.start + step, profile.lags[-1] - step)
    bend = profile.at(centre + step) - 2 * profile.at(centre) + profile.at(centre - step)
    return np.asarray(rounding[:, None] ** 2 * bend / step**2)


def join_outside(profile: Profile, inside: Floats, rounding: Floats, last: float) -> Floats:
    """A correction at all lags: `inside` where it was fitted, handing over to the measured curvature."""
    lags = profile.lags.astype(float)
    correction = curvature_correction(profile, rounding, lags)
    share = np.clip((last - lags[: inside.shape[1]]) / (0.3 * last), 0, 1)
    correction[:, : len(share)] += share * (inside - correction[:, : len(share)])
    return correction
