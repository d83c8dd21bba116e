"""The result for a front that has a roughness, but no Δ(w)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from depinfit.core.inputs import Input
from depinfit.core.notes import Note, Step
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summary, step_rows
from depinfit.output.drawing import side_by_side
from depinfit.output.page import Section
from depinfit.results.analysis import QUANTITY_NAMES
from depinfit.results.classes.universality import Universality, universality_of
from depinfit.results.complete import Repeatable
from depinfit.results.overview import OVERVIEW, FrontsOverview
from depinfit.results.report import sections
from depinfit.results.report.paper import CITATION, SOFTWARE, roughness_methods
from depinfit.results.roughness import ROUGHNESS, Roughness
from depinfit.results.storage.forms import INPUTS, NOTES, STEPS, stored_form
from depinfit.results.verdict.description import filmed
from depinfit.results.verdict.judgement import Verdict, judge

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure

_ABSENT_PARTS = ("record", "instrument", "method", "fit_range", "curves", "curve_units", "shape_test")
_IF_AT_DEPINNING = "That holds only at depinning: a front that creeps or slides has other exponents."


@dataclass(frozen=True, eq=False, repr=False)
class UndrivenFront(Repeatable):
    """The roughness of a front without a steady drive, which has no Δ.

    It has the other quantities of an `Analysis`, so that a script can read both alike. They are None.

    Attributes
    ----------
    zeta : Quantity or None
        The roughness exponent.
    correlation_length : Quantity or None
        The length along the front at which its roughness levels off.
    roughness : Roughness
        The structure factor and its fit.
    universality : Universality
        The classes that ζ allows, if the front is at depinning.
    reason : str
        Why there is no Δ.
    fronts : FrontsOverview
        What was filmed.
    steps : tuple of Step
        What was done to the film.
    settings : mapping
        The arguments that gave this result.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    inputs : tuple
        The files that it came from, which it refuses to overwrite.
    """

    fronts: FrontsOverview
    roughness: Roughness
    reason: str
    steps: tuple[Step, ...]
    warnings: tuple[Note, ...]
    settings: Mapping[str, Mapping[str, Any]]
    inputs: tuple[Input, ...] = ()

    delta0 = slope = rho = tau = tau_tilde = shape_ratio = two_loop = f_c = s_m = m2_from_stick = None
    delta = delta_v = avalanches = None

    @property
    def compatible_shapes(self) -> list[str]:
        return []

    @property
    def universality(self) -> Universality:
        return universality_of(None, self.warnings, roughness=self.roughness)

    @property
    def zeta(self) -> Quantity | None:
        return self.roughness.zeta

    @property
    def correlation_length(self) -> Quantity | None:
        return self.roughness.correlation_length

    @property
    def missing(self) -> dict[str, str]:
        return {**dict.fromkeys(QUANTITY_NAMES, self.reason), **self.roughness.missing}

    def quantities(self) -> dict[str, Quantity | None]:
        """Every scalar, by its name in `to_dict` and in the result file."""
        of_front = {"zeta": self.zeta, "correlation_length": self.correlation_length}
        return {**dict.fromkeys(QUANTITY_NAMES), **of_front}

    def all_settings(self) -> dict[str, Any]:
        """The arguments of `load_fronts` and of `analyze` that gave this result."""
        return {section: dict(options) for section, options in self.settings.items()}

    def to_xarray(self) -> xr.Dataset:
        """The structure factor."""
        return self.roughness.to_xarray()

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, under the keys of an `Analysis`."""
        contents: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            **dict.fromkeys(_ABSENT_PARTS),
            **self.quantities(),
            "budget": dict(self.budget),
            "tau_by_method": {},
            "relations": {},
            "compatible_shapes": [],
            "universality": self.universality,
            "fronts": self.fronts,
            "roughness": self.roughness,
            "missing": self.missing,
            "steps": self.steps,
            "settings": self.all_settings(),
            "warnings": self.warnings,
        }
        return dict(plain(contents))

    @property
    def verdict(self) -> Verdict:
        """Whether ζ can be quoted, and why there is no Δ."""
        measured = f"It comes from {filmed(self.fronts)}."
        named = self.universality.verdict()
        return judge(
            measured,
            self.quantities(),
            self.missing,
            self.warnings,
            None,
            front_notes=self.roughness.warnings,
            universality=named and f"{named} {_IF_AT_DEPINNING}",
        )

    def summary(self) -> Summary:
        rows = [("fronts", self.fronts.description), *self.roughness.summary().rows]
        return Summary("Front", rows, self.warnings, self.verdict.sentences(), step_rows(self.steps))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the structure factor with its fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        return self.roughness.plot(ax)

    def figure(self) -> Figure:
        """Where the front waited, beside its structure factor."""
        return side_by_side(self.fronts.plot, self.roughness.plot)

    def _sections(self) -> Iterator[Section]:
        yield replace(sections.front_section(self.fronts, self.roughness), rows=())
        yield from sections.class_sections(self.universality)
        yield from sections.budget_sections(self.budget)
        yield from self._closing_sections()
        yield sections.steps_section(self.steps)
        yield sections.settings_section(self.all_settings())

    def _method_sentences(self) -> list[str]:
        return [
            f"We analysed {filmed(self.fronts)} with {SOFTWARE}.",
            *roughness_methods(self.roughness),
            f"The force correlator of {CITATION} was not measured, as {self.reason}.",
            *self.universality._methods(),
        ]

    def _record_for_labels(self) -> None:
        return None

    def _sources(self) -> tuple[Input, ...]:
        return self.inputs

    def _stored(self) -> tuple[str, Any]:
        return "undriven_front", UNDRIVEN_FRONT.write(self)


UNDRIVEN_FRONT = stored_form(
    UndrivenFront,
    "reason settings",
    fronts=OVERVIEW,
    roughness=ROUGHNESS,
    steps=STEPS,
    warnings=NOTES,
    inputs=INPUTS,
)
