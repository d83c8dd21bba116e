"""Whether one number can be quoted, from its error and the warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from depinfit.core.quantity import Quantity
from depinfit.core.warning_table import Entry
from depinfit.results.verdict.levers import shares
from depinfit.results.words import EXPONENTS, STATISTICS, source_words

Status = Literal["quotable", "rough", "unusable"]
# Relative errors. Beyond the first, errors are no longer symmetric. Beyond the second, zero is within 2σ.
_ROUGH, UNUSABLE_ERROR = 0.25, 0.5
# The error of a correction rests on our model of the fault, so it is itself a guess. Where it is the largest
# part and over this share of the value, so is the error bar.
_CORRECTIONS, _GUESSED = ("ringing", "noise", "trend"), 0.1
# An exponent is judged against the distances between the classes, and not against itself: for ζ from 0.39 to
# 0.63 … 1.25, for τ_S from 1.11 to 1.5, and for those of time from 1.17 to 2.
_SCALES = {**dict.fromkeys(EXPONENTS, 0.8), "size_exponent": 0.4, "zeta": 0.4}


@dataclass(frozen=True)
class Standing:
    """Whether a quantity can be quoted, the source that `limit`s it, and the `causes` of any doubt.

    `faults` are those causes that a warning gave, and not the size of the error.
    """

    status: Status
    limit: str
    causes: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


def standing_of(name: str, quantity: Quantity, concerns: Sequence[Entry]) -> Standing:
    parts = shares(quantity)
    source = max(parts, key=lambda source: parts[source])
    limit = (
        "the number of independent frames" if (name, source) == ("zeta", STATISTICS) else source_words(source)
    )
    scale = _SCALES.get(name, abs(quantity.value))
    if spoiling := tuple(concern.reason for concern in concerns if name in concern.spoils):
        return Standing("unusable", limit, spoiling, spoiling)
    if not quantity.total_error <= UNUSABLE_ERROR * scale:
        return Standing("unusable", limit, (f"the error is too large, mostly from {limit}",))
    if faults := tuple(dict.fromkeys(concern.reason for concern in concerns if name in concern.qualifies)):
        return Standing("rough", limit, faults, faults)
    if source in _CORRECTIONS and quantity.contributions[source] > _GUESSED * scale:
        return Standing("rough", limit, (f"it depends on the correction for {limit}",))
    if quantity.total_error > _ROUGH * scale:
        return Standing("rough", limit, ("the error is large",))
    return Standing("quotable", limit)
