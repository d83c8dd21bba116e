"""A slow tail of the response, seen in the creep that follows a slip. Times are in samples.

In the variogram, a tail as long as the teeth looks like another shape of Δ. In time it does not: with the
share κ of each slip arriving over the time b, the system creeps between slips at κ times its mean velocity
over the last (1 − κ) b.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from depinfit.core.arrays import Floats
from depinfit.core.facts import Tail
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.core.series import Series
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.variogram import Profile
from depinfit.estimators.between_slips import BLOCKS, boxed_segments, rest_weights
from depinfit.estimators.variogram.block_sums import in_blocks

# In σ, below the gate at which a tail is taken. Above the first the data cannot rule it out.
_OPEN, _WORTH_A_ROUND = 3.5, 2.0
# A tail is let be if it has under this share of each slip, or adds under this share to τ. Real dynamics
# show as much (`python -m synthetic benches`).
_LEAST_SHARE, _LEAST_DELAY = 0.01, 0.08
# More than this is the response itself, of a fast drive.
_MOST_SHARE = 0.7
# In boxes, each about 1.7 τ. After so many, under 0.2% of an exponential response is still to come. A tail
# that is no longer than this shows in the variogram instead.
_LEAD = 4
# The share of windows that count as rests, in each round.
_REST_SHARES = (0.3, 0.2, 0.15)
# Hidden slips feign a share of up to this many times the unexplained variance of the creep over that of
# the force.
_HIDDEN = 5.0
# In correlation lengths.
_LONGEST = 3.0
# Evenly on a logarithmic scale, up to that length.
_TIMES_TRIED = 16
# Creep above this share passes for slips itself. It then outweighs any wander, so all motion can be asked.
_STRONG = 0.18


def _remembered(values: Floats, times: Floats) -> Floats:
    """The mean of the past of each value, with weights that fall over each of `times`."""
    size = fft.next_fast_len(values.shape[-1] + min(values.shape[-1], round(8 * times[-1])), real=True)
    decay = np.exp(-1 / times)[:, None]
    kernels = (1 - decay) / (1 - decay * np.exp(-2j * np.pi * fft.rfftfreq(size)))
    return np.asarray(
        fft.irfft(fft.rfft(values, size)[..., None, :] * kernels, size)[..., : values.shape[-1]]
    )


@dataclass(frozen=True, eq=False)
class _Windows:
    """Of one segment: the `rise` over each window, and the `creep` after its lead.

    `slips` and `motion` are the large slips and all motion before it, remembered over each time that is
    tried.
    """

    rise: Floats
    creep: Floats
    slips: Floats
    motion: Floats

    @classmethod
    def of(cls, path: Floats, reach: int, times: Floats, large: float, skipped: int) -> _Windows:
        speed = np.nan_to_num(-np.diff(path))
        slips = np.where(speed > large, speed, 0.0)
        # A window starts one box after the past that it is set against, so that they share no noise.
        start = path[2 + skipped : -_LEAD - reach]
        middle, end = path[2 + skipped + _LEAD : -reach], path[2 + skipped + _LEAD + reach :]
        pasts = _remembered(np.array([slips - slips.mean(), speed]), times)
        return cls(end - start, np.nan_to_num(middle - end), *pasts[..., skipped : skipped + len(start)])

    def sums(self, weights: Floats) -> Floats:
        terms = np.array(np.broadcast_arrays(1.0, self.creep, self.slips, self.motion))
        products = (terms * weights).transpose(1, 0, 2) @ terms.transpose(1, 2, 0)
        return np.asarray(products.transpose(1, 2, 0))


def _covariances(windows: Sequence[_Windows], rises: Sequence[Floats], rest_share: float) -> Floats | None:
    """Between the creep, the slips and the motion at rest (first two axes), in rows, for each time."""
    weights = rest_weights(rises, share=rest_share)
    if weights is None:
        return None
    sums = in_blocks(np.array([segment.sums(w) for segment, w in zip(windows, weights, strict=True)]), BLOCKS)
    count = sums[:, :1, :1]
    if not count[..., 0].sum() > 3 * count.max():
        return None
    means = ratio_rows(sums, np.broadcast_to(count, sums.shape)).transpose(1, 2, 0, 3)
    covariances: Floats = means[1:, 1:] - means[0, 1:, None] * means[0, None, 1:]
    return covariances if np.all(covariances[1:, 1:] > 0) else None


def _best_time(fit: Floats, times: Floats) -> Floats:
    """Rows of the time at which rows of `fit` peak."""
    middle = int(np.clip(np.argmax(fit[0]), 1, len(times) - 2))
    before, peak, after = fit[:, middle - 1 : middle + 2].T
    shift = np.clip((before - after) / np.minimum(2 * (before - 2 * peak + after), -1e-300), -1.5, 1.5)
    return np.asarray(times[middle] * (times[1] / times[0]) ** shift)


def _fitted(covariances: Floats, times: Floats, reach: int, *, strong: bool) -> tuple[Floats, Floats]:
    """Rows of κ and of b, in boxes. Past slips are remembered over b, and all past motion over (1 − κ) b."""
    asked = 2 if strong else 1
    best = _best_time(covariances[0, asked] / np.sqrt(covariances[asked, asked]), times)
    trials = np.linspace(0, 0.9, 91)
    shares = []
    for time, creep in zip(best, covariances[0, asked] / covariances[2, asked], strict=True):
        slow = time / (1 - strong * trials)
        seen = np.interp(np.log(slow * (1 - trials)), np.log(times), creep)
        excess = trials * slow * np.exp(-(_LEAD + 1) / slow) * -np.expm1(-reach / slow) - seen
        shares.append(np.interp(0, np.maximum.accumulate(excess), trials))
    return np.array(shares), best / (1 - strong * np.array(shares))


def _in_boxes(
    sweeps: Sequence[Series], integrate: bool, profile: Profile, box: int, step: float
) -> Tail | None:
    length = profile.length / box
    reach, times = max(3, round(length / 4)), np.geomspace(1.5, max(_LONGEST * length, 6), _TIMES_TRIED)
    span = _LEAD + reach
    paths = boxed_segments(sweeps, round(box * (span + 2 * length)), integrate, profile.length, box)
    paths = [path for path in paths if len(path) > 2 * span + 8]
    if len(paths) < 8:
        return None
    # Wander persists too. Only large slips are asked what followed them, and those know nothing of it.
    large = float(np.nan_to_num(np.concatenate([np.diff(path) for path in paths])).std())
    windows = [_Windows.of(path, reach, times, large, int(min(length, len(path) / 4))) for path in paths]
    rises = [segment.rise for segment in windows]
    sigmas = []
    for rest_share in _REST_SHARES:
        if (covariances := _covariances(windows, rises, rest_share)) is None:
            return None
        fit = covariances[0, 1] / np.sqrt(covariances[1, 1])
        best = int(np.argmax(fit[0]))
        sigmas.append(fit[0] / np.maximum(jackknife_error(fit), 1e-300))
        if sigmas[-1][best] < _WORTH_A_ROUND:
            return None
        share, time = _fitted(covariances, times, reach, strong=False)
        if share[0] > _STRONG:
            share, time = _fitted(covariances, times, reach, strong=True)
        # The weights would favour windows with the least creep, which say the least. So allow for what is
        # known.
        nearest = int(np.argmin(np.abs(np.log(times / (time[0] * (1 - share[0]))))))
        crept = share[0] * time[0] * math.exp(-1 / time[0]) * -math.expm1(-span / time[0])
        rises = [segment.rise + crept * segment.motion[nearest] for segment in windows]
    assert covariances is not None
    # A slip too small for the noise passes for creep, and after a large slip more of them are small.
    (creep, _, both), (_, _, motion) = covariances[[0, 2], :, 0, nearest]
    hidden = max(creep - both**2 / motion, step**2 / 6) / np.nanvar(np.concatenate(paths))
    # The end of the fast response is significant too, but not at the time that was fitted.
    significance = max(np.interp(math.log(time[0]), np.log(times), by_time) for by_time in sigmas)
    if significance < _OPEN or share[0] < _HIDDEN * hidden * min(time[0] / length, 1.0):
        return None
    return Tail(share, time * box, best == len(times) - 1, bool(significance > SIGNIFICANT))


def _rise_time(profile: Profile) -> float:
    """About 1.4 times the response's fastest time: where the variogram's chord is at half its most."""
    first = profile.scales.start
    lags = np.geomspace(first + 1, max(profile.length, first + 2), 48)
    chords = (profile.at(lags)[0] - profile.rows[0, first]) / (lags - first)
    return float(lags[np.flatnonzero(np.append(True, chords[: np.argmax(chords)] < chords.max() / 2))[-1]])


def measure_tail(
    sweeps: Sequence[Series], integrate: bool, profile: Profile, step: float = 0.0
) -> Tail | None:
    """The tail, if there is one that matters. `step` is the converter's, where it is coarse."""
    steepest = profile.scales.steepest
    box = max(1, round(min(steepest / 2, max(steepest / 7, profile.length / 20))))
    tail = _in_boxes(sweeps, integrate, profile, box, step)
    # A strong tail moves the steepest lag out, and is then seen better in shorter boxes.
    finer = max(round(min(_rise_time(profile), box / 2)), round(box / 4), 1)
    if tail and tail.time[0] < 2 * _LEAD * box and finer < box:
        closer = _in_boxes(sweeps, integrate, profile, finer, step)
        if closer and closer.time[0] < 3 * tail.time[0]:
            tail, box = closer, finer
    if tail is None or tail.time[0] < _LEAD * box or not _LEAST_SHARE < tail.share[0] < _MOST_SHARE:
        return None
    return tail if tail.share[0] * tail.time[0] > _LEAST_DELAY * steepest / 3.3 else None


def untailing_taps(tail: Tail) -> Floats:
    """The filter that makes each slip arrive without its tail."""
    share, time = float(tail.share[0]), float(tail.time[0])
    lead = (1 - share) * time
    memory = np.exp(-np.arange(math.ceil(8 * lead)) / lead)
    return np.asarray((np.eye(1, len(memory))[0] - share * memory / memory.sum()) / (1 - share))
