"""Splitting a long record into the branches of its cycles."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import replace
from itertools import pairwise

import numpy as np

from depinfit.conditioning.calibration import FEWEST_SAMPLES
from depinfit.conditioning.plan import Plan
from depinfit.core.boxes import box_means
from depinfit.core.cycling import REVERSAL, experiment_advice, ramp_misfit
from depinfit.core.errors import InputError, require_choice, require_finite, require_positive
from depinfit.core.notes import Step
from depinfit.core.record import Record, Sweep
from depinfit.core.series import Affine
from depinfit.core.turns import find_turns

BRANCHES = ("loading", "unloading", "both", "whole")
# The share of a branch's travel left out at each end, where the drive turns or dwells.
_MARGIN = 0.01
# In samples. Calibration needs a sweep this long.
_SHORTEST_BRANCH = FEWEST_SAMPLES // 2

_Branch = tuple[int, int, bool]
"""Its first sample, the one after its last, and whether the drive rises."""


def branches_of_drive(record: Record, sweep: Sweep, executor: Executor | None) -> list[_Branch]:
    """Each rise and fall of the drive's channel, without its turns."""
    if "drive" not in sweep.companions:
        raise InputError(
            "cycles='drive' needs the drive's channel. Name it with drive= (--drive), or give the period "
            f"as cycles. The same goes for {experiment_advice(record)}."
        )
    boxes = box_means([sweep.companions["drive"]], math.ceil(len(sweep) / (1 << 18)), executor)[0].filled()
    turns = find_turns(boxes.means, REVERSAL * float(np.ptp(boxes.means))) if len(boxes.means) else []
    branches = []
    for first, last in pairwise(turns):
        means = boxes.means[first : last + 1]
        progress = (means - means[0]) / (means[-1] - means[0])
        start, stop = np.flatnonzero(progress <= _MARGIN)[-1], np.flatnonzero(progress >= 1 - _MARGIN)[0]
        rises = bool(means[-1] > means[0])
        branches.append((math.ceil(boxes.centres[first + start]), int(boxes.centres[first + stop]), rises))
    return branches


def _from_period(sweep: Sweep, period: float, origin: float, whole: bool) -> list[_Branch]:
    """`period` and `origin` are in samples. A branch that the record cuts short is left out."""
    length = period if whole else period / 2
    if length < _SHORTEST_BRANCH:
        raise InputError(
            f"A period of {period:.3g} samples is too short for a cycle. Give cycles in the unit of the "
            "record's axis."
        )
    numbers = range(math.ceil((-origin - 0.5) / length), math.floor((len(sweep) + 0.5 - origin) / length))
    edges = [
        (round(origin + n * length), round(origin + (n + 1) * length), whole or n % 2 == 0) for n in numbers
    ]
    return [(max(start, 0), min(stop, len(sweep)), rises) for start, stop, rises in edges]


def _mirrored(sweep: Sweep, signal: str) -> Sweep:
    """A falling branch as a rising one. A coil is turned over later, about its own baseline."""
    companions = {key: Affine(series, -1.0) for key, series in sweep.companions.items()}
    return replace(
        sweep,
        signal=sweep.signal if signal == "coil" else Affine(sweep.signal, -1.0),
        companions=companions,
        mirrored=True,
    )


def split_cycles(record: Record, plan: Plan) -> Record:
    """Make each branch of the `cycles` a sweep, whose axis starts at 0."""
    cycles, branch, start = plan.options["cycles"], plan.options["branch"], plan.options["cycle_start"]
    if cycles is None:
        if branch is None and start is None:
            return record
        raise InputError(
            "branch and cycle_start apply to cycles. Give cycles (--cycles) too, or leave them out."
        )
    branch = branch or ("both" if record.signal == "coil" else "loading")
    require_choice("branch", branch, BRANCHES)
    if isinstance(cycles, str):
        require_choice("cycles, if not a period,", cycles, ("drive",))
        if branch == "whole" or start is not None:
            raise InputError(
                "branch='whole' and cycle_start go with a period. Give one as cycles, or leave them out."
            )
    sweeps = []
    for sweep in record.sweeps:
        if isinstance(cycles, str):
            branches = branches_of_drive(record, sweep, plan.executor)
        else:
            origin = (
                0.0 if start is None else (require_finite("cycle_start", start) - sweep.start) / record.step
            )
            branches = _from_period(
                sweep, require_positive("cycles", cycles) / record.step, origin, branch == "whole"
            )
        for first, stop, rises in branches:
            if stop - first >= _SHORTEST_BRANCH and branch != ("unloading" if rises else "loading"):
                part = replace(
                    sweep.part(first, stop, record.step),
                    start=0.0,
                    name=f"{sweep.name} {'rising' if rises else 'falling'}".strip(),
                )
                sweeps.append(part if rises else _mirrored(part, record.signal))
    if not sweeps:
        raise InputError(
            f"No complete branch ({branch}) was found. Check the drive's column, or the period and its unit."
        )
    origin_text = "the turns of the drive" if isinstance(cycles, str) else f"a period of {cycles:g}"
    summary = f"Split at {origin_text} and kept {len(sweeps)} branches ({branch})."
    return record.logged(
        Step("cycles", summary, {"branch": branch, "count": len(sweeps)}), sweeps=tuple(sweeps)
    )


def refuse_unsplit(record: Record, plan: Plan) -> Record:
    """Refuse a drive that goes back and forth within a sweep."""
    drive = max(record.sweeps, key=len).companions.get("drive")
    if plan.options["cycles"] is None and drive is not None and ramp_misfit(drive) is not None:
        raise InputError(
            "The drive goes back and forth, so the record is no single run. Use "
            f"{experiment_advice(record)}. For a sample that is the same all along its sweeps, "
            "cycles='drive' (--cycles drive) is enough."
        )
    return record
