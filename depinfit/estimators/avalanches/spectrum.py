"""The spectrum of the velocity, from all of the record, since a few large pulses hold most of its power."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from depinfit.core.arrays import Floats
from depinfit.core.chunks import Chunk, map_chunks
from depinfit.core.jackknife import ratio_rows
from depinfit.core.series import Series
from depinfit.estimators.avalanches.laws import BLOCKS
from depinfit.estimators.avalanches.motion import Motion
from depinfit.estimators.variogram.block_sums import FEWEST_BLOCKS, in_blocks, typical_length
from depinfit.results.distributions import log_edges

# In samples. It bounds the memory, and leaves over four decades.
_LONGEST_SEGMENT = 1 << 17


def _cuts(size: int) -> Floats:
    return np.ceil(log_edges(2, size // 2 - 1, whole=True))


def _segments(chunk: Chunk, motion: Motion, size: int) -> Floats:
    """For each segment that starts in the chunk: its valid share, and its power summed in bins."""
    samples = chunk.samples.read(0, len(chunk.samples))
    speed, cuts = samples if motion.silence is not None else motion.speed(samples), _cuts(size).astype(int)
    if len(speed) < size:
        return np.empty((0, len(cuts)))
    # The squares of these windows add up to one, so that every pulse counts alike.
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    rows = np.lib.stride_tricks.sliding_window_view(speed, size)[: chunk.stop : size // 2]
    valid = np.isfinite(rows)
    rows = np.where(valid, rows, 0.0)
    rows = (rows - rows.sum(axis=1, keepdims=True) / np.maximum(valid.sum(axis=1, keepdims=True), 1)) * valid
    power = 4 * np.abs(fft.rfft(rows * window)[:, : cuts[-1]]) ** 2 / size
    return np.column_stack(
        [valid @ window**2 * 2 / size, np.add.reduceat(power, cuts[:-1], axis=1) / np.diff(cuts)]
    )


def spectrum_rows(
    signals: Sequence[Series], motion: Motion, executor: Executor | None
) -> tuple[Floats, Floats] | None:
    """The frequencies, in cycles per sample, and rows of the one-sided power. Or that of a sound."""
    lengths = list(map(len, signals))
    size = (
        1 << max(min(typical_length(lengths) // 4, sum(lengths) // 16, _LONGEST_SEGMENT), 1).bit_length() - 1
    )
    if size < 16:
        return None
    work = partial(_segments, motion=replace(motion, width=1), size=size)
    by_sweep = map_chunks(work, signals, "Spectrum", executor, box=size // 2, margins=(0, size // 2 + 1))
    sums = np.vstack([part for parts in by_sweep for part in parts])
    if np.count_nonzero(sums[:, 0]) < FEWEST_BLOCKS:
        return None
    sums, cuts = in_blocks(sums, BLOCKS), _cuts(size)
    frequency = np.sqrt(cuts[:-1] * (cuts[1:] - 1)) / size
    return frequency, ratio_rows(sums[:, 1:], np.broadcast_to(sums[:, :1], sums[:, 1:].shape))
