"""The exponents of the quasi-static wall, from its heights and single avalanches, without the estimators."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.simulate.line_model import LineModel
from synthetic.checks import Check

ZETA, TAU_S, TOLERANCE = 0.75, 1.27, 0.05
STRENGTH = 4
# L and the travel in ρ. The spring is softened with L, so that each wall holds about four regions.
WALLS = {32: 1600, 64: 800, 128: 400}
QUICK_WALLS = {64: 100}
L_TIMES_M = 6.4
BLOCKS = 20
STEPS_PER_RHO = 2000
"""A step then sweeps S_m/300, and under 2% of the steps hold an avalanche of the sizes that are fitted."""
SMALLEST = 30.0
"""The least volume that is fitted, which is that of some ten sites."""
LARGEST = 1 / 3
"""The largest, in S_m."""
LARGEST_Q = 1.0
"""Finer modes feel the lattice."""


@dataclass(frozen=True)
class Scaling:
    """Rows of the exponents and of S_m as a volume, with the number of avalanches that gave τ_S."""

    zeta: Floats
    tau_s: Floats
    s_m: Floats
    count: int


def truncated_exponent(mean_log: float, log_range: float) -> float:
    """The most likely τ of a power law from 1 to exp(`log_range`), given the mean of ln S."""

    def excess(rate: float) -> float:
        return 1 / rate - log_range / math.expm1(rate * log_range) - mean_log

    return 1 + float(optimize.brentq(excess, -2.0, 3.0))


def roughness(power: Floats, sites: int) -> float:
    """ζ from S(q) ∝ (q² + knee²)^−(1+ζ). Each octave of q has the same weight."""
    along = (2 * np.sin(np.pi * np.fft.fftfreq(sites))) ** 2
    q2 = np.add.outer(along, along).ravel()
    fitted = (q2 > 0) & (q2 < LARGEST_Q**2)
    q2, log_power = q2[fitted], np.log(power[fitted])

    def residuals(point: Floats) -> Floats:
        return np.asarray(
            (point[0] - (1 + point[1]) * np.log(q2 + point[2] * q2.min()) - log_power) / q2**0.5
        )

    return float(optimize.least_squares(residuals, [0.0, 0.5, 1.0], xtol=1e-12, ftol=1e-12).x[1])


def measure(sites: int, travel: float) -> Scaling:
    """The drive advances in steps so small that the volume swept in one is a single avalanche."""
    model = LineModel(sites, (L_TIMES_M / sites) ** 2, "short", 1, dimensions=2, strength=STRENGTH)
    dw, count = model.rho / STEPS_PER_RHO, round(travel / BLOCKS) * BLOCKS * STEPS_PER_RHO
    volumes, powers, taken = np.empty(count + 1), np.zeros((BLOCKS, model.size)), 0
    stride = STEPS_PER_RHO // 2
    for frames in model.at_rest(dw, count + 1, delay=dw):
        volumes[taken : taken + len(frames)] = frames.sum(axis=1)
        for index in range(-taken % stride, min(len(frames), count - taken), stride):
            modes = np.fft.fft2(frames[index].reshape(sites, sites))
            powers[(taken + index) * BLOCKS // count] += np.abs(modes.ravel()) ** 2
        taken += len(frames)
    sizes = np.diff(volumes).reshape(BLOCKS, -1)
    s_m = ratio_rows(np.sum(sizes**2, axis=1), 2 * sizes.sum(axis=1))
    fitted = (sizes > SMALLEST) & (sizes < LARGEST * s_m[0])
    logs = np.log(np.where(fitted, sizes / SMALLEST, 1)).sum(axis=1)
    mean_logs = ratio_rows(logs, fitted.sum(axis=1, dtype=float))
    log_range = math.log(LARGEST * s_m[0] / SMALLEST)
    return Scaling(
        np.array([roughness(row, sites) for row in ratio_rows(powers, np.ones_like(powers))]),
        np.array([truncated_exponent(row, log_range) for row in mean_logs]),
        s_m,
        int(fitted.sum()),
    )


def _exponent(name: str, rows: Floats, known: float, luck: float | None, note: str = "") -> Check:
    """It may be off by `luck` errors beyond the tolerance. With None it only informs."""
    error = float(jackknife_error(rows))
    shown = f"{rows[0]:.3f} ± {error:.3f}{note}"
    if luck is None:
        return Check(name, shown)
    limit = TOLERANCE + luck * error
    return Check(name, shown, f"within {limit:.2f} of {known}", bool(abs(rows[0] - known) < limit), rows[0])


def wall(quick: bool) -> Iterator[Check]:
    """Only the largest wall is held to the known exponents. The others show the approach to them."""
    walls = {sites: measure(sites, travel) for sites, travel in (QUICK_WALLS if quick else WALLS).items()}
    for sites, found in walls.items():
        name, luck = f"wall of {sites} × {sites}", None if sites < max(walls) else 2 if quick else 0
        yield Check(f"{name}: S_m", f"{found.s_m[0]:.0f} ± {jackknife_error(found.s_m):.0f}")
        yield _exponent(f"{name}: ζ", found.zeta, ZETA, luck)
        yield _exponent(f"{name}: τ_S", found.tau_s, TAU_S, luck, f", from {found.count:,} avalanches")
    for small, large in itertools.pairwise(walls):
        one, other, octaves = walls[small].s_m, walls[large].s_m, math.log(large / small)
        error = math.hypot(jackknife_error(one) / one[0], jackknife_error(other) / other[0]) / octaves
        zeta = math.log(other[0] / one[0]) / octaves - 2
        yield Check(f"walls of {small} and {large}: ζ from S_m ∝ m^−(2+ζ)", f"{zeta:.3f} ± {error:.3f}")
