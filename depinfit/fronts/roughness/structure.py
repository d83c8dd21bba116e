"""The structure factor of heights [frame, x] in a view that is not periodic, in units of columns.

Slopes are tapered and cosine-transformed. Slopes have no jump between the ends of the view, and a tilt is
their mean. What the taper still mixes between wavenumbers is kept as a matrix, which a fit applies to its
model.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, next_fast_len, rfft

from depinfit.core.arrays import Floats, Ints
from depinfit.core.jackknife import deviations, ratio_rows

SHORTEST_RUN = 15
"""Slopes in a row. Fewer hold no mode that is clear of both the taper and the pixels."""
LONGEST_BRIDGE = 3
"""Missing columns that a straight line replaces. That acts as a little blur and noise, which are fitted."""
_TAPERED = 0.2  # Of a run, at each end. It costs a fifth in variance, and keeps the ends from low modes.
_BAND_RATIO = 1.25  # Ten bands to a decade of q.
_NODE_RATIO = 1.06  # A power law is linear between such nodes to 0.1%.
_RUN_RATIO = 0.85  # Runs are cut to a ladder of lengths, so that few windows need computing.
_PADDING = 8  # Points of the integral over q, for each mode.
_MODES_A_BAND = 8  # So many stand for a wide band in its window.
_PARTNERS = (1, 3, 5, 7)  # Modes an odd number apart differ in parity, so a mirror makes them uncorrelated.


@dataclass(frozen=True)
class Bands:
    """S in bands around `q`, where white noise of variance σ² has S = σ².

    A true S at `nodes` is expected to give `window @ S`. `changes` are the deviations of the blocks, and
    `frozen` is the variance that blocks share and so cannot show. Both are relative to S. A frame holds
    `modes` independent modes of each band.
    """

    q: Floats
    power: Floats
    changes: Floats
    frozen: Floats
    modes: Floats
    nodes: Floats
    window: Floats

    @property
    def variance(self) -> Floats:
        return np.asarray(np.sum(self.changes**2, axis=0) + self.frozen)


def bridged_slopes(heights: Floats) -> Floats:
    """Differences between neighbouring columns, which are NaN only in long gaps and beyond the ends."""
    known = np.isfinite(heights)
    if known.all():
        return np.diff(heights, axis=1)
    n = heights.shape[1]
    before = np.maximum.accumulate(np.where(known, np.arange(n), -n - LONGEST_BRIDGE), axis=1)[:, :-1]
    after = np.where(known, np.arange(n), 2 * n + LONGEST_BRIDGE)
    after = np.minimum.accumulate(after[:, ::-1], axis=1)[:, -2::-1]
    values = np.where(known, heights, 0.0)
    left, right = (np.take_along_axis(values, np.clip(end, 0, n - 1), 1) for end in (before, after))
    return np.where(after - before <= LONGEST_BRIDGE + 1, (right - left) / (after - before), np.nan)


def _taper(n: int) -> Floats:
    from_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_end / (_TAPERED * n), 1)) ** 2
    return np.asarray(taper / math.sqrt(np.mean(taper**2)))


def _amplitudes(slopes: Floats) -> Floats:
    """Of the modes q = πk/n, for k from 1 to n − 1."""
    taper = _taper(slopes.shape[1])
    level = slopes @ taper / taper.sum()
    return np.asarray(dct((slopes - level[:, None]) * taper, norm="ortho")[:, 1:])


def _runs(slopes: Floats) -> Iterator[tuple[Floats, Ints]]:
    """The unbroken runs, stacked by length, and the columns that they come from."""
    n = slopes.shape[1]
    known = np.pad(np.isfinite(slopes), ((0, 0), (1, 1)))
    frames, edges = np.nonzero(known[:, 1:] != known[:, :-1])
    frames, starts, lengths = frames[::2], edges[::2], edges[1::2] - edges[::2]
    rungs = np.ceil(np.log(lengths / n) / math.log(_RUN_RATIO))
    cut_lengths = np.minimum(np.round(n * _RUN_RATIO**rungs).astype(int), lengths)
    for length in np.unique(cut_lengths[cut_lengths >= SHORTEST_RUN]):
        of_length = cut_lengths == length
        columns = (starts[of_length] + (lengths[of_length] - length) // 2)[:, None] + np.arange(length)
        yield slopes[frames[of_length, None], columns], columns


def _band_edges(n: int) -> Floats:
    modes = [1]
    while (following := max(modes[-1] + 2, round(modes[-1] * _BAND_RATIO))) * math.sqrt(_BAND_RATIO) < n:
        modes.append(following)
    return np.asarray(np.pi / n * (np.array([*modes, n]) - 0.5))


def _membership(n: int, edges: Floats) -> Floats:
    """Whether each mode of a run of n slopes lies in each band."""
    band = np.searchsorted(edges, np.pi / n * np.arange(1, n)) - 1
    return np.asarray(band[:, None] == np.arange(len(edges) - 1), dtype=float)


def _window(n: int, edges: Floats, nodes: Floats) -> Floats:
    """The summed power of each band's modes in one run, for a unit of S at each node."""
    size = 2 * next_fast_len(_PADDING * n)
    q = 2 * np.pi / size * np.arange(1, size // 2 + 1)
    place = np.interp(np.log(q), np.log(nodes), np.arange(len(nodes)))
    below = np.minimum(place.astype(int), len(nodes) - 2)
    taper, window = _taper(n), np.zeros((len(edges) - 1, len(nodes)))
    for row, members in zip(window, _membership(n, edges).T, strict=True):
        modes = 1.0 + np.flatnonzero(members)
        if not (count := len(modes)):
            continue
        if count > _MODES_A_BAND:
            modes = modes[0] - 0.5 + count * (np.arange(_MODES_A_BAND) + 0.5) / _MODES_A_BAND
        waves = taper * np.cos(np.pi / n * modes[:, None] * (np.arange(n) + 0.5))
        waves -= np.outer(waves.sum(axis=1), taper / taper.sum())
        gain = np.mean(np.abs(rfft(waves, size)[:, 1:]) ** 2, axis=0) * 4 * count / (n * size)
        gain[-1] /= 2
        row += np.bincount(below, gain * (below + 1 - place), len(nodes))
        row += np.bincount(below + 1, gain * (place - below), len(nodes))
    return np.asarray(window * (2 * np.sin(nodes / 2)) ** 2)


def _products(slopes: Floats) -> Floats:
    """Sums over frames of each mode times itself, and times each of its partners. Gaps count as straight."""
    known = np.isfinite(slopes)
    level = np.where(known, slopes, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    modes = _amplitudes(np.where(known, slopes - level[:, None], 0))
    shifts = (0, *_PARTNERS)
    return np.array([np.einsum("tk,tk->k", modes, modes[:, _partner(modes.shape[1], s)]) for s in shifts])


def _partner(count: int, shift: int) -> Ints:
    modes = np.arange(count)
    return np.where(modes + shift < count, modes + shift, modes - shift)


def _shared(products: Floats, membership: Floats) -> Floats:
    """The mean squared correlation of a mode between frames of different blocks, or within the only block.

    Two independent modes overlap in time as much as each resembles itself: fully in a front that stands
    still, and by chance alone in one that is renewed.
    """
    power, cross = products[:, 0], products[:, 1:]
    partners = np.array([_partner(power.shape[1], shift) for shift in _PARTNERS])
    overlap, most = cross.sum(axis=0) ** 2, power.sum(axis=0) * power.sum(axis=0)[partners]
    scale = np.maximum(most, np.finfo(float).tiny)
    if len(products) > 1:
        overlap = overlap - np.sum(cross**2, axis=0)
        most = most - np.sum(power[:, None] * power[:, partners], axis=0)
    top, bottom = (np.mean(part / scale, axis=0) @ membership for part in (overlap, most))
    return np.asarray(np.clip(top / np.maximum(bottom, np.finfo(float).tiny), 0, 1))


def structure_bands(blocks: Sequence[Floats]) -> Bands | None:
    """From the slopes of successive blocks of frames. None when they hold no run that is long enough."""
    n = blocks[0].shape[1]
    edges = _band_edges(n)
    lowest = np.pi / (_PADDING * n)
    nodes = np.geomspace(lowest, np.pi, math.ceil(math.log(np.pi / lowest, _NODE_RATIO)))
    windows: dict[int, Floats] = {}
    sums, gains = np.zeros((2, len(blocks), len(edges) - 1))
    window, covered = np.zeros((len(edges) - 1, len(nodes))), np.zeros(n)
    for number, slopes in enumerate(blocks):
        for runs, columns in _runs(slopes):
            count, length = runs.shape
            if length not in windows:
                windows[length] = _window(length, edges, nodes)
            sums[number] += np.sum(_amplitudes(runs) ** 2, axis=0) @ _membership(length, edges)
            gains[number] += count * windows[length].sum(axis=1)
            window += count * windows[length]
            covered += np.bincount(columns.ravel(), minlength=n)
    # The scatter between blocks says nothing of a band that only a few of them hold.
    seen = np.sum(gains > 0, axis=0) > np.sum(gains.any(axis=1)) / 2
    if not seen.any():
        return None
    rows = ratio_rows(sums[:, seen], gains[:, seen])
    membership = _membership(n, edges)[:, seen]
    counts = membership.sum(axis=0)
    modes = counts * covered.sum() ** 2 / (n * np.sum(covered**2) * np.mean(_taper(n) ** 4))
    shared = _shared(np.array([_products(slopes) for slopes in blocks]), membership)
    return Bands(
        q=np.exp(np.log(np.pi / n * np.arange(1, n)) @ membership / counts),
        power=rows[0],
        changes=deviations(rows[1:]) / np.maximum(rows[0], np.finfo(float).tiny),
        frozen=2 * shared / modes,
        modes=modes,
        nodes=nodes,
        window=window[seen] / window[seen].sum(axis=1, keepdims=True),
    )
