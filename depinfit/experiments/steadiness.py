"""Whether anything changes along the drive, between the branches or between the speeds, and what to pool."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.warning_table import Warn
from depinfit.experiments.cells import Cells
from depinfit.experiments.local_fit import DRIFTS, TAU, LocalFit, first_guess, refitted
from depinfit.experiments.smoothing import NODES, Readings, chance_if_steady
from depinfit.results.shape import LEVEL

NAMES = ("slope", "delta0", "tau")
"""Of the scales of a `LocalFit`."""
# A run that lies off the others by a smaller factor moves their mean by less than its usual error.
_OFF_THE_FIT = 1.2


@dataclass(frozen=True, eq=False)
class Fits:
    """The fit for each branch and, where they may be joined, for "both". `distinct` holds each cell once."""

    by_branch: Mapping[str, LocalFit]
    distinct: tuple[LocalFit, ...]
    p_steady: float

    @property
    def is_steady(self) -> bool:
        return self.p_steady >= LEVEL


def _measured(fits: Sequence[LocalFit]) -> list[int]:
    """The scales of which every fit has readings."""
    return [
        scale
        for scale in range(3)
        if all(any(each.weights.any() for each in fit.readings[scale]) for fit in fits)
    ]


def _least(chances: Sequence[float]) -> float:
    """The p-value of the smallest of several."""
    return min(1.0, len(chances) * min(chances, default=1.0)) if chances else 1.0


def _chance_if_alike(one: LocalFit, other: LocalFit) -> float:
    chances = []
    for scale in _measured([one, other]):
        first, second = one.profiles[scale], other.profiles[scale]
        error = float(np.linalg.norm(first.deviations[:, 0] - second.deviations[:, 0]))
        chances.append(float(special.erfc(abs(first.profile[0] - second.profile[0]) / (error * 2**0.5 or 1))))
    return _least(chances)


def fit_branches(
    cells: Sequence[Cells], rho: float, tau: float, n_blocks: int, *, is_tau_known: bool, are_mirrored: bool
) -> Fits:
    """From a rough `rho` and `tau`. The branches of a coil `are_mirrored`, so they are always joined too."""

    def fitted(start: LocalFit, is_steady: bool) -> LocalFit:
        return refitted(start, is_steady=is_steady, is_tau_known=is_tau_known)

    def joined(fits: Mapping[str, LocalFit], is_steady: bool) -> LocalFit:
        ends = min(fit.ends[0] for fit in fits.values()), max(fit.ends[1] for fit in fits.values())
        return fitted(replace(fits["loading"], cells=tuple(cells), ends=ends), is_steady)

    def apart(is_steady: bool) -> dict[str, LocalFit]:
        fits = {}
        for branch in dict.fromkeys(each.ramp.branch for each in cells):
            start = first_guess([each for each in cells if each.ramp.branch == branch], rho, tau, n_blocks)
            fits[branch] = fitted(start, is_steady)
        if len({fit.levels_off for fit in fits.values()}) > 1:
            return {branch: fitted(replace(fit, levels_off=False), is_steady) for branch, fit in fits.items()}
        return fits

    fits = apart(True)
    flat = list(fits.values())
    chance = _least(
        [chance_if_steady([fit.readings[scale] for fit in flat], DRIFTS[scale]) for scale in _measured(flat)]
    )
    if not (is_steady := chance >= LEVEL):
        fits = apart(False)
    distinct = tuple(fits.values())
    if len(fits) == 1:
        return Fits({**fits, **({"both": distinct[0]} if are_mirrored else {})}, distinct, chance)
    if is_steady and _chance_if_alike(*distinct) >= LEVEL:
        pooled = joined(fits, True)
        return Fits(dict.fromkeys([*fits, "both"], pooled), (pooled,), chance)
    return Fits({**fits, **({"both": joined(fits, is_steady)} if are_mirrored else {})}, distinct, chance)


def offset(readings: Readings, state: np.ndarray, *, drifting: bool) -> tuple[float, float]:
    """How far some readings lie above a fitted state, with or without its drift, and the error of that."""
    weights = readings.precision.sum(axis=0)
    if not (total := float(weights.sum())) > 0:
        return math.nan, math.nan
    columns = slice(None) if drifting else slice(NODES)
    return float(
        weights @ (readings.values - readings.design[:, columns] @ state[columns])
    ) / total, total**-0.5


def misfit_notes(fits: Fits, unit: str, *, is_tau_known: bool) -> Iterator[Note]:
    """Whether each speed lies on the joint fit, and a given response holds all along."""
    worst = (0.0, 0.0)
    for fit in fits.distinct:
        for scale in (
            range(TAU + (not is_tau_known)) if len({each.ramp.speed for each in fit.cells}) > 1 else ()
        ):
            for cells, readings in zip(fit.cells, fit.readings[scale], strict=True):
                off, error = offset(readings, fit.profiles[scale].state, drifting=True)
                if abs(off) > max(SIGNIFICANT * error, math.log(_OFF_THE_FIT)):
                    worst = max(worst, (abs(off), cells.ramp.speed))
    if is_tau_known and TAU in _measured(fits.distinct):
        chance = chance_if_steady([fit.readings[TAU] for fit in fits.distinct], DRIFTS[TAU])
        if chance < LEVEL:
            yield Warn.TAUS_DISAGREE.note(
                f"One response was given, but τ changes along the drive (p = {chance:.1g} for no change). "
                "The slope is off where the given one does not hold. Leave tau and response out, to have τ "
                "fitted."
            )
    if worst[0]:
        yield Warn.SPEEDS_DISAGREE.note(
            f"The sweeps at {amount(worst[1], unit)} lie off the fit to all speeds by a factor "
            f"{math.exp(worst[0]):.2g}, which no drift with the speed explains. The sample or the instrument "
            "was not the same in all runs. Analyse them apart, with sweeps= (--sweeps)."
        )
