"""Films that share no code with `Camera`, and have faults that it lacks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter
from scipy.special import ndtr

TURNS = {
    "down": lambda frames: frames,
    "up": lambda frames: frames[:, ::-1],
    "right": lambda frames: frames.transpose(0, 2, 1),
    "left": lambda frames: frames[:, ::-1].transpose(0, 2, 1),
}


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Grey levels are 1 and 2 before any fault, so amounts are in units of the contrast.

    Shading, flicker and dirt are added, or `multiplied`. `dirt` is the strength of the specks: negative for
    dark ones. `opaque` specks hide what is under them. `edge` is the height of a step that stays across the
    picture, and `mask` the number of black rows that follow the `extent` of the view.
    """

    extent: int
    direction: str = "down"
    dark: bool = True
    blur: float = 1.2
    noise: float = 0.15
    shading: float = 0.6
    flicker: float = 0.05
    fading: float = 0.0
    dirt: float = -0.8
    multiplied: bool = False
    opaque: bool = False
    hot: float = 0.0
    labels: bool = False
    edge: float = 0.0
    mask: int = 0
    seed: int = 0

    def film(self, heights: np.ndarray) -> np.ndarray:
        """Each pixel samples the blurred edge at its centre."""
        depth = (heights[:, None] - np.arange(self.extent + self.mask)[:, None] - 0.5).astype(np.float32)
        if not self.blur:
            return self.show(np.clip(depth + 0.5, 0, 1))
        kernel = np.exp(-0.5 * (np.arange(-12, 13) / self.blur) ** 2)
        kernel = kernel[kernel > 1e-3]
        return self.show(convolve1d(ndtr(depth / self.blur), kernel / kernel.sum(), mode="nearest"))

    def blurred(self, swept: np.ndarray) -> np.ndarray:
        return self.show(gaussian_filter(swept, (0, self.blur, self.blur), mode="nearest"))

    def show(self, swept: np.ndarray) -> np.ndarray:
        """16-bit frames of `swept` [t, along the motion, x], which is 1 behind the front."""
        random = np.random.default_rng(self.seed)
        n, rows, columns = swept.shape
        y, x = np.ogrid[:rows, :columns]
        grey = (2 - swept if self.dark else 1 + swept).astype(np.float32)
        phases = random.uniform(0, 2 * np.pi, 3)
        shade = np.sin(5 * y / rows + phases[0]) * np.cos(2 * x / columns + phases[1])
        shade = shade + np.sin(phases[2]) * x / columns
        shade = self.shading * ((shade - shade.min()) / np.ptp(shade) - 0.5)
        specks = np.zeros((rows, columns))
        for row, column in random.random((rows * columns // 1500, 2)) * (rows, columns):
            near = slice(max(int(row) - 8, 0), int(row) + 9)
            speck = np.exp(-((((y[near] - row) ** 2 + (x - column) ** 2) / random.uniform(2, 6)) ** 2))
            specks[near] = np.maximum(specks[near], speck)
        if self.opaque:
            grey += specks * (0.3 - grey)
        else:
            shade = shade + self.dirt * specks
        shade = shade + self.edge * (y > 0.6 * rows + 0.05 * x)
        lamp = (self.flicker * random.normal(size=n) - 1.5 * self.fading * np.linspace(0, 1, n))[
            :, None, None
        ]
        if self.multiplied:
            grey *= (1 + shade / 1.5) * (1 + lamp / 1.5)
        else:
            grey += shade
            grey += lamp
        grey[:, self.extent :] = 0.2
        grey += self.noise * random.standard_normal(grey.shape, np.float32)
        grey[:, random.random((rows, columns)) < self.hot] = 20
        if self.labels:
            grey[:, -12:-9, 8:40] = 4
            for digit in range(4):
                glyphs = np.kron(np.random.default_rng(0).random((10, 5, 3)) < 0.6, np.ones((2, 2))) > 0
                place = grey[:, -14:-4, columns - 12 - 8 * digit : columns - 6 - 8 * digit]
                place[glyphs[np.arange(n) // 10**digit % 10]] = 4 if self.seed % 2 else 0
        return np.ascontiguousarray(TURNS[self.direction](np.rint(2000 * (grey + 8)).astype(np.uint16)))


ISLANDS = ("overhang", "island ahead", "nucleus", "island left behind", "island that shrinks")


def with_islands(kind: str, n: int = 60, seed: int = 0) -> np.ndarray:
    """The swept share [t, 160, 128] of each pixel, from nine points, as a wavy front crosses 100 rows."""
    y, x = (np.arange(3 * 160)[:, None] + 0.5) / 3, (np.arange(3 * 128) + 0.5) / 3
    random = np.random.default_rng(seed)
    across, along = x - random.uniform(30, 70), y - random.uniform(0, 8)
    swept = np.empty((n, 160, 128), np.float32)
    for t, h in enumerate(np.linspace(20, 120, n)):
        front = y < h + 3 * np.sin(across / 9)
        if kind == "overhang":
            front |= (abs(across) < 6) & (y < h + 25) | (abs(y - h - 20) < 5) & (abs(across - 18) < 18)
        elif kind == "island ahead":
            front |= np.hypot(y - h - 22, across) < 9
        elif kind == "nucleus":
            front |= np.hypot(along - 130, across) < min(h - 30, 28) / 2
        else:
            radius = 12 if kind == "island left behind" else min(12, (115 - h) / 3)
            front &= np.hypot(along - 55, across) > radius
        swept[t] = sum(front[i::3, j::3] for i in range(3) for j in range(3)) / 9
    return swept
