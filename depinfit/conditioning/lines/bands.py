"""The variance that a band of noise adds to a signal, frequency by frequency."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from depinfit.conditioning.lines.peaks import LOBE, Peak
from depinfit.core.arrays import Floats
from depinfit.core.facts import Bands
from depinfit.core.jackknife import ratio_rows
from depinfit.estimators.welch import Spectrum

# Of segments, for the jackknife.
_GROUPS = 16
# Points in each wing. Their spacing grows with the distance, as the wing's correlation shortens.
_WING_POINTS = 400
# The largest exponent of a background. A few bins between other peaks can suggest any.
_STEEPEST = 8


def _resonance(frequency: Floats, centre: float, width: float) -> Floats:
    return 1 / (1 + ((frequency - centre**2 / frequency) / width) ** 2)


def _power_rows(spectrum: Spectrum) -> Floats:
    """Rows over groups of neighbouring segments. Where segments are too few, some groups are empty."""
    count = len(spectrum.weights)
    member = (np.arange(count) * _GROUPS // count == np.arange(_GROUPS)[:, None]).astype(float)
    return ratio_rows(member @ spectrum.powers, member @ spectrum.weights[:, None])


def band_variances(spectrum: Spectrum, peak: Peak, others: Sequence[Peak]) -> Bands:
    """The measured excess near the peak, and beyond that the wings of a resonance, fitted for their height.

    Frequencies are in cycles per sample, and variances those of the signal itself.
    """
    rows, step = _power_rows(spectrum), spectrum.resolution
    bins, power = np.arange(len(spectrum.power)), np.maximum(spectrum.power, 1e-6 * peak.background)
    core = peak.covers(bins) & (bins >= LOBE)
    far = 6 * peak.reach
    near = (bins >= max(peak.centre - far, peak.centre / 3, LOBE)) & (bins <= peak.centre + far)
    near &= ~np.any([other.covers(bins) for other in (peak, *others)], axis=0)
    if near.sum() < 8:
        near = ~core & (bins >= LOBE) & (bins <= peak.centre + far)

    # The background is a power law times a parabola, so that the fit is linear and holds for every row.
    place = np.log(np.maximum(bins, 1) / peak.centre)
    slope = np.clip(np.polyfit(place[near], np.log(power[near]), 1)[0], -_STEEPEST, _STEEPEST)
    power_law = np.exp(slope * place + np.mean(np.log(power[near]) - slope * place[near]))
    shape = _resonance(np.maximum(bins, 1.0), peak.centre, peak.width) * spectrum.gain(step * bins)
    height = peak.excess / shape[core].sum()
    basis = np.array([height * shape, *(power_law * place**degree for degree in range(3))]).T
    expected = power_law
    for _ in range(2):
        fit = np.linalg.lstsq(basis[near] / expected[near, None], (rows[:, near] / expected[near]).T)[0]
        expected = np.maximum(basis @ fit[:, 0], power_law / 4)
    excess = (rows[:, core] - (basis[core, 1:] @ fit[1:]).T) / spectrum.gain(step * bins[core])
    excess[:, bins[core] == bins[-1]] /= 2

    places, widths = [], []
    for edge, end in ((bins[core][0] - 0.5, 0.0), (bins[core][-1] + 0.5, 0.5 / step)):
        if (end - edge) * (edge - peak.centre) > 0:
            edges = peak.centre + np.geomspace(edge - peak.centre, end - peak.centre, _WING_POINTS + 1)
            places.append((edges[1:] + edges[:-1]) / 2)
            widths.append(np.abs(np.diff(edges)))
    outer = np.concatenate(places)
    wings = np.outer(height * fit[0], np.concatenate(widths) * _resonance(outer, peak.centre, peak.width))
    # Far wings hide under the signal, and those of an oscillator's position fall faster by f². Half of the
    # difference, above the peak, goes into the error.
    doubt = wings[0] * np.maximum(1 - (peak.centre / outer) ** 2, 0) / 2
    wings[1:] += np.outer((-1.0) ** np.arange(_GROUPS), doubt) / np.sqrt(_GROUPS - 1)
    return Bands(step * np.concatenate([bins[core], outer], dtype=float), np.hstack([excess, wings]))
