"""The variogram of an instrument's noise, and what makes that noise white. Lags are in samples.

White noise is a constant in the variogram of a force, and a straight line in that of an integrated velocity.
Both are dealt with later, so only the *colour* is taken out here: how the noise departs from that form.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.facts import Noise
from depinfit.core.jackknife import jackknife_error
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.variogram import interpolate_rows, spread_nodes
from depinfit.estimators.between_slips import BLOCKS, AtRest, Window, total_variogram, variogram_at_rest
from depinfit.estimators.variogram.block_sums import DENSE_LAGS, BlockSums

# The colour counts when it is significant, and exceeds this share of the depth of the cusp's
# rounding. It then moves τ by about twice that share. Far out it must also reach a quarter of that share
# of the signal.
_MATTERS = 0.015
# Stretches that keep more of the signal's slope than this are no stick phases.
_MOST_HIDDEN = 0.35
# The slips that hide in the stick phases are 0.2 to 1.4 times those that halving θ adds, by their sizes.
_HIDDEN_PER_GROWTH = 0.6
# Half of what is put down to hidden slips might be noise, and the other way round
# (`python -m synthetic benches`).
_DOUBT = 0.5


def _far_line(rows: Floats) -> tuple[Floats, Floats]:
    """The value at the last lag, and the slope, of a line through the second half."""
    last = rows.shape[-1] - 1
    lags = np.arange((last + 1) // 2, last + 1)
    slope, value = np.polyfit(lags - last, rows[..., lags].T, 1)
    return value, slope


def _departure(rows: Floats, integrated: bool) -> Floats:
    """The colour of a variogram that is known up to some lag, continued to where it has died out."""
    last = rows.shape[-1] - 1
    (value, slope), lags = _far_line(rows), np.arange(last + 1)
    if integrated:
        return np.asarray(rows - slope[:, None] * lags)
    # What still rises at the last lag is taken to level off over half as many again.
    left, beyond = (slope * last / 2)[:, None], np.arange(1, 3 * last) / (last / 2)
    colour = np.hstack([rows - value[:, None] - left, -left * np.exp(-beyond)])
    colour[:, 0] = 0.0
    return colour


def _binned(rows: Floats, first: int) -> Floats:
    cuts = spread_nodes(np.arange(rows.shape[-1] + 1), first, rows.shape[-1], 1.4)
    return np.asarray(np.add.reduceat(rows, cuts[:-1], axis=-1) / np.diff(cuts))


def _depth_of(signal: Floats) -> float:
    """How far a variogram without noise lies below its steepest chord from 0. That is about δ |Δ′(0⁺)|/2."""
    lags = np.arange(1, len(signal))
    steepest = int(np.argmax(signal[1:] / lags))
    depth = signal[steepest + 1] / lags[steepest] * lags - signal[1:]
    return float(max(depth[: steepest + 1].max(), signal[1] / 2))


def stands_out(colour: Floats, signal: Floats, first: int, alternative: Floats | None = None) -> bool:
    """Whether a colour changes from lag `first` on by more than chance, or an `alternative` cause, would."""
    size = min(colour.shape[1], len(signal))
    if size <= first + 1:
        return False

    def change(curves: Floats) -> Floats:
        return _binned(curves[..., :size] - curves[..., first, None], first)

    rows = change(colour)
    floor = np.maximum(
        SIGNIFICANT * jackknife_error(rows), _MATTERS * (_depth_of(signal) + change(signal) / 4)
    )
    if alternative is not None:
        floor = np.maximum(floor, np.abs(change(alternative)))
    return bool(np.any(np.abs(rows[0]) > floor))


def _with_coarse_steps(rest: AtRest, paths: Sequence[Floats], step: float) -> Floats | None:
    """Rows of the noise's variogram under rounding to `step`, or None if other noise dithers that away.

    The rounding error follows the signal. At rest it has memory, and a slip scrambles it to white.
    """
    white, at_rest = step**2 / 12, rest.rows[0]
    if at_rest[1] > white + step**2 / 18:
        return None
    lags = np.unique(np.rint(np.geomspace(1, len(at_rest) - 1, 24)).astype(int))
    sample = np.concatenate([np.append(path[: 1 << 14], np.full(lags[-1], np.nan)) for path in paths])
    shares = []
    for lag in lags:
        steps = np.abs(sample[lag::3] - sample[:-lag:3] - rest.rise[lag])
        # At rest the reading is one of the two steps around the true rise.
        shares.append(
            np.sum(steps < max(0.95 * step, step - abs(rest.rise[lag]) / 2))
            / max(np.isfinite(steps).sum(), 1)
        )
    resting = np.interp(np.arange(len(at_rest)), lags, shares)
    # Weak noise of spread σ makes the reading flicker, by 0.4 σ × step in the variogram.
    flicker = max(at_rest[1] - white, min((at_rest[1] / (0.4 * step)) ** 2 / 2, step**2 / 18))
    moving = white + np.maximum.accumulate(np.maximum(at_rest - step**2 / 8, flicker))
    fading = np.clip(4 * (1 - np.arange(len(at_rest)) / len(at_rest)), 0, 1)
    return np.asarray(moving + resting * fading * (rest.rows - moving))


@dataclass(frozen=True, eq=False)
class StickPhases:
    """The detrended `paths` of a force, and its variograms `at_rest` and in `total`, less that of `bands`."""

    paths: Sequence[Floats]
    window: Window
    at_rest: AtRest
    total: Floats
    bands: Floats

    @classmethod
    def of(cls, paths: Sequence[Floats], window: Window, bands: Floats) -> StickPhases | None:
        """None where the system never sticks for as long as the window."""
        at_rest = variogram_at_rest(paths, window)
        if at_rest is None:
            return None
        total = total_variogram(paths, window.reach) - bands
        stuck = cls(paths, window, replace(at_rest, rows=at_rest.rows - bands), total, bands)
        return (
            stuck if _far_line(stuck.at_rest.rows[0])[1] < _MOST_HIDDEN * _far_line(stuck.total)[1] else None
        )

    @property
    def signal(self) -> Floats:
        return np.asarray(self.total - self.at_rest.rows[0])

    def _less_hidden(self, curves: Floats, hidden: float) -> Floats:
        return np.asarray(curves - hidden * self.signal)

    def _hidden(self, curve: Floats) -> float:
        """How much of the signal's slope a curve has at long lags."""
        return float(_far_line(curve)[1] / _far_line(self.signal)[1])

    def coarse_steps(self, step: float, first: int) -> Noise | None:
        rows = _with_coarse_steps(self.at_rest, self.paths, step)
        if rows is None:
            return None
        colour = rows - rows[0, -1]
        colour[:, 0] = 0.0
        if not stands_out(colour, self.total - rows[0], first):
            return None
        # Where a slip is too small to change the reading, it is not known whether it scrambled the error.
        scrambled = rows[0] - self.at_rest.rows[0]
        scrambled *= np.clip(2 * (1 - np.arange(len(scrambled)) / len(scrambled)), 0, 1) * (colour[0] != 0)
        return Noise(
            "coarse steps", np.arange(colour.shape[1]), colour, _DOUBT * scrambled, self.at_rest.n_samples
        )

    def noise(self, integrated: bool, first: int) -> Noise | None:
        """The noise, if it has a colour that matters."""
        rows, signal = self.at_rest.rows, self.signal
        most = max(self._hidden(rows[0]), 0.0)
        if not any(
            stands_out(_departure(self._less_hidden(rows, hidden), integrated), signal, first)
            for hidden in (0, most)
        ):
            return None
        # Whatever comes from slips grows when more of them are let through, and noise does not.
        loose = variogram_at_rest(self.paths, replace(self.window, lead=self.window.lead // 2), 0.5)
        if loose is None:
            return None
        growth = loose.rows[0] - self.bands - rows[0]
        hidden = float(np.clip(_HIDDEN_PER_GROWTH * self._hidden(growth), 0, most))
        colour = _departure(self._less_hidden(rows, hidden), integrated)
        ripple = _departure(self._less_hidden(growth, self._hidden(growth))[None], integrated)[0]
        if not stands_out(colour, signal, first, ripple):
            return None
        other = _departure(
            self._less_hidden(rows, hidden + (most if 2 * hidden < most else -most) * _DOUBT)[:1], integrated
        )
        return Noise(
            "rests", np.arange(colour.shape[1]), colour, other[0] - colour[0], self.at_rest.n_samples
        )


def noise_without_drive(sums: BlockSums, reach: int, integrated: bool, source: str) -> Noise:
    """From a variogram that holds nothing else.

    Beyond the lag `reach` the noise is taken to have no memory.
    """
    sums = sums.merged(BLOCKS)
    rows, last = sums.variogram(), min(reach, int(sums.lags[-1]) // 4)
    lags = np.unique(
        np.concatenate([np.arange(min(last, DENSE_LAGS)), np.geomspace(1, last, 256).astype(int)])
    )
    far = np.linspace(last / 2, last, 64)
    outer, rows = interpolate_rows(sums.lags, rows, far), interpolate_rows(sums.lags, rows, lags)
    if integrated:
        colour = rows - np.polyfit(far, outer.T, 1)[0][:, None] * lags
    else:
        colour = (rows - outer.mean(axis=1, keepdims=True)) * np.clip(2 - 2 * lags / last, 0, 1) * (lags > 0)
    return Noise(source, lags, colour, np.zeros(len(lags)), sums.n_valid)
