"""Whether the exponents of the avalanches can be quoted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.warning_table import Entry, Warn, concerns_of
from depinfit.results.avalanches import Avalanches
from depinfit.results.verdict.standing import Standing, standing_of
from depinfit.results.words import EXPONENTS

# With these the events are not the sample's own.
_FALSE_EVENTS = (Warn.NO_SLIPS, Warn.CLIPPED, Warn.OVERLOADED, Warn.WRAPPED, Warn.HIGHPASS_REMAINS)
_UNTESTED = "an earlier version made the fit, with no test for a scaling range"


def measured_exponents(avalanches: Avalanches | None) -> dict[str, Quantity]:
    return {name: value for name in EXPONENTS if (value := getattr(avalanches, name, None))}


def _for_exponents(concern: Entry) -> Entry:
    """Exponents have no scale, but what puts the sizes of the events in doubt does so for them too."""
    is_grave = "s_m" in (*concern.spoils, *concern.qualifies) and concern.code != "assumed_unit"
    return replace(concern, qualifies=EXPONENTS) if is_grave else concern


def exponent_standings(avalanches: Avalanches | None, notes: Sequence[Note]) -> dict[str, Standing]:
    """Events need no Δ, so of the `notes` of the whole result only those on the signal itself count."""
    if avalanches is None:
        return {}
    faults = concerns_of(note for note in (*notes, *avalanches.warnings) if Warn.of(note) in _FALSE_EVENTS)
    concerns = [replace(fault, spoils=EXPONENTS) for fault in faults]
    concerns += map(_for_exponents, concerns_of(avalanches.warnings))
    standings = {
        name: standing_of(name, value, concerns) for name, value in measured_exponents(avalanches).items()
    }
    if avalanches.has_scaling_test:
        return standings
    return {name: Standing("unusable", each.limit, (_UNTESTED,)) for name, each in standings.items()}
