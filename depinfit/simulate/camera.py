"""The faults of a real camera, added to the exact heights of a front."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_choice, require_positive, within_limits

# Pixels of plain picture beyond the front's extremes, well over any blur.
_MARGIN = 16
_SPECK_RADII, _SPECK_OPACITIES = (1.0, 2.5), (0.3, 0.9)
# The dark level and the contrast, as shares of the sensor's range. They leave room for the default faults.
_DARK, _CONTRAST = 0.375, 0.25


@dataclass(frozen=True, kw_only=True)
class Camera:
    """Films a front, with one pixel for each column and for each unit of height.

    Parameters
    ----------
    blur : float, default 1.2
        The standard deviation of a Gaussian blur, in pixels.
    noise : float, default 0.15
        The standard deviation of each pixel's noise, in units of the contrast.
    shading : float, default 0.6
        The range of the light over the picture, in units of the contrast.
    flicker : float, default 0.05
        The standard deviation of the light from frame to frame, in units of the contrast.
    dirt : float, default 0.005
        The share of the picture under dark specks, which are 2 to 5 pixels wide.
    direction : {"up", "down", "left", "right"}, default "up"
        That of the motion in the picture.
    swept_is_dark : bool, default True
        Whether the side that the front has passed is the darker one.
    bits : int, default 8
        The depth of the sensor, from 8 to 16.
    extent : int, optional
        The view reaches from height 0 to this many pixels. By default it holds all heights.
    seed : int, default 0
        The same seed gives the same film.

    Examples
    --------
    >>> import numpy as np
    >>> import depinfit as dpf
    >>> heights = np.linspace(10, 40, 5)[:, None] + np.sin(np.arange(64) / 5)
    >>> dpf.simulate.Camera(extent=48).film(heights).shape
    (5, 48, 64)
    """

    blur: float = 1.2
    noise: float = 0.15
    shading: float = 0.6
    flicker: float = 0.05
    dirt: float = 0.005
    direction: Literal["up", "down", "left", "right"] = "up"
    swept_is_dark: bool = True
    bits: int = 8
    extent: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("blur", "noise", "shading", "flicker", "dirt"):
            require_positive(name, getattr(self, name), or_zero=True)
        require_choice("direction", self.direction, ("up", "down", "left", "right"))
        if self.dirt > 1:
            raise InputError(f"dirt is {self.dirt!r}, but it is a share of the picture. Use 0 to 1.")
        if self.bits not in range(8, 17):
            raise InputError(f"bits is {self.bits!r}. Use a whole number from 8 to 16.")
        for name, value, least in (("extent", self.extent, 1), ("seed", self.seed, 0)):
            if value is not None and not (isinstance(value, int | np.integer) and value >= least):
                raise InputError(f"{name} is {value!r}. Use a whole number of at least {least}.")

    def view(self, heights: Any) -> tuple[int, int]:
        """The heights at the two edges of the picture. Traced heights count from the first.

        Parameters
        ----------
        heights : array_like or Fronts
            The exact heights [t, x], in pixels.
        """
        if self.extent is not None:
            return 0, self.extent
        exact = _as_heights(heights)
        return math.floor(exact.min()) - _MARGIN, math.ceil(exact.max()) + _MARGIN

    def frames(self, heights: Any) -> Iterator[NDArray[Any]]:
        """The frames, one by one.

        Parameters
        ----------
        heights : array_like or Fronts
            The exact heights [t, x], in pixels.
        """
        from scipy.ndimage import gaussian_filter

        exact = _as_heights(heights)
        rows = np.arange(*self.view(exact))[:, None]
        random = np.random.default_rng(self.seed)
        light = self._light(len(rows), exact.shape[1], random)
        brightest = 2**self.bits - 1
        for front in exact:
            swept = np.clip(front - rows, 0, 1).astype(np.float32)
            swept = gaussian_filter(swept, self.blur, mode="nearest")
            grey = _DARK + _CONTRAST * (1 - swept if self.swept_is_dark else swept)
            grey *= light * (1 + _in_light(self.flicker) * random.normal())
            grey += _CONTRAST * self.noise * random.standard_normal(grey.shape, np.float32)
            counts = np.rint(brightest * grey.clip(0, 1)).astype(np.uint8 if self.bits == 8 else np.uint16)
            turned = {"down": counts, "up": counts[::-1], "right": counts.T, "left": counts.T[:, ::-1]}
            yield np.ascontiguousarray(turned[self.direction])

    @within_limits()
    def film(self, heights: Any) -> NDArray[Any]:
        """All frames, as an array [t, row, column].

        Parameters
        ----------
        heights : array_like or Fronts
            The exact heights [t, x], in pixels.
        """
        exact = _as_heights(heights)
        frames = self.frames(exact)
        first = next(frames)
        film = np.empty((len(exact), *first.shape), first.dtype)
        film[0] = first
        for index, frame in enumerate(frames, 1):
            film[index] = frame
        return film

    def _light(self, rows: int, columns: int, random: np.random.Generator) -> Floats:
        """A lamp off the centre, seen through the dirt."""
        y, x = np.ogrid[:rows, :columns]
        lamp = -((y / rows - random.random()) ** 2) - (x / columns - random.random()) ** 2
        light: Floats = 1 + _in_light(self.shading) * ((lamp - lamp.min()) / (np.ptp(lamp) or 1) - 0.5)
        for _ in range(round(self.dirt * light.size / (np.pi * np.mean(_SPECK_RADII) ** 2))):
            row, column = random.random(2) * light.shape
            radius, opacity = random.uniform(*_SPECK_RADII), random.uniform(*_SPECK_OPACITIES)
            down, across = (slice(max(int(at - radius) - 1, 0), int(at + radius) + 2) for at in (row, column))
            cover = np.clip(radius + 0.5 - np.hypot(y[down] - row, x[:, across] - column), 0, 1)
            light[down, across] *= 1 - opacity * cover
        return light.astype(np.float32)


def _in_light(amount: float) -> float:
    """A share of the contrast, as a share of the mean light."""
    return amount * _CONTRAST / (_DARK + _CONTRAST / 2)


def _as_heights(heights: Any) -> Floats:
    try:
        exact = np.asarray(getattr(heights, "u", heights), dtype=float)
    except (TypeError, ValueError):
        exact = np.empty(0)
    if exact.ndim != 2 or not exact.size or not np.isfinite(exact).all():
        raise InputError(
            "A camera films finite heights [t, x]. Give a 2-D array of them, or simulated fronts."
        )
    return exact
