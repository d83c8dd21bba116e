"""The measured signatures beside what each class predicts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pandas as pd

from depinfit.core.notes import Note
from depinfit.core.numbers import listed
from depinfit.core.plain import plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Row, Summarised, Summary, grouped
from depinfit.results.avalanches import Avalanches
from depinfit.results.classes import signatures
from depinfit.results.classes.signatures import REACH, Scales, Signature
from depinfit.results.roughness import Roughness
from depinfit.results.shape import ShapeTest
from depinfit.results.words import EXPONENTS, SYMBOLS
from depinfit.theory.classes import CLASSES, CROSSOVER

# In the order in which they are shown and advised: the cheapest first.
_LABELS = {
    "regions": "independent regions",
    "levels_off": "Δ levels off",
    **{name: SYMBOLS[name] for name in (*EXPONENTS, "zeta", "shape_ratio")},
}
_INTERFACES = [name for name, each in CLASSES.items() if {"zeta", "duration_exponent"} <= {*each.predictions}]


def _differ(signature: str, pair: tuple[str, str]) -> bool:
    first, second = (CLASSES[name].predictions.get(signature) for name in pair)
    return bool(first and second and not first.overlaps(second))


def _named(names: Sequence[str], joint: str) -> str:
    labels = [CLASSES[name].label for name in names]
    if set(_INTERFACES) <= set(names):
        labels = [CLASSES[name].label for name in names if name not in _INTERFACES] + ["any wall or line"]
    return listed(labels, joint)


@dataclass(frozen=True, eq=False, repr=False)
class Universality(Summarised):
    """Which universality classes a result allows.

    Attributes
    ----------
    compatible : list of str
        The classes of `theory.CLASSES` that no signature excludes. It is empty for a signal without slips.
    excluded : dict of str to list of str
        For each other class, the signatures that exclude it.
    regions : Quantity or None
        (6/π²) ρ/S_m, the number of regions that move independently.
    regions_at_least : Quantity or None
        A lower bound on it, where Δ is not known to level off, or where many regions were counted with the
        m² of the stick phases.
    signatures : pandas.DataFrame
        A row for each signature: what was `measured` in words, its `value` and total `error`, the true values
        from `low` to `high` that it allows, the classes that it `excludes`, and what each class predicts.
    missing : dict of str to str
        Why `regions` is None, if it is.
    """

    _found: Mapping[str, Signature]

    @property
    def _has_delta(self) -> bool:
        return "regions" in self._found

    @property
    def _is_judged(self) -> bool:
        return self._has_delta or any(each.span for each in self._found.values())

    def _excludes(self, signature: str, name: str) -> bool:
        span, predicted = self._found[signature].span, CLASSES[name].predictions.get(signature)
        if span is None:
            return False
        if predicted:
            return not predicted.allows(*span)
        # A rough front counts as a particle only where it is seen to move as one.
        return signature == "zeta" and not (self.regions and self.regions.value <= CROSSOVER[1])

    @property
    def excluded(self) -> dict[str, list[str]]:
        return grouped((name, by) for name in CLASSES for by in self._found if self._excludes(by, name))

    @property
    def compatible(self) -> list[str]:
        excluded = self.excluded
        return [name for name in CLASSES if name not in excluded] if self._is_judged else []

    def _count(self, *, is_bound: bool) -> Quantity | None:
        found = self._found.get("regions")
        return found.quantity if found and found.span and math.isinf(found.span[1]) == is_bound else None

    @property
    def regions(self) -> Quantity | None:
        return self._count(is_bound=False)

    @property
    def regions_at_least(self) -> Quantity | None:
        return self._count(is_bound=True)

    @property
    def missing(self) -> dict[str, str]:
        why = f"it is {self._found['regions'].measured}" if self._has_delta else "there is no Δ"
        return {} if self.regions else {"regions": why}

    def _row(self, signature: str) -> dict[str, Any]:
        found = self._found[signature]
        low, high = found.span or (math.nan, math.nan)
        return {
            "measured": found.measured,
            "value": found.quantity.value if found.quantity else math.nan,
            "error": found.quantity.total_error if found.quantity else math.nan,
            "low": low,
            "high": high,
            "excludes": [name for name in CLASSES if self._excludes(signature, name)],
            **{
                name: each.predictions[signature].words if signature in each.predictions else ""
                for name, each in CLASSES.items()
            },
        }

    @property
    def signatures(self) -> pd.DataFrame:
        names = pd.Index(list(self._found), name="signature")
        return pd.DataFrame([self._row(name) for name in names], index=names)

    def _evidence(self) -> str:
        """The fewest signatures, in their order, that exclude what is excluded."""
        said, open_ = [], set(CLASSES)
        for name, found in self._found.items():
            if ruled_out := {each for each in open_ if self._excludes(name, each)}:
                open_ -= ruled_out
                special = {
                    "regions": f"the number of independent regions ({found.measured})",
                    "levels_off": "the level of Δ",
                }
                said.append(special.get(name, f"{_LABELS[name]} = {found.measured}"))
        return listed(said)

    def _deciders(self) -> list[str]:
        """What to measure, for as long as it tells apart two more of the classes that are left."""
        pairs, wanted = set(combinations(self.compatible, 2)), []
        for name, found in self._found.items():
            told = {pair for pair in pairs if _differ(name, pair)}
            # A count excludes ABBM only where Δ levels off, which does so by itself.
            told = {pair for pair in told if name != "regions" or "abbm" not in pair}
            if told:
                pairs -= told
                wanted.append(found.wanted)
        return list(dict.fromkeys(wanted))

    def _statement(self) -> str:
        left, evidence = self.compatible, self._evidence()
        if not left:
            return f"No known class fits {evidence}."
        if not evidence:
            return "The record does not tell the universality class."
        if len(left) == 1:
            return f"The class is that of {_named(left, 'or')}, judged from {evidence}."
        return f"The class may be that of {_named(left, 'or')}, judged from {evidence}."

    def verdict(self) -> str:
        """The class in one sentence, and what would decide between those left."""
        if not self._is_judged:
            return ""
        if wanted := self._deciders():
            return f"{self._statement()} To narrow it down, you need {'; then '.join(wanted)}."
        return self._statement() + " No signature tells these apart." * (len(self.compatible) > 1)

    def _methods(self) -> list[str]:
        if not self._evidence():
            return []
        counted = ["The number of independent regions is (6/π²) ρ/S_m, taken over the whole record."] * (
            "regions" in self._used
        )
        return [
            *counted,
            f"A universality class was excluded where a signature lay over {REACH:.1f} total errors outside "
            "the range of that class, or twice that where a warning cast doubt on it.",
            self._statement(),
        ]

    @property
    def _used(self) -> list[str]:
        return [name for name, found in self._found.items() if found.span]

    def _short_rows(self) -> list[Row]:
        """For the summary of the whole result."""
        rows = [("regions", str(self.regions))] if self.regions else []
        return rows + [("class", _named(self.compatible, "or") or "none that is known")] * self._is_judged

    def _beside_classes(self, signature: str) -> str:
        row = self._row(signature)
        if signature not in self._used:
            return f"{row['measured']}."
        predicted = grouped((row[name], name) for name in CLASSES if row[name])
        theory = "; ".join(f"{words} for {_named(names, 'and')}" for words, names in predicted.items())
        excluded = _named(row["excludes"], "and") or "no class"
        return f"{row['measured']}, which excludes {excluded}. Theory: {theory}."

    def summary(self) -> Summary:
        rows = [(_LABELS[name], self._beside_classes(name)) for name in self._found]
        return Summary("Universality class", rows, verdict=[self.verdict() or "No class can be named."])

    def to_dict(self) -> dict[str, Any]:
        """The classes and the signatures as strict JSON values."""
        names = ("compatible", "excluded", "regions", "regions_at_least", "missing")
        contents = {name: getattr(self, name) for name in names}
        rows = {name: self._row(name) for name in self._found}
        return dict(plain({"text": self.verdict(), **contents, "signatures": rows}))


def universality_of(
    delta: tuple[ShapeTest, Scales] | None,
    notes: Sequence[Note],
    avalanches: Avalanches | None = None,
    roughness: Roughness | None = None,
) -> Universality:
    """It rests on stored values alone, so a file of any format has it."""
    of_mean = [note for note in notes if not (roughness and note in roughness.warnings)]
    found = signatures.of_delta(*delta, of_mean) if delta else {}
    found = signatures.as_filmed(found) if roughness else found
    found |= signatures.of_events(avalanches, notes) if delta else ()
    found["zeta"] = signatures.of_front(roughness)
    return Universality({name: found[name] for name in _LABELS if name in found})
