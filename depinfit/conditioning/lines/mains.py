"""Finding the lines of mains hum in a record's spectrum."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from depinfit.conditioning.lines.peaks import chance_factor, mirrored
from depinfit.core.arrays import Floats
from depinfit.core.boxes import box_means
from depinfit.core.series import Series
from depinfit.estimators.variogram.block_sums import typical_length
from depinfit.estimators.welch import tapered

MAINS = (50.0, 60.0)
# Higher harmonics are weak. Fewer are sought above Nyquist, as their aliases would crowd the spectrum.
_HARMONICS, _ALIASED_HARMONICS = 20, 7
# The share by which the frequency of the mains may be off.
_DRIFT = 0.005
# Periods in a segment: enough to resolve that drift, and the fewest that leave a background beside the line.
_SEGMENT_CYCLES, _FEWEST_CYCLES = 128, 12


def _periodograms(sweeps: Sequence[Series], size: int, box: int, differentiate: bool) -> Floats:
    """One for each of up to 128 segments of `size` boxes, spread over the record."""
    span = size * box
    segments = [(sweep, at) for sweep in sweeps for at in range(0, len(sweep) - span + 1, span)]
    count = min(len(segments), 128, max(4, (1 << 26) // span))
    parts = [
        sweep.part(at, at + span)
        for sweep, at in (segments[i] for i in np.linspace(0, len(segments) - 1, count).astype(int))
    ]
    rows = np.array(
        [part.values() for part in parts] if box == 1 else [boxes.means for boxes in box_means(parts, box)]
    )
    if differentiate:
        rows = np.diff(rows, prepend=rows[:, :1])
    return np.asarray(np.abs(np.fft.rfft(tapered(rows))) ** 2)


def _excess(power: Floats, centre: float, width: float) -> float:
    """The power of a line above its background, in bins about `centre`, or 0 if chance explains it."""
    offsets = np.arange(-int(width) - 14, int(width) + 15) + round(centre) - centre
    last = power.shape[1] - 1
    bins = mirrored(np.rint(centre + offsets).astype(int), last)
    line = np.abs(offsets) <= width + 1
    ring = (np.abs(offsets) > width + 2) & (bins > 1)
    # Even a slope in the background must not pass for a line, so the higher side counts.
    background = max(
        float(np.median(power[:, bins[side]].sum(axis=0)))
        for side in (ring & (offsets < 0), ring & (offsets > 0))
        if side.any()
    )
    # A few large events can dominate the sum, which then has the scatter of only a few segments.
    levels = power[:, bins[ring]].mean(axis=1)
    if not background > 0:
        return 0.0
    segments = float(levels.sum() ** 2 / np.sum(levels**2)) / (2 if last in bins[line] else 1)
    needed = max(2.0, chance_factor(segments))
    peaks = power[:, bins[line]].sum(axis=0)
    return float(np.sum(peaks - background)) if peaks.max() > needed * background else 0.0


def find_mains(
    sweeps: Sequence[Series],
    mains: Sequence[float],
    differentiate: bool,
    judge: Callable[[float, float], bool | None] | None = None,
) -> tuple[float, list[float]]:
    """The strongest of the `mains` frequencies, and where its harmonics show.

    All are in cycles per sample. `judge` tells whether the peak at a frequency, give or take a drift, can be
    hum, and None if it knows of no peak there. Without it, the hum is known to be there.
    """
    box = max(1, int(1 / (3 * _HARMONICS * max(mains))))
    span = min(max(_SEGMENT_CYCLES / min(mains), 512), typical_length([len(sweep) for sweep in sweeps]))
    size = int(span / box) // 2 * 2
    if size * box * min(mains) < _FEWEST_CYCLES or size < 64:
        return mains[0], []
    power = _periodograms(sweeps, size, box, differentiate)
    families = []
    for fundamental in mains:
        lines: dict[float, float] = {}
        harmonics, confirmed = [], False
        for harmonic in range(1, _HARMONICS + 1):
            true = harmonic * fundamental
            seen = abs(true - round(true))
            repeated = any(abs(seen - other) < 0.03 * fundamental for other in lines)
            if (true > 0.5 and harmonic > _ALIASED_HARMONICS) or seen * size * box < 6 or repeated:
                continue
            verdict = judge(seen, _DRIFT * true) if judge else None
            if verdict is False:
                continue
            if (excess := _excess(power, seen * size * box, _DRIFT * true * size * box)) > 0:
                lines[seen], confirmed = excess, confirmed or bool(verdict)
                harmonics.append(harmonic)
        # A rectifier doubles the mains. Other lines with a wider spacing than the mains are some machine's.
        if judge and not (confirmed and (2 in harmonics or math.gcd(*harmonics) == 1)):
            lines = {}
        families.append((sum(lines.values()), -fundamental, list(lines)))
    _, fundamental, frequencies = max(families)
    return -fundamental, frequencies
