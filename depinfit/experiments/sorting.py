"""Records → their sweeps, each with its number, branch and speed, on one range of the drive."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.calibration import FEWEST_SAMPLES
from depinfit.conditioning.cycles import branches_of_drive
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.window import chosen_numbers
from depinfit.core.arrays import Floats
from depinfit.core.boxes import box_means
from depinfit.core.errors import InputError, require_choice, require_finite, require_positive
from depinfit.core.numbers import amount, counted, listed
from depinfit.core.record import Record, Sweep
from depinfit.core.series import Series
from depinfit.core.units import per

FEWEST_SWEEPS = 3
"""Of a branch. With fewer, its jerks cannot be told from its mean curve."""
CUT = "cut short"
# Speeds this close are one. A drive holds its speed far better, and users step it by far more.
_SAME_SPEED = 0.02
# In shares of the range: how far a turn may lie from the others, and a drive from its straight ramp.
_SAME_RANGE, _STRAIGHT = 0.03, 0.005
# The share of a sweep at each end of a period that is left out, where the drive turns.
_TURN = 0.01


@dataclass(frozen=True, eq=False)
class Ramp:
    """One sweep, in which the drive goes from `first` to `last`, by `dw` for each sample of the `signal`.

    `source` counts the loaded sweeps, and `record` the records. `tick` is the time between samples, or `dw`
    where there is no time. `speed` is shared by all ramps whose `v` is the same within its scatter. A ramp
    with a `reason` is left out.
    """

    signal: Series
    first: float
    dw: float
    tick: float
    rises: bool
    record: int = 0
    source: int = 0
    name: str = ""
    number: int = 0
    cycle: int = 0
    speed: float = 0.0
    reason: str = ""

    @property
    def sign(self) -> int:
        return 1 if self.rises else -1

    @property
    def last(self) -> float:
        return self.first + self.sign * self.dw * (len(self.signal) - 1)

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.first, self.last), max(self.first, self.last)

    @property
    def v(self) -> float:
        return self.dw / self.tick

    @property
    def branch(self) -> str:
        return "loading" if self.rises else "unloading"

    @property
    def kind(self) -> tuple[bool, float, int]:
        """Ramps of one kind are repeats of one measurement."""
        return self.rises, self.speed, self.record


@dataclass(frozen=True, eq=False)
class Cycles:
    """All `ramps`, and the `span` of the drive that every kept one covers.

    A *share* is the part of that span which a ramp has done, in its own direction.
    """

    ramps: tuple[Ramp, ...]
    span: tuple[float, float]

    @property
    def kept(self) -> list[Ramp]:
        return [ramp for ramp in self.ramps if not ramp.reason]

    @property
    def travel(self) -> float:
        return self.span[1] - self.span[0]

    def places(self, shares: Floats, rises: bool) -> Floats:
        return self.span[0] + shares * self.travel if rises else self.span[1] - shares * self.travel

    def shares(self, places: Floats, rises: bool) -> Floats:
        return (places - self.span[0] if rises else self.span[1] - places) / self.travel

    def samples(self, ramp: Ramp, shares: Floats) -> Floats:
        """Where in its signal a ramp is at those shares."""
        return (self.places(shares, ramp.rises) - ramp.first) * ramp.sign / ramp.dw

    def without(self, reasons: Mapping[int, str]) -> Cycles:
        """With the ramps of these numbers left out, unless they are already."""
        ramps = (replace(ramp, reason=ramp.reason or reasons.get(ramp.number, "")) for ramp in self.ramps)
        return replace(self, ramps=tuple(ramps))

    def with_signals(self, signals: Mapping[int, Series]) -> Cycles:
        ramps = (replace(ramp, signal=signals.get(ramp.number, ramp.signal)) for ramp in self.ramps)
        return replace(self, ramps=tuple(ramps))


def _by_drive(sweep: Sweep, record: Record, executor: Executor | None) -> Iterator[Ramp]:
    for start, stop, rises in branches_of_drive(record, sweep, executor):
        if stop - start < FEWEST_SAMPLES:
            continue
        drive = sweep.companions["drive"].part(start, stop)
        boxes = box_means([drive], max(1, len(drive) // 128))[0].filled()
        slope, first = np.polyfit(boxes.centres, boxes.means, 1)
        off = boxes.means - first - slope * boxes.centres
        # The product of neighbours leaves out the noise of the drive's channel.
        is_straight = np.mean(off[1:] * off[:-1]) < (_STRAIGHT * slope * len(drive)) ** 2
        reason = "" if is_straight else "its speed is not constant"
        yield Ramp(
            sweep.signal.part(start, stop), float(first), abs(float(slope)), record.step, rises, reason=reason
        )


def _by_period(sweep: Sweep, record: Record, period: float, plan: Plan) -> Iterator[Ramp]:
    """The drive is counted from the start of a cycle."""
    start = plan.options["cycle_start"]
    origin = 0.0 if start is None else (require_finite("cycle_start", start) - sweep.start) / record.step
    half = require_positive("cycles", period) / record.step / 2
    if half < FEWEST_SAMPLES:
        raise InputError(
            f"A period of {2 * half:.3g} samples is too short for a cycle. Give cycles in the unit of the "
            "record's axis."
        )
    for count in range(math.floor(-origin / half), math.ceil((len(sweep) - origin) / half)):
        turn, rises = origin + count * half, count % 2 == 0
        first, stop = max(round(turn + _TURN * half), 0), min(round(turn + (1 - _TURN) * half), len(sweep))
        if stop - first >= FEWEST_SAMPLES:
            place = (first - turn if rises else turn + half - first) * record.dw
            yield Ramp(sweep.signal.part(first, stop), place, record.dw, record.dt or record.dw, rises)


def _ramps_of(sweep: Sweep, record: Record, plan: Plan) -> Iterable[Ramp]:
    cycles = plan.options["cycles"]
    if cycles is not None and not isinstance(cycles, str):
        return _by_period(sweep, record, cycles, plan)
    require_choice("cycles, if not a period,", cycles or "drive", ("drive",))
    if record.axis == "drive":  # Its loader has cut it into rises.
        return [Ramp(sweep.signal, sweep.start, record.dw, record.dt or record.dw, True)]
    if "drive" not in sweep.companions:
        raise InputError(
            "An experiment needs its drive, to find the cycles. Name the drive's channel with drive= "
            "(--drive), or give the period of a cycle as cycles= (--cycles)."
        )
    return _by_drive(sweep, record, plan.executor)


def _require_half_a_period(records: Sequence[Record], period: object) -> None:
    """With too long a period, each file would pass for the start of one rise."""
    longest = max(len(sweep) * record.step for record in records for sweep in record.sweeps)
    if isinstance(period, int | float) and longest < (1 - _SAME_RANGE) * period / 2:
        raise InputError(
            f"cycles (--cycles) is {period:g}, but the longest recording lasts only {longest:.4g}, which is "
            "under half of that. Give the period of one cycle, and not the number of cycles."
        )


def _numbered(records: Sequence[Record], plans: Sequence[Plan]) -> list[Ramp]:
    _require_half_a_period(records, plans[0].options["cycles"])
    ramps: list[Ramp] = []
    sweeps = [(index, sweep) for index, record in enumerate(records) for sweep in record.sweeps]
    for source, (index, sweep) in enumerate(sweeps):
        for ramp in _ramps_of(sweep, records[index], plans[index]):
            cycle = ramps[-1].cycle + (ramp.rises or not ramps[-1].rises) if ramps else 0
            ramps.append(
                replace(ramp, record=index, source=source, name=sweep.name, number=len(ramps), cycle=cycle)
            )
    if not ramps:
        raise InputError(
            "No sweep was found: the drive never goes one way for long. Check its column (--drive), or the "
            "period (--cycles) and its unit."
        )
    speeds = np.sort([ramp.v for ramp in ramps])
    groups = np.split(speeds, 1 + np.flatnonzero(speeds[1:] > (1 + _SAME_SPEED) * speeds[:-1]))
    shared = {v: float(f"{np.median(group):.5g}") for group in groups for v in group}
    return [replace(ramp, speed=shared[ramp.v]) for ramp in ramps]


def _not_chosen(ramps: Sequence[Ramp], plan: Plan) -> dict[int, str]:
    branch, chosen = plan.options["branch"] or "both", chosen_numbers(len(ramps), plan)
    require_choice("branch", branch, ("loading", "unloading", "both"))
    others = {ramp.number: "not the chosen branch" for ramp in ramps if branch not in ("both", ramp.branch)}
    return others | {ramp.number: "not chosen" for ramp in ramps if ramp.number not in chosen}


def _off_range(cycles: Cycles, window: tuple[float, float] | None, unit: str) -> dict[int, str]:
    """A recording may begin and end anywhere. Any other sweep must turn where the rest do."""
    kept = cycles.kept
    usual = np.quantile([ramp.ends for ramp in kept], 0.5, axis=0, method="nearest")
    numbers = {ramp.source: ramp.number for ramp in cycles.ramps}
    outermost = {*numbers.values(), *{ramp.source: ramp.number for ramp in cycles.ramps[::-1]}.values()}
    low, high = window or usual
    slack = _SAME_RANGE * (usual[1] - usual[0])
    reasons: dict[int, str] = {}
    for ramp in kept:
        is_short = ramp.ends[0] > low + slack or ramp.ends[1] < high - slack
        if window or ramp.number in outermost:
            reasons |= {ramp.number: "outside the window" if window else CUT} if is_short else {}
        elif np.abs(ramp.ends - usual).max() > slack:
            raise InputError(
                f"The sweeps cover different ranges: most run from {usual[0]:.3g} to {usual[1]:.3g} {unit}, "
                f"but sweep {ramp.number} from {ramp.ends[0]:.3g} to {ramp.ends[1]:.3g}. They have no common "
                "mean curve. Keep those of one range with sweeps= (--sweeps) or exclude= (--exclude), or "
                "give the part that they share, with its unit, as window= (--window)."
            )
    return reasons


def require_enough(cycles: Cycles) -> Cycles:
    """Leave out a branch that has too few sweeps, and refuse if that leaves none."""
    counts = Counter(ramp.rises for ramp in cycles.kept)
    if max(counts.values(), default=0) < FEWEST_SWEEPS:
        reasons = Counter(ramp.reason for ramp in cycles.ramps if ramp.reason)
        lost = listed([f"{count} ({reason})" for reason, count in reasons.items()])
        raise InputError(
            f"There are too few cycles for a mean curve: it takes {FEWEST_SWEEPS} sweeps of one branch at a "
            f"constant speed, and {len(cycles.kept)} of {counted(len(cycles.ramps), 'sweep')} can be used"
            f"{f'. Left out were {lost}' * bool(lost)}. Record more cycles of a triangular drive, or analyse "
            "a single run with `depinfit analyze`."
        )
    scarce = [ramp.number for ramp in cycles.kept if counts[ramp.rises] < FEWEST_SWEEPS]
    return cycles.without(dict.fromkeys(scarce, "too few sweeps of its branch"))


def _require_stated_speed(cycles: Cycles, record: Record) -> None:
    speeds = sorted({ramp.speed for ramp in cycles.kept})
    if record.v and all(abs(speed / record.v - 1) > _SAME_SPEED for speed in speeds):
        unit = per(record.units.length, record.units.time)
        raise InputError(
            f"v is {amount(record.v, unit)}, but the drive moves at "
            f"{listed([amount(speed, unit) for speed in speeds])}. Leave v (--v) out, since it is measured. "
            "If the drive's channel is no true length, leave that out, and give the period as cycles= "
            "(--cycles)."
        )


def sort_sweeps(
    records: Sequence[Record], plans: Sequence[Plan], window: tuple[float, float] | None
) -> Cycles:
    """`window` holds two places on the drive, which every kept sweep must cover."""
    ramps = _numbered(records, plans)
    cycles = require_enough(Cycles(tuple(ramps), (0.0, 1.0)).without(_not_chosen(ramps, plans[0])))
    cycles = require_enough(cycles.without(_off_range(cycles, window, records[0].units.length)))
    _require_stated_speed(cycles, records[0])
    ends = np.array([ramp.ends for ramp in cycles.kept])
    return replace(cycles, span=(float(ends[:, 0].max()), float(ends[:, 1].min())))
