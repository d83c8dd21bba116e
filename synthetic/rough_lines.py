"""Lines of known roughness, and the views that a camera has of them."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.results.fronts import Fronts, FrontSweep


def gaussian_lines(
    rng: np.random.Generator,
    zeta: float,
    columns: int,
    frames: int,
    *,
    knee: float = 0.0,
    sharpness: float = 2.0,
    memory: float = 0.0,
    lattice: bool = False,
    blur: float = 0.0,
) -> Floats:
    """Periodic lines of four times `columns`, with S = (qᵖ + kneeᵖ)^(−(1+2ζ)/p).

    A mode of wavenumber q lasts `memory` × (0.1/q) frames. Off the lattice, a continuous line is blurred
    and then sampled at points, so that its finer modes are aliased.
    """
    size = 4 * columns
    q = 2 * np.pi * np.fft.rfftfreq(size)[1:]
    k = 2 * np.sin(q / 2)[None] if lattice else np.abs(q + 2 * np.pi * np.arange(-20, 21)[:, None])
    power = np.sum(
        (k**sharpness + knee**sharpness) ** (-(1 + 2 * zeta) / sharpness) * np.exp(-((blur * k) ** 2)), 0
    )
    modes = rng.normal(size=(frames, len(q), 2)).view(complex)[..., 0]
    if memory:
        remembered = np.exp(-np.hypot(q, knee) / (0.1 * memory))
        for frame in range(1, frames):
            modes[frame] = remembered * modes[frame - 1] + np.sqrt(1 - remembered**2) * modes[frame]
    return np.fft.irfft(np.pad(modes * np.sqrt(power * size / 2), ((0, 0), (1, 0))), size)


def view(rng: np.random.Generator, lines: Floats, columns: int, noise: float = 0.3) -> Floats:
    """A part of periodic lines, tilted and with white noise."""
    places = np.arange(columns)
    part = lines[:, (rng.integers(lines.shape[1]) + places) % lines.shape[1]]
    return np.asarray(part + rng.uniform(-0.2, 0.2) * places + noise * rng.normal(size=part.shape))


def as_fronts(*sweeps: Floats) -> Fronts:
    return Fronts(tuple(map(FrontSweep, sweeps)))
