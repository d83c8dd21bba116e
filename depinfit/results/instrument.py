"""What was found about the instrument, and the response that was fitted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from depinfit.core.facts import Line, Slips, Trim
from depinfit.core.info import RecordInfo
from depinfit.core.numbers import amount
from depinfit.core.plain import plain
from depinfit.core.quantity import Quantity
from depinfit.core.response_families import name_in_words
from depinfit.core.response_model import ResponseModel
from depinfit.core.summary import Summarised, Summary
from depinfit.results.storage.forms import QUANTITY, TUPLE, by_name, stored_form


@dataclass(frozen=True, eq=False)
class FittedResponse:
    """The simplest `family` of responses that is not ruled out, with its `parameters`.

    The values of the result are averaged over all families, by their `weights`. `rivals` are the others that
    have over a twentieth. `gain` is √(2 ln B) for the Bayes factor B against one exponential. `misfit` is the
    share of the slope that no family explains. `model` has its times in samples.
    """

    family: str
    parameters: Mapping[str, Quantity]
    model: ResponseModel
    gain: float = 0.0
    rivals: tuple[str, ...] = ()
    misfit: float = 0.0
    weights: Mapping[str, float] = field(default_factory=dict)

    def describe(self) -> str:
        def named(family: str) -> str:
            weight = self.weights.get(family)
            return name_in_words(family) + (
                f" ({weight:.0%} of the evidence)" if weight and self.rivals else ""
            )

        text = named(self.family)
        text += f"; not ruled out: {', '.join(map(named, self.rivals))}" if self.rivals else ""
        return text + (f"; {self.misfit:.1%} of the slope fits no family" if self.misfit else "")


FITTED_RESPONSE = stored_form(
    FittedResponse,
    "family gain misfit weights",
    parameters=by_name(QUANTITY),
    model=stored_form(ResponseModel, "fast slow lead period decay", poles=TUPLE, zeros=TUPLE),
    rivals=TUPLE,
)


@dataclass(frozen=True, eq=False, repr=False)
class InstrumentReport(Summarised):
    """The instrument as the record shows it. Frequencies are per unit of time, or of w where there is no
    time.

    Attributes
    ----------
    slips : Slips or None
        The outcome of the test for slips.
    trims : tuple of Trim
        The stretches that were left out.
    highpass : float or None
        The −3 dB frequency of the high-pass that was divided out.
    noise : Quantity or None
        The variance of all noise on the force.
    response : FittedResponse or None
        The family and the times of the response. It is None where no cusp was fitted.
    record : RecordInfo
        The constants, units and steps of the record, without its samples.
    """

    record: RecordInfo
    noise: Quantity | None
    response: FittedResponse | None

    @property
    def _step(self) -> float:
        return self.record.dt or self.record.dw

    @property
    def slips(self) -> Slips | None:
        return self.record.findings.slips

    @property
    def trims(self) -> tuple[Trim, ...]:
        return self.record.findings.trims

    @property
    def lines(self) -> tuple[Line, ...]:
        """The lines and bands, hum included."""
        return tuple(
            replace(line, frequency=line.frequency / self._step, width=line.width / self._step)
            for line in self.record.findings.lines
        )

    @property
    def noise_source(self) -> str | None:
        """Where noise with memory was measured, if there was any."""
        return self.record.findings.noise_source or None

    @property
    def highpass(self) -> float | None:
        return self.record.findings.highpass / self._step or None

    def to_dict(self) -> dict[str, Any]:
        names = ("slips", "trims", "lines", "noise", "noise_source", "highpass")
        keys = ("family", "parameters", "gain", "rivals", "misfit")
        response = self.response and {key: getattr(self.response, key) for key in keys}
        return dict(plain({name: getattr(self, name) for name in names} | {"response": response}))

    def _slips_row(self) -> str:
        if self.slips is None:
            return "not tested"
        verdict = "found" if self.slips.found else "none found"
        notes = ", with the sign reversed" if self.slips.reversed else ""
        notes += "; the test is overruled" if self.slips.overruled else ""
        chance = amount(self.slips.p_value, digits=2)
        return f"{verdict} (skew of {self.slips.sigmas:.1f}σ, p ≤ {chance}){notes}"

    def summary(self) -> Summary:
        rate = self.record.frequency_unit
        rows = [("slips", self._slips_row())]
        if self.noise is not None:
            white = "white" if self.record.findings.noise_measured else "taken as white"
            colour = f"with memory ({self.noise_source})" if self.noise_source else white
            rows.append(("noise", f"{colour}, of variance {self.noise}"))
        for line in self.lines:
            kind = "hum" if line.is_mains else "band" if line.width else "line"
            rows.append((kind, f"at {amount(line.frequency, rate, 4)}, of rms {amount(line.rms)}"))
        if self.highpass:
            rows.append(("high-pass", f"at {amount(self.highpass, rate, 4)}, divided out"))
        if self.trims:
            kinds = Counter(trim.kind for trim in self.trims)
            rows.append(("left out", ", ".join(f"{kind} ({count})" for kind, count in kinds.items())))
        if self.response is not None:
            rows.append(("response", self.response.describe()))
            rows += [(name.replace("_", " "), str(value)) for name, value in self.response.parameters.items()]
        return Summary("Instrument", rows)
