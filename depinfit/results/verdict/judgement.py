"""The verdict, from the error budget and the warnings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from depinfit.core.info import RecordInfo
from depinfit.core.labels import is_named
from depinfit.core.notes import Note
from depinfit.core.numbers import listed, percent, with_errors
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary, grouped
from depinfit.core.warning_table import OF_FRONT, Warn, concerns_of
from depinfit.results.avalanches import Avalanches
from depinfit.results.verdict.exponents import exponent_standings, measured_exponents
from depinfit.results.verdict.levers import best_change
from depinfit.results.verdict.standing import Standing, Status, standing_of
from depinfit.results.words import MEANINGS, symbol

HEADLINE = ("delta0", "slope", "rho", "tau", "zeta")
_MARKS = {"quotable": "", "rough": ", rough", "unusable": ", not to be quoted"}
# Interpolation adds in quadrature to τ, so steps this many times shorter change it by under 2%.
_STEPS_PER_TAU = 5


@dataclass(frozen=True, repr=False)
class Verdict(Summarised):
    """What a result allows one to say, in plain sentences.

    Attributes
    ----------
    headline : str
        Whether the result can be published.
    measured : str
        What was measured.
    findings : tuple of str
        Which numbers can be quoted, what limits each, and the universality class.
    advice : str
        The one change to the experiment that would help most.
    standings : mapping of str to Standing
        For each quantity that has a value, its `status`: "quotable", "rough" or "unusable".
    """

    headline: str
    measured: str
    findings: tuple[str, ...]
    advice: str
    standings: Mapping[str, Standing]

    @property
    def quotable(self) -> list[str]:
        """The names of the quantities that can be quoted with their errors."""
        return [name for name, standing in self.standings.items() if standing.status == "quotable"]

    def sentences(self) -> list[str]:
        """The verdict, one paragraph an item."""
        advice = [f"What would help most: {self.advice[0].lower()}{self.advice[1:]}"] if self.advice else []
        return [f"{self.headline} {self.measured}", *self.findings, *advice]

    def marked(self, quantities: Mapping[str, Quantity | None]) -> dict[str, str | None]:
        """Each value as text, with a word of caution where it needs one.

        Parameters
        ----------
        quantities : mapping
            As the `quantities` of the result give them.
        """
        marks = {name: _MARKS[standing.status] for name, standing in self.standings.items()}
        return {
            name: f"{quantity}{marks.get(name, '')}" if quantity else None
            for name, quantity in quantities.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The text, and the status of each quantity."""
        status = {name: standing.status for name, standing in self.standings.items()}
        return {"text": " ".join(self.sentences()), "status": status}

    def summary(self) -> Summary:
        return Summary("", (), verdict=self.sentences())


def _matters(note: Note, tau: Quantity | None, record: RecordInfo | None) -> bool:
    if Warn.of(note) is Warn.INTERPOLATED and tau and record and record.dt:
        return tau.value < _STEPS_PER_TAU * note.size * record.dt
    return True


def _findings(
    values: Mapping[str, Quantity],
    standings: Mapping[str, Standing],
    record: RecordInfo | None,
    *,
    with_limits: bool = True,
) -> Iterator[str]:
    def having(*wanted: Status) -> list[str]:
        return [name for name in values if standings[name].status in wanted]

    def stated(names: Sequence[str]) -> str:
        return listed(
            [
                f"{symbol(name, record)} = {with_errors(each.value, [each.total_error], each.unit)}"
                for name, each in ((name, values[name]) for name in names)
            ]
        )

    def sized(name: str) -> str:
        quantity, label = values[name], symbol(name, record)
        if not quantity.value or name == "zeta":
            return label
        total = "total error " * (name == having("quotable", "rough")[0])
        return f"{label} ({total}{percent(quantity.total_error / abs(quantity.value))})"

    if good := having("quotable"):
        yield f"You can quote {stated(good)}."
    for cause, names in grouped((listed(standings[name].causes), name) for name in having("rough")).items():
        yield f"Give {stated(names)} only as {'rough values' if names[1:] else 'a rough value'}: {cause}."
    for cause, names in grouped((standings[name].causes[0], name) for name in having("unusable")).items():
        yield f"Do not quote {listed([symbol(name, record) for name in names], 'or')}: {cause}."
    limits = grouped((standings[name].limit, sized(name)) for name in having("quotable", "rough"))
    if limits and with_limits:
        said = "; ".join(f"{limit} limits {listed(names)}" for limit, names in limits.items())
        yield f"{said[0].upper()}{said[1:]}."


def _headline(wanted: Sequence[str], values: Iterable[str], standings: Mapping[str, Standing]) -> str:
    statuses = [standings[name].status if name in standings else None for name in wanted]
    if set(statuses) == {"quotable"}:
        return "This result can be published."
    if "quotable" in (shown := [standings[name].status for name in values]):
        return "Part of this result can be published."
    return "This result is only rough." if "rough" in shown else "Nothing here can be published."


def judge(
    measured: str,
    quantities: Mapping[str, Quantity | None],
    missing: Mapping[str, str],
    notes: Sequence[Note],
    record: RecordInfo | None,
    *,
    front_notes: Sequence[Note] = (),
    shape: str = "",
    instrument: str = "",
    avalanches: Avalanches | None = None,
    universality: str = "",
) -> Verdict:
    """`front_notes` are those of `notes` that the roughness gave. The other texts are remarks."""
    concerns = concerns_of(
        (note for note in notes if note not in front_notes and _matters(note, quantities.get("tau"), record)),
        is_film="zeta" in quantities,
        is_cycled=record is not None and record.is_cycled,
    )
    # The length of the mean position's record says nothing of the roughness, which has its own checks.
    of_front = concerns_of([*front_notes, *(note for note in notes if note.code == "assumed_unit")])
    present = {
        name: quantity for name, quantity in quantities.items() if quantity is not None and name in MEANINGS
    }
    standings = {
        name: standing_of(name, quantity, of_front if name in OF_FRONT else concerns)
        for name, quantity in present.items()
    }
    quasi_static = record is not None and record.v == 0
    wanted = [name for name in HEADLINE if name in quantities and not (name == "tau" and quasi_static)]
    values = {name: present[name] for name in wanted if name in present}
    ranks = {name: get_args(Status).index(standing.status) for name, standing in standings.items()}
    if "tau" in ranks and ranks.get("tau_tilde", ranks["tau"]) < ranks["tau"]:
        # It depends less on the form of the response, so it may hold where τ does not.
        values["tau_tilde"] = present["tau_tilde"]
    absent = grouped((missing[name], symbol(name, None)) for name in wanted if name not in present)
    lacking = [f"There is no {listed(names, 'or')}, as {reason}." for reason, names in absent.items()]
    if absent and any(note.code == "oscillating" for note in notes):
        lacking[-1] += " The motion oscillates."
    is_shape_sound = not any("shape_ratio" in concern.spoils for concern in concerns)
    said = [shape] * is_shape_sound + [instrument]
    if any(quantity.unit and not is_named(quantity.unit) for quantity in values.values()):
        said.append("Brackets stand for units that were not named.")
    remarks = [" ".join(filter(None, said))] if any(said) else []
    # A fault that spoils a number comes before any gain in the budget. ρ follows from the others.
    remedies = (
        concern.remedy
        for concern in (*concerns, *of_front)
        if concern.urgent and {*concern.spoils, *concern.qualifies} & {*wanted}
    )
    budgeted = {
        name: quantity for name, quantity in values.items() if name in ("delta0", "slope", "tau")
    } or values
    advice = f"{remedy}." if (remedy := next(remedies, "")) else best_change(budgeted, record)
    standings |= exponent_standings(avalanches, notes)
    findings = (
        *_findings(values, standings, record),
        *lacking,
        *_findings(measured_exponents(avalanches), standings, record, with_limits=False),
        *[universality] * bool(universality),
        *remarks,
    )
    return Verdict(_headline(wanted, values, standings), measured, findings, advice, standings)
