"""Bands of light, which a rolling shutter draws along the camera's rows under a flickering lamp."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from depinfit.core.arrays import Floats

# In rows: the light is averaged over this width, which keeps 90% of a band with a period of 20.
_SMOOTHING = 1.5
# Bands of this share of the light move a front by about a hundredth of a pixel.
_FAINTEST = 0.003
# Between the light that alternate stretches of a row show. Noise and dirt give about 0, and bands nearly 1.
_AGREEMENT = 0.5
_STRETCH, _PAIRS = 16, 5  # The columns of a stretch, and the pairs of pictures that are compared.


def row_light(seen: Floats, expected: Floats) -> Floats:
    """The factor by which each row is brighter than `expected`, which is 0 where it is not known."""
    products, squares = (
        ndimage.gaussian_filter1d(np.nansum(each * expected, axis=1, dtype=float), _SMOOTHING)
        for each in (seen, expected)
    )
    rows, known = np.arange(len(seen)), squares > 0
    return (
        np.interp(rows, rows[known], products[known] / squares[known]) if known.any() else np.ones(len(seen))
    )


def _halves(seen: Floats, expected: Floats) -> Floats:
    """The light [half, row] of alternate stretches of each row, and NaN where it is not known."""
    odd = np.arange(seen.shape[1]) // min(_STRETCH, seen.shape[1] // 2) % 2 == 1
    lights = [
        np.where(expected[:, half].any(axis=1), row_light(seen[:, half], expected[:, half]), np.nan)
        for half in (odd, ~odd)
    ]
    return np.array(lights)


def shows_bands(picture: Callable[[int], tuple[Floats, Floats]], count: int) -> bool:
    """Whether whole rows change their light between successive pictures, each as seen and as expected.

    What changes slowly is no band, such as paper that goes on darkening behind a wetting front.
    """
    changes = [_halves(*picture(k)) - _halves(*picture(k - 1)) for k in range(1, count, count // _PAIRS + 1)]
    both = np.concatenate([np.empty((2, 0)), *changes], axis=1) / np.sqrt(2)
    first, second = both[:, np.isfinite(both).all(axis=0)]
    if not len(first):
        return False
    # Medians, since a tail behind the front or a moving object alters only a few rows.
    alike, unlike = np.median((first + second) ** 2) / 4, np.median((first - second) ** 2) / 4
    return bool(alike - unlike > max((0.6745 * _FAINTEST) ** 2, _AGREEMENT * (alike + unlike)))
