"""How the sample changes from cycle to cycle: training at first, and then wear, faults and memory."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.notes import Note
from depinfit.core.numbers import listed
from depinfit.core.samples import SIGMA_PER_MEDIAN
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.warning_table import Warn
from depinfit.experiments.outline import bends
from depinfit.experiments.sorting import FEWEST_SWEEPS, Ramp

TRAINING = "still training"
# In cycles. A shorter run cannot show a training of its own, and one twice as long shows its creep too.
_SHORTEST_RUN = 4
# In σ. Dropping a good cycle costs little, so this is lower than the level of a warning.
_LIKELY = 3.5
# A cycle is trained once its mean curve and the strength of its jerks are within these shares of their ends.
_CURVE, _STRENGTH = 0.01, 0.05
# Factors on the strength of the jerks, by wear over a run and in one faulty sweep, that no error bar covers.
_WEAR, _FAULT = 1.25, 3.0
# The correlation between the jerks of successive sweeps. It raises the true errors by a fifth, or far more.
_MEMORY = 0.2


def _is_short(ramps: Sequence[Ramp], run: Sequence[int]) -> bool:
    return len({ramps[index].cycle for index in run}) < _SHORTEST_RUN


def _runs(ramps: Sequence[Ramp]) -> list[list[int]]:
    """Indices of the ramps of each run. A new file or speed may be a fresh sample, which trains again."""
    runs: list[list[int]] = []
    was_short = False
    for _, group in groupby(range(len(ramps)), lambda index: (ramps[index].source, ramps[index].speed)):
        run = list(group)
        is_short = _is_short(ramps, run)
        if runs and is_short and (was_short or ramps[run[0]].speed == ramps[runs[-1][-1]].speed):
            runs[-1] += run
        else:
            runs.append(run)
        was_short = is_short
    return runs


def _levels(ramps: Sequence[Ramp]) -> Floats:
    """A column for each branch and speed, since each has a level of its own."""
    kinds = [ramp.kind for ramp in ramps]
    return np.array([[kind == other for kind in kinds] for other in dict.fromkeys(kinds)], dtype=float).T


def _last_term(design: Floats, values: Floats) -> tuple[float, float, float]:
    """Its coefficient, the error of that, and the scatter about the whole fit."""
    inverse, freedom = np.linalg.pinv(design), len(values) - np.linalg.matrix_rank(design)
    if freedom < 2:
        return 0.0, math.inf, math.inf
    scatter = float(np.linalg.norm(values - design @ (inverse @ values))) / math.sqrt(freedom)
    return float(inverse[-1] @ values), scatter * float(np.linalg.norm(inverse[-1])), scatter


def _settles_at(ages: Floats, values: Floats, others: Floats, tolerance: float) -> float:
    """The age at which an exponential excess of the `values` has fallen to the tolerance."""
    times = np.geomspace(0.4, max(ages.max() / 4, 1.5), 10)
    fits = [(_last_term(np.column_stack([others, np.exp(-ages / time)]), values), time) for time in times]
    (excess, error, scatter), time = min(fits, key=lambda fit: fit[0][2])
    return (
        time * math.log(abs(excess) / max(tolerance, scatter / 2)) if abs(excess) > _LIKELY * error else 0.0
    )


def _strengths(ramps: Sequence[Ramp], paths: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For each ramp the size of its mean curve, and the logarithm of the strength of its jerks."""
    sizes, strengths = np.empty((2, len(ramps)))
    for rises in {ramp.rises for ramp in ramps}:
        chosen = [index for index, ramp in enumerate(ramps) if ramp.rises == rises]
        rows = np.array([paths[index] for index in chosen])
        curve, activity = np.median(rows, axis=0), bends(rows) ** 2
        curve -= curve.mean()
        sizes[chosen] = rows @ curve / (curve @ curve or 1.0)
        usual = np.polyval(
            np.polyfit(x := np.linspace(-1, 1, len(curve)), activity.mean(axis=0) ** 0.5, 3), x
        )
        strengths[chosen] = np.mean(activity / np.maximum(usual, usual.max() / 4 or 1.0) ** 2, axis=1)
    return sizes, np.log(strengths + 1e-12)


def still_training(ramps: Sequence[Ramp], paths: Sequence[Floats]) -> tuple[list[int], list[Note]]:
    """The numbers of the sweeps to leave out. `paths` are the outlines of the part with slips."""
    sizes, strengths = _strengths(ramps, paths)
    if np.median(np.abs(np.diff(sizes))) > _STRENGTH:
        sizes = np.ones(len(sizes))  # There is no mean curve to speak of.
    runs, is_early = _runs(ramps), np.zeros(len(ramps), dtype=bool)
    long = [run for run in runs if not _is_short(ramps, run)]
    for run in long or runs:
        ages = np.array([ramps[index].cycle - ramps[run[0]].cycle for index in run], dtype=float)
        levels = _levels([ramps[index] for index in run])
        creeping = np.column_stack([levels, np.log1p(ages) * (ages.max() >= 2 * _SHORTEST_RUN)])
        is_early[run] = ages < max(
            _settles_at(ages, sizes[run], creeping, _CURVE),
            _settles_at(ages, strengths[run], levels, _STRENGTH),
        )
    trained = [index for run in long for index in run if not is_early[index]]
    if is_early.any() and len(trained) > FEWEST_SWEEPS:
        # A short run is training where it lies off the trained sweeps in the way that early ones do.
        short = [index for run in runs if run not in long for index in run]
        for values, tolerance in ((sizes, _CURVE), (strengths, _STRENGTH)):
            excess = (values - values[trained].mean()) * np.sign(
                values[is_early].mean() - values[trained].mean()
            )
            is_early[short] |= excess[short] > _LIKELY * max(values[trained].std(), tolerance)
    early = [ramp for ramp, flag in zip(ramps, is_early, strict=True) if flag]
    left = Counter(ramp.rises for ramp in ramps) - Counter(ramp.rises for ramp in early)
    untrained = []
    for ramp in early[::-1]:
        if left[ramp.rises] < FEWEST_SWEEPS:
            left[ramp.rises] += 1
            untrained.append(ramp.number)
    message = (
        f"The sample was still training in sweep {listed([str(number) for number in untrained[::-1]])}, but "
        "there are too few later ones to do without. The values are not those of a trained sample. Record "
        "more cycles."
    )
    notes = [Warn.UNTRAINED.note(message)] if untrained else []
    return [ramp.number for ramp in early if ramp.number not in untrained], notes


def _memory(ramps: Sequence[Ramp], paths: Sequence[Floats]) -> Iterator[Note]:
    order = sorted(range(len(ramps)), key=lambda index: ramps[index].kind)
    jerks = [bends(path[None])[0] for path in paths]
    alike = [
        jerks[one] @ jerks[other] / (np.linalg.norm(jerks[one]) * np.linalg.norm(jerks[other]) or 1.0)
        for one, other in pairwise(order)
        if ramps[one].kind == ramps[other].kind
    ]
    if alike and np.mean(alike) > max(_MEMORY, SIGNIFICANT * np.std(alike) / len(alike) ** 0.5):
        yield Warn.JERKS_REPEAT.note(
            f"The jerks of successive sweeps are {np.mean(alike):.0%} alike, as when the sample meets the "
            "same pins in each cycle. The mean curve then takes up a part of Δ, and further cycles add less "
            "than the errors assume. Renew the disorder between cycles, or use several samples."
        )


def cycle_notes(ramps: Sequence[Ramp], paths: Sequence[Floats]) -> Iterator[Note]:
    """Whether the kept sweeps are independent repeats of one state."""
    strengths, levels = _strengths(ramps, paths)[1], _levels(ramps)
    # Unlike their squares, the sizes of the bends do not depend on one giant slip.
    off = 2 * np.log([np.abs(bends(path[None])).mean() + 1e-300 for path in paths])
    off -= levels @ [np.median(off[column > 0]) for column in levels.T]
    faulty = np.abs(off) > max(math.log(_FAULT), SIGNIFICANT * SIGMA_PER_MEDIAN * np.median(np.abs(off)))
    if faulty.any():
        numbers = [str(ramp.number) for ramp, is_faulty in zip(ramps, faulty, strict=True) if is_faulty]
        yield Warn.OUTLYING_SWEEP.note(
            f"The jerks in sweep {listed(numbers)} are over {_FAULT:.0f} times as strong or as weak as in "
            "the others, which shifts the result. Leave out faulty sweeps with exclude= (--exclude)."
        )
    for run in _runs(ramps):
        run = [index for index in run if not faulty[index]]
        design = np.column_stack([levels[run], np.linspace(0, 1, len(run))])
        change, error, _ = _last_term(design, strengths[run]) if run else (0.0, 0.0, 0.0)
        if abs(change) > max(math.log(_WEAR), SIGNIFICANT * error):
            yield Warn.SAMPLE_CHANGES.note(
                f"The strength of the jerks changes by {math.expm1(change):+.0%} from sweep "
                f"{ramps[run[0]].number} to sweep {ramps[run[-1]].number}, as when a sample wears. The "
                "result is their mean. Analyse early and late sweeps apart with sweeps= (--sweeps)."
            )
    yield from _memory(ramps, paths)
