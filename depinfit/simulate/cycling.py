"""What simulated experiments share: a sample that changes along the drive, the cycles, and the truth."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_choice, require_positive

if TYPE_CHECKING:
    import pandas as pd

Law = Callable[[Floats], ArrayLike]
BRANCHES = ("loading", "unloading")
_HEIGHT = math.pi**2 / 6
"""Δ(0)/(m⁴ S_m²) of the DPM."""
_CHANGES: dict[str, Law] = {
    "none": np.ones_like,
    "geometric": lambda s: 4 ** (s - 0.5),
    "humps": lambda s: 2 ** np.sin(3 * np.pi * s),
}


class LocalTruth(NamedTuple):
    """The trained sample at one place, at v → 0."""

    delta0: float
    slope: float
    rho: float
    tau: float
    s_m: float
    m2: float

    @classmethod
    def of(cls, m2: float, s_m: float, tau: float) -> LocalTruth:
        """From the three scales of the DPM."""
        return cls(_HEIGHT * (m2 * s_m) ** 2, -(m2**2) * s_m, _HEIGHT * s_m, tau, s_m, m2)


@dataclass(frozen=True, eq=False)
class SimulatedExperiment:
    """A simulated experiment, and its right answer.

    Attributes
    ----------
    table : pandas.DataFrame
        The time, the drive and the signal, as the machine records them.
    sweeps : pandas.DataFrame
        The `cycle`, `branch` and `v` of each sweep in the order of recording. Cycles count from 0.
    span : (float, float)
        The lowest and the highest place of the drive.
    training : tuple of int
        The cycles whose Δ is over a tenth above that of the trained sample.
    """

    table: pd.DataFrame = field(repr=False)
    sweeps: pd.DataFrame = field(repr=False)
    span: tuple[float, float]
    training: tuple[int, ...]
    _scales: Callable[[Floats, str], Floats] = field(repr=False)

    def truth(self, place: float | None = None, branch: str = "loading") -> LocalTruth:
        """`delta0`, `slope`, `rho`, `tau`, `s_m` and `m2` of the trained sample at v → 0.

        Parameters
        ----------
        place : float, optional
            The extension in mm, or the field in A/m. By default the middle of the sweep.
        branch : {"loading", "unloading"}, default "loading"
            Loading is where the drive rises.
        """
        require_choice("branch", branch, BRANCHES)
        low, high = self.span
        place = (low + high) / 2 if place is None else place
        if not low <= place <= high:
            raise InputError(f"place is {place:g}, outside the sweeps. Give one from {low:g} to {high:g}.")
        share = np.array([(place - low) / (high - low)])
        return LocalTruth.of(*self._scales(share, branch)[:, 0].tolist())


def chosen_law(name: str, law: str | Law, known: Mapping[str, Law]) -> Callable[[Floats], Floats]:
    """The function that `law` is or names, with its values checked."""
    if not callable(law):
        require_choice(name, law, tuple(known))
    function = law if callable(law) else known[law]

    def checked(share: Floats) -> Floats:
        values: Floats = np.asarray(function(share), dtype=float) * np.ones_like(share)
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(
                f"{name} is negative or not finite somewhere from 0 to 1. Give another function."
            )
        return values

    return checked


def local_scales(change: str | Law, share: Floats, m2: float, s_m: float, tau: float) -> Floats:
    """Rows of m², S_m and τ."""
    factors = chosen_law("change", change, _CHANGES)(share)
    if factors.shape[:-1] not in ((), (3,)) or not factors.all():
        raise InputError("change must give one positive factor, or three: those of m2, s_m and tau.")
    if factors.ndim == 1:
        factors = np.array([factors, factors**-0.5, 1 / factors])
    return np.asarray(np.array([[m2], [s_m], [tau]]) * factors)


def schedule(cycles: int | Sequence[int], speeds: float | Sequence[float]) -> pd.DataFrame:
    """A row for each sweep."""
    import pandas as pd

    each, counts = np.atleast_1d(speeds).astype(float), np.atleast_1d(cycles)
    for speed in each.tolist():
        require_positive("speeds", speed)
    if (
        not len(each)
        or counts.dtype.kind not in "iu"
        or len(counts) not in (1, len(each))
        or counts.min() < 1
    ):
        raise InputError(f"cycles is {cycles!r}. Give a whole number above 0, or one for each of the speeds.")
    v = np.repeat(each, 2 * counts)
    return pd.DataFrame({"cycle": np.arange(len(v)) // 2, "branch": BRANCHES * (len(v) // 2), "v": v})


def sweep_samples(duration: float, rate: float) -> int:
    """The number of samples in a sweep."""
    if duration * rate < 2:
        raise InputError("A sweep would hold under two samples. Raise rate, or lower the speeds.")
    return round(duration * rate)


def reduced_steps(advance: float | Floats, dt: float, scales: Floats) -> tuple[Floats, Floats]:
    """How far the drive and a free particle go in each step, in units of the local S_m."""
    pull, coast = advance / scales[1], dt / scales[2]
    if np.any(pull >= coast):
        raise InputError("The drive outruns a slip, whose speed is s_m/tau. Lower the speeds or tau.")
    return pull, coast


class Amplifier:
    """Adds white noise and then filters, sweep after sweep. It starts settled on its first input."""

    def __init__(self, rate: float, noise: float, lowpass: float | None, highpass: float | None) -> None:
        from scipy.signal import butter

        sections = [np.array([[1.0, 0, 0, 1, 0, 0]])]
        for name, order, cutoff in (("lowpass", 2, lowpass), ("highpass", 1, highpass)):
            if cutoff is not None:
                if not 0 < cutoff < rate / 2:
                    raise InputError(
                        f"{name} is {cutoff:g} Hz. Give one between 0 and {rate / 2:g}, or None."
                    )
                kind: Literal["low", "high"] = "low" if name == "lowpass" else "high"
                sections.append(butter(order, cutoff, kind, fs=rate, output="sos"))
        self._sections, self._noise = np.vstack(sections[1:] or sections), noise
        self._state: Floats | None = None

    def __call__(self, values: Floats, rng: np.random.Generator) -> Floats:
        from scipy.signal import sosfilt, sosfilt_zi

        state = sosfilt_zi(self._sections) * values[0] if self._state is None else self._state
        noisy = values + self._noise * rng.standard_normal(len(values))
        filtered, self._state = sosfilt(self._sections, noisy, zi=state)
        return np.asarray(filtered)
