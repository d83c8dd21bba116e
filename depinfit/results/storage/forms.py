"""Stored forms: the keys under which each result is saved, whatever its class looks like.

A change to any form needs a new FORMAT_VERSION, and a step in `migrations`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from depinfit.core.facts import Findings, Line, Ringing, Slips, Trim, View
from depinfit.core.info import RecordInfo
from depinfit.core.inputs import Input
from depinfit.core.notes import Note, Step
from depinfit.core.quantity import Quantity
from depinfit.core.units import Units


@dataclass(frozen=True)
class Form:
    """How a value becomes dicts, lists, numbers, text and arrays, and how it comes back. None stays None.

    `source` takes the value from its owner, where that has no attribute named like the key.
    """

    to_stored: Callable[[Any], Any]
    from_stored: Callable[[Any], Any]
    source: Callable[[Any], Any] | None = None

    def write(self, value: Any) -> Any:
        return None if value is None else self.to_stored(value)

    def read(self, stored: Any) -> Any:
        return None if stored is None else self.from_stored(stored)


PLAIN = Form(lambda value: value, lambda stored: stored)
TUPLE = Form(list, tuple)


def each(form: Form) -> Form:
    """The form of a tuple of such values."""
    return Form(lambda values: list(map(form.write, values)), lambda stored: tuple(map(form.read, stored)))


def by_name(form: Form) -> Form:
    """The form of a mapping to such values."""
    return Form(
        lambda values: {name: form.write(value) for name, value in values.items()},
        lambda stored: {name: form.read(value) for name, value in stored.items()},
    )


def stored_form(make: Callable[..., Any], plain_keys: str, /, **others: Form) -> Form:
    """The form of what `make` builds from these keys. The values of `plain_keys` are stored as they are."""
    forms = dict.fromkeys(plain_keys.split(), PLAIN) | others
    return Form(
        lambda owner: {
            key: form.write(form.source(owner) if form.source else getattr(owner, key))
            for key, form in forms.items()
        },
        lambda stored: make(**{key: form.read(stored[key]) for key, form in forms.items()}),
    )


QUANTITY = stored_form(Quantity, "value error systematic unit replicates contributions", origins=each(TUPLE))
NOTES = each(stored_form(Note, "code message kind size"))
UNITS = stored_form(Units, "force length time")
STEPS = each(stored_form(Step, "name summary details"))
INPUTS = each(stored_form(Input, "role name place", files=each(TUPLE)))
RECORD = stored_form(
    RecordInfo,
    "signal n_samples n_sweeps dt dw v m2 friction in_force_units source origin gain_uncertainty",
    units=UNITS,
    steps=STEPS,
    sweep_names=TUPLE,
    inputs=INPUTS,
    view=stored_form(View, "length weight correction doubt"),
    findings=stored_form(
        Findings,
        "highpass noise_source may_ring had_trend noise_measured",
        slips=stored_form(Slips, "found sigmas p_value length reversed overruled"),
        ringing=stored_form(Ringing, "period decay period_error decay_error sigmas"),
        trims=each(stored_form(Trim, "kind sweep start end")),
        lines=each(stored_form(Line, "frequency rms width is_mains")),
    ),
)
