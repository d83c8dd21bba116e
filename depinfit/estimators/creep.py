"""The creep that follows a slip, which shows a slow tail of the response. Times are in samples.

In the variogram, a tail as long as the slips are apart looks like another shape of Δ. In time it does not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft, optimize

from depinfit.core.arrays import Floats
from depinfit.core.creep import Creep, crept
from depinfit.core.facts import Tail
from depinfit.core.jackknife import jackknife_covariance, ratio_rows
from depinfit.core.series import Series
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.variogram import Profile
from depinfit.estimators.between_slips import BLOCKS, boxed_segments, rest_weights
from depinfit.estimators.variogram.block_sums import in_blocks

# In boxes, each about τ. After so many, little of an exponential response is still to come.
_LEAD = 5
# In boxes, the longest that the fast response may be.
_FAST = 1.3
# The share of windows that count as stick phases, in each round.
_REST_SHARES = (0.3, 0.2)
# Hidden slips feign a share of about this many times the unexplained variance of the creep over that of the
# force. Real dynamics feign the second share even without noise (`python -m synthetic benches`).
_HIDDEN, _FEIGNED = 2.5, 0.004
# In correlation lengths: the longest tail, and the least room for each degree of the slips' trend.
_LONGEST, _LENGTHS_PER_BEND = 3.0, 8.0

# The times over which the past is remembered, evenly on a logarithmic scale, and those used for large slips.
_TIMES, _ASKED = 16, [2, 6, 9, 12, 15]
# More than this is the response itself, of a fast drive.
_MOST_SHARE = 0.7
# The mean of five squares of normal numbers exceeds this once in thirteen times.
_CHANCE = 2.0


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

    `slips` and `motion` are the large slips and all motion before it, remembered over several times.
    """

    rise: Floats
    creep: Floats
    slips: Floats
    motion: Floats

    @classmethod
    def of(cls, path: Floats, reach: int, times: Floats, large: float, length: float) -> _Windows:
        speed = np.nan_to_num(-np.diff(path))
        slips = np.where(speed > large, speed, 0.0)
        # Where a sample stiffens, both its slips and its slope at rest grow. That is no memory.
        boxes, skipped = np.arange(len(slips)), int(min(length, len(path) / 4))
        slips -= Polynomial.fit(boxes, slips, int(min(len(slips) / (_LENGTHS_PER_BEND * length), 4)))(boxes)
        # A window starts one box after the past that it is set against, so that they share no noise.
        start = path[2 + skipped : -_LEAD - reach]
        middle, end = path[2 + skipped + _LEAD : -reach], path[2 + skipped + _LEAD + reach :]
        kept = slice(skipped, skipped + len(start))
        pasts = _remembered(slips, times[_ASKED])[:, kept], _remembered(speed, times)[:, kept]
        return cls(end - start, np.nan_to_num(middle - end), *pasts)

    def sums(self, weights: Floats) -> Floats:
        """Of the products of 1, the creep and the slips with 1, the creep and the motion."""
        ones = np.ones(len(weights))
        return np.asarray(
            np.vstack([ones, self.creep, self.slips]) * weights @ np.vstack([ones, self.creep, self.motion]).T
        )


def _covariances(windows: Sequence[_Windows], rises: Sequence[Floats], rest_share: float) -> Floats | None:
    """Rows of those of the creep and the slips with the creep and the motion, at rest."""
    weights = rest_weights(rises, share=rest_share)
    if weights is None:
        return None
    sums = in_blocks(np.array([segment.sums(w) for segment, w in zip(windows, weights, strict=True)]), BLOCKS)
    count = sums[:, :1, :1]
    if not count.sum() > 3 * count.max():
        return None
    means = ratio_rows(sums, np.broadcast_to(count, sums.shape))
    return np.asarray(means[:, 1:, 1:] - means[:, 1:, :1] * means[:, :1, 1:])


def _best_tail(creep: Creep) -> tuple[float, float, float]:
    """Its share and time, and by how many σ it beats none."""

    def misfit(share: float, time: float) -> float:
        return float(np.sum((creep.rows[0] - creep.expected(share, time)) ** 2))

    def residuals(x: Floats) -> Floats:
        return np.asarray(creep.rows[0] - creep.expected(x[0], math.exp(x[1])))

    trials = []
    for time in creep.times[creep.times > creep.lead / 4]:
        unit = creep.expected(0.1, time)
        trials.append(
            (float(np.clip(0.1 * (unit @ creep.rows[0]) / (unit @ unit or 1), 0, _MOST_SHARE)), time)
        )
    share, time = trials[int(np.argmin([misfit(*trial) for trial in trials]))]
    if misfit(0, 1) - misfit(share, time) > 1:
        share, logarithm = optimize.least_squares(
            residuals,
            [share, math.log(time)],
            bounds=([0, math.log(creep.lead / 5)], [_MOST_SHARE + 1e-9, math.log(creep.times[-1]) + 1e-9]),
            ftol=1e-3,
        ).x
        time = math.exp(logarithm)
    return float(share), float(time), math.sqrt(max(misfit(0, 1) - misfit(share, time), 0))


def _whitened(
    covariances: Floats, creep: Creep, tail: tuple[float, float], floor: float, length: float
) -> Creep:
    """`floor` is the share that hidden slips feign, for a tail as long as the correlation `length`."""
    motions = [replace(creep, motion=motion) for motion in covariances[:, 1:, 1:]]
    left = covariances[:, 1:, 0] - ([each.expected(*tail) for each in motions] if tail[0] else 0.0)
    creep = motions[0]
    feigned = [
        math.hypot(_FEIGNED, floor * min(time / length, 1.0)) * 100 * creep.expected(0.01, time)
        for time in creep.times[2::3]
    ]
    # What is left of the fast response depends on its form: all of an exponential's, and none of a flat
    # pulse's.
    fast = crept(1.0, _FAST, creep.lead, creep.reach) * creep.motion[:, 0]
    doubts = np.array([*feigned, fast])
    covariance = jackknife_covariance(left) + doubts.T @ doubts
    whiten = np.linalg.inv(
        np.linalg.cholesky(covariance + 1e-6 * np.diag(np.diag(covariance)) + 1e-300 * np.eye(len(fast)))
    )
    return replace(creep, rows=(left + creep.expected(*tail)) @ whiten.T, motion=whiten @ creep.motion)


def _rise_time(profile: Profile) -> float:
    """About 1.4 times the response's fastest time: where the variogram's chord is at half its most."""
    first = profile.scales.start
    lags = np.geomspace(first + 1, max(profile.length, first + 2), 48)
    chords = (profile.at(lags)[0] - profile.rows[0, first]) / (lags - first)
    return float(lags[np.flatnonzero(np.append(True, chords[: np.argmax(chords)] < chords.max() / 2))[-1]])


def measure_creep(
    sweeps: Sequence[Series], integrate: bool, profile: Profile, step: float = 0.0
) -> Creep | None:
    """None where the system does not rest. `step` is the converter's, where it is coarse."""
    # A strong tail moves the steepest lag out, but not the rise.
    box = max(1, round(max(min(profile.scales.steepest / 3, _rise_time(profile)), profile.length / 60)))
    length = profile.length / box
    reach, times = max(3, round(length / 4)), np.geomspace(1.0, max(_LONGEST * length, 12), _TIMES)
    span = _LEAD + reach
    paths = boxed_segments(sweeps, round(box * (span + 2 * length)), integrate, profile.length, box)
    paths = [path for path in paths if len(path) > 2 * span + 8]
    if len(paths) < 2 * len(_ASKED) + 2:
        return None
    # Wander persists too. Only large slips are asked what followed them, and those know nothing of it.
    large = float(np.nan_to_num(np.concatenate([np.diff(path) for path in paths])).std())
    windows = [_Windows.of(path, reach, times, large, length) for path in paths]
    rises, variance = [segment.rise for segment in windows], np.nanvar(np.concatenate(paths))
    share, time = 0.0, 1.0
    for rest_share in _REST_SHARES:
        covariances = _covariances(windows, rises, rest_share)
        if covariances is None or not np.all(covariances[0, 1:, 1:].max(axis=1) > 0):
            return None
        creep = Creep(np.empty(0), covariances[0, 1:, 1:], times, _LEAD + 1, reach, profile.n_valid)
        # A slip too small for the noise passes for creep, and after a large slip more of them are small. A
        # converter hides all slips under its step.
        explained = replace(creep, motion=covariances[0, :1, 1:]).expected(share, time)[0]
        hidden = max(covariances[0, 0, 0] - explained, covariances[0, 0, 0] / 10, step**2) / variance
        creep = _whitened(covariances, creep, (share, time), _HIDDEN * hidden, length)
        share, time, sigmas = _best_tail(creep)
        share *= sigmas > 1
        # The weights would favour windows with the least creep, which say the least. So allow for it.
        nearest = int(np.argmin(np.abs(np.log(times / (time * (1 - share))))))
        rises = [each.rise + crept(share, time, 1, span) * each.motion[nearest] for each in windows]
    # What no tail explains shows that the errors of the creep are too small, and must not count against the
    # variogram.
    scale = max(float(np.mean((creep.rows[0] - creep.expected(share, time)) ** 2)) / _CHANCE, 1.0) ** 0.5
    rows, motion = creep.rows / scale, creep.motion / scale
    return Creep(rows, motion / box, times * box, creep.lead * box, reach * box, creep.n_samples)


def tail_of(creep: Creep | None) -> Tail | None:
    """The tail that the creep alone shows beyond doubt."""
    share, time, sigmas = _best_tail(creep) if creep else (0.0, 0.0, 0.0)
    if creep is None or sigmas < SIGNIFICANT or share >= _MOST_SHARE:
        return None
    here = creep.expected(share, time)
    tangents = [creep.expected(share * 1.01, time) - here, creep.expected(share, time * 1.01) - here]
    changes = 1 + 0.01 * (creep.rows - creep.rows[0]) @ np.linalg.pinv(tangents)
    return Tail(share * changes[:, 0], time * changes[:, 1], bool(time > 0.9 * creep.times[-1]))


def measure_tail(
    sweeps: Sequence[Series], integrate: bool, profile: Profile, step: float = 0.0
) -> Tail | None:
    return tail_of(measure_creep(sweeps, integrate, profile, step))


def untailing_taps(tail: Tail) -> Floats:
    """The filter that makes each slip arrive without its tail."""
    share, time = float(tail.share[0]), float(tail.time[0])
    lead = (1 - share) * time
    memory = np.exp(-np.arange(math.ceil(8 * lead)) / lead)
    return np.asarray((np.eye(1, len(memory))[0] - share * memory / memory.sum()) / (1 - share))
