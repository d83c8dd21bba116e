"""What every unfolder takes and returns. Lags are in samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.jackknife import jackknife_error
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import Profile, spread_nodes
from depinfit.unfolders.cusp_model import CuspModel, Kernel, Rounding

# The model's own decay length, in correlation lengths. At this value two terms follow the DPM shape,
# and the third reaches from the 1-loop shape to the exponential.
_MODEL_LENGTH = 2.5
# In correlation lengths. From here on, the shape of the response matters more than chance.
_LONG_RECORD = 1500

RowsOf = Callable[[Callable[[Rounding], Floats]], Floats]
"""Turns the terms of the model, as a function of the response, into rows of the fitted curve."""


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
class Problem:
    """A profile, and what is known or chosen.

    `other_response` is a rounding and a kernel that a measured R allows as well. `range_factor` and
    `length_factor` vary the range and the model. `noise_doubt` is what may be left of the noise at the
    profile's lags.
    """

    profile: Profile
    rounding: float | None = None
    kernel: Kernel | None = None
    other_response: tuple[float, Kernel] | None = None
    fit_range: tuple[float, float] | None = None
    noise: float | None = None
    range_factor: float = 1.0
    length_factor: float = 1.0
    noise_doubt: Floats | None = None

    @property
    def model(self) -> CuspModel:
        return CuspModel(_MODEL_LENGTH * self.length_factor * self.profile.length)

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
        return first, min(max(last * self.range_factor, first + 6, 1.5 * first), float(self.profile.lags[-1]))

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

    def lags_up_to(self, last: float) -> Floats:
        return self.profile.lags[self.profile.lags <= last].astype(float)

    def noise_rows(self, rows_of: RowsOf, fastest: float) -> Floats:
        """The variance of the noise: what the fit leaves at lags well within the `fastest` time."""
        if self.noise is not None:
            return np.full(len(self.profile.rows), self.noise)
        near = self.profile.scales.start + np.arange(1.0 + min(int(fastest / 5), 32))
        return np.asarray((self.profile.at(near) - rows_of(partial(self.model.folded, near))).mean(axis=1))

    def correction_rows(self, rows_of: RowsOf, width: Floats, last: float) -> Floats:
        """Δ − Δ_v at all lags, from a model that was fitted up to `last`."""
        return self.join_outside(rows_of(partial(self.model.correction, self.lags_up_to(last))), width, last)

    def join_outside(self, inside: Floats, rounding: Floats, last: float) -> Floats:
        """A correction at all lags: `inside` where it was fitted, handing over to the measured −δ² Δ_v″.

        Outside the boundary layer that is small, and wide differences are accurate.
        """
        profile, lags = self.profile, self.profile.lags.astype(float)
        step = np.minimum(np.maximum(np.rint(lags / 4), 1), lags[-1] // 4)
        centre = np.clip(lags, profile.scales.start + step, lags[-1] - step)
        correction: Floats = rounding[:, None] ** 2 * self.bend(centre, step) / step**2
        share = np.clip((last - lags[: inside.shape[1]]) / (0.3 * last), 0, 1)
        correction[:, : len(share)] += share * (inside - correction[:, : len(share)])
        return correction

    def bend(self, w: Floats, step: Floats | int) -> Floats:
        """Rows of the second difference of the profile."""
        return self.profile.at(w + step) - 2 * self.profile.at(w) + self.profile.at(w - step)


@dataclass(frozen=True, eq=False)
class Cusp:
    """Rows of δ = τv, of the `coefficients` of the fitted model, and of the white noise's variance.

    `correction` holds rows of Δ − Δ_v at the profile's lags. `runaway` marks a boundary layer too
    wide to be told from the decay of Δ itself. `response` is given where it is not one exponential, and
    `rounding` is then its mean time. `tilde` has rows of vτ̃, where the fit gives them.
    """

    rounding: Floats
    coefficients: Floats
    noise: Floats
    correction: Floats
    fit_range: tuple[float, float]
    runaway: bool = False
    response: ResponseModel | None = None
    tilde: Floats | None = None
    doubt: float = 0.0
    """What the fit of one exponential leaves open of δ, beside chance."""

    @property
    def rounding_error(self) -> float:
        return float(np.hypot(jackknife_error(self.rounding), self.doubt))

    @property
    def slope(self) -> Floats:
        """Rows of |Δ′(0⁺)|."""
        return self.coefficients[:, 0]
