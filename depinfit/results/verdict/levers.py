"""The change to the experiment that takes most out of the error budget."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from depinfit.core.info import RecordInfo
from depinfit.core.numbers import amount, duration, percent
from depinfit.core.quantity import Quantity
from depinfit.core.warning_table import (
    AGAINST_RINGING,
    AGAINST_WANDER,
    DRIVE_SLOWER,
    MEASURE_RESPONSE,
    MORE_CYCLES,
    MOST_ADVISED,
    RECORD_LONGER,
    WHOLE_SWEEPS,
)
from depinfit.results.words import STATISTICS, symbol


@dataclass(frozen=True)
class _Lever:
    """A change by a factor k divides its `sources` by k ** `power`. Without a power it removes them.

    A loop cannot be made longer, so for its branches the change is that `for_cycles`.
    """

    sources: tuple[str, ...]
    change: str
    power: float = 0.0
    for_cycles: str = ""


# Other choices of the fit mostly differ by their scatter, which falls with the length too.
_LONGER = _Lever((STATISTICS, "fit", "smoothing", "envelope"), RECORD_LONGER, 0.5, MORE_CYCLES)
_SLOWER = _Lever(("speed", "runaway", "curvature in v"), DRIVE_SLOWER, 1.0)
_LEVERS = (
    _LONGER,
    _SLOWER,
    _Lever(("noise",), "Make the rms of the noise {} times smaller", 2.0),
    _Lever(("view",), "Film a stretch of front that is {} times as long", 1.0),
    _Lever(
        ("plateau", "trend"), "Make each sweep {} times longer, and keep it free of drift", 1.0, WHOLE_SWEEPS
    ),
    _Lever(("wander",), AGAINST_WANDER),
    _Lever(("ringing",), AGAINST_RINGING),
    _Lever(("baseline",), "Record the coil DC-coupled, and measure its level with the drive off"),
    _Lever(
        ("family", "no family", "tail", "misfit", "response", "model"),
        MEASURE_RESPONSE,
    ),
)
# In statistical errors. Choices of the fit that differ by more do so through the model, at any length.
_SCATTER = 2.0
_FACTORS = (2, 3, 4, 5, 10, 20, MOST_ADVISED)
# No experimenter needs to be told to go below this relative error.
_GOOD_ENOUGH = 0.05


def shares(quantity: Quantity) -> dict[str, float]:
    """Each source of error, the statistical one included, relative to the value."""
    parts = {STATISTICS: quantity.error, **quantity.contributions}
    return {
        source: size / abs(quantity.value) if quantity.value else math.inf for source, size in parts.items()
    }


def _split(quantity: Quantity, lever: _Lever) -> tuple[float, float]:
    """The relative error that the lever acts on, and the rest."""
    parts = shares(quantity)
    if (fit := parts.get("fit", 0.0)) > (chance := _SCATTER * parts[STATISTICS]):
        parts |= {"fit": chance, "model": math.sqrt(fit**2 - chance**2)}
    reducible = math.hypot(*(size for source, size in parts.items() if source in lever.sources))
    return reducible, math.hypot(*(size for source, size in parts.items() if source not in lever.sources))


def _in_practice(lever: _Lever, factor: int, record: RecordInfo | None) -> str:
    if record is None or record.dt is None:
        return ""
    if lever is _LONGER and not record.is_cycled:
        return f" ({duration(factor * record.n_samples * record.dt, record.units.time)} in all)"
    return f" (at {amount(record.v / factor, record.speed_unit, 2)})" if lever is _SLOWER and record.v else ""


def best_change(quantities: Mapping[str, Quantity], record: RecordInfo | None) -> str:
    """One sentence, with what the change does to the quantity that it helps most."""
    usable = {
        name: quantity
        for name, quantity in quantities.items()
        if 0 < math.hypot(*shares(quantity).values()) < math.inf
    }
    if not usable:
        return ""
    lever = max(
        _LEVERS, key=lambda lever: sum(_split(quantity, lever)[0] ** 2 for quantity in usable.values())
    )

    def gain(name: str) -> float:
        reducible, rest = _split(usable[name], lever)
        return math.hypot(reducible, rest) - rest

    name = max(usable, key=gain)
    reducible, rest = _split(usable[name], lever)
    fall = f"the error of {symbol(name, record)} from {percent(math.hypot(reducible, rest))} to"
    wording = lever.for_cycles if record and record.is_cycled and lever.for_cycles else lever.change
    if "{}" not in wording:
        return f"{wording}. At best that lowers {fall} {percent(rest)}."
    # At least halve this part, and go on until other errors take over.
    aim = min(reducible / 2, max(rest, _GOOD_ENOUGH))
    factor = next((k for k in _FACTORS if reducible / k**lever.power <= aim), _FACTORS[-1])
    change = wording.format(factor) + _in_practice(lever, factor, record)
    return f"{change}. That lowers {fall} about {percent(math.hypot(reducible / factor**lever.power, rest))}."
