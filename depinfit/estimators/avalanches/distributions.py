"""Log-binned curves, with errors."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.results.distributions import Curve, log_edges

# Errors come from so many parts of the record.
_PARTS = 16
_EMPTY = Curve(np.empty(0), np.empty(0), np.empty(0))


def _middles(edges: Floats) -> Floats:
    return np.sqrt(edges[1:] * edges[:-1])


def density(values: Floats, *, whole: bool = False) -> Curve:
    """The probability density, with Poisson errors."""
    if not len(values):
        return _EMPTY
    edges = log_edges(float(values.min()), float(values.max()), whole=whole)
    counts = np.histogram(values, edges)[0]
    filled, norm = counts > 0, len(values) * np.diff(edges)
    return Curve(_middles(edges)[filled], (counts / norm)[filled], (np.sqrt(counts) / norm)[filled])


def mean_by_duration(durations: Floats, sizes: Floats) -> Curve:
    if not len(sizes):
        return _EMPTY
    bins = np.digitize(durations, log_edges(float(durations.min()), float(durations.max()), whole=True))
    groups = [group for group in (bins == index for index in np.unique(bins)) if group.sum() >= 3]
    points = [(durations[g].mean(), sizes[g].mean(), sizes[g].std(ddof=1) / g.sum() ** 0.5) for g in groups]
    return Curve(*np.transpose(points)) if points else _EMPTY


def mean_of_rows(x: Floats, rows: Floats) -> Curve:
    """The mean of independent rows, where it is positive."""
    if len(rows) < 3:
        return _EMPTY
    mean = rows.mean(axis=0)
    return Curve(x[mean > 0], mean[mean > 0], rows.std(axis=0, ddof=1)[mean > 0] / len(rows) ** 0.5)


def velocity_density(speeds: Floats, lowest: float) -> Curve:
    """P(u̇) in time. Neighbouring samples are correlated, so errors come from parts of the record."""
    speeds = speeds[np.isfinite(speeds)]
    if len(speeds) < _PARTS or speeds.max() <= lowest:
        return _EMPTY
    edges = log_edges(lowest, float(speeds.max()))
    rows = [
        np.histogram(part, edges)[0] / np.diff(edges) / len(part) for part in np.array_split(speeds, _PARTS)
    ]
    return mean_of_rows(_middles(edges), np.array(rows))
