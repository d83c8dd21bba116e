"""Correlators → Unfolding: the choice of method, and the fits that it takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Unpack

from depinfit.core.arguments import in_units
from depinfit.core.errors import InputError, require_choice
from depinfit.core.notes import Note, emit
from depinfit.core.option_schema import filled, options_of, takes
from depinfit.core.options import UnfoldOptions
from depinfit.core.quantity import Quantity
from depinfit.results.correlators import Correlators
from depinfit.results.unfolding import Unfolding
from depinfit.unfolders import boundary_layer, forward, ode, ratio
from depinfit.unfolders.assembly import assemble, without_cusp
from depinfit.unfolders.budget import variations
from depinfit.unfolders.choice import Choice, choose_response
from depinfit.unfolders.diagnostics import (
    fallback_note,
    is_unresolved,
    no_cusp_note,
    no_slips_note,
)
from depinfit.unfolders.options import pose
from depinfit.unfolders.problem import Cusp, Problem

METHODS: Mapping[str, Callable[[Problem, Cusp], Cusp]] = MappingProxyType(
    {"forward": forward.fit, "ode": ode.fit, "boundary_layer": boundary_layer.fit, "ratio": ratio.fit}
)
_SHORTEST_DECAY = 3.0


@dataclass(frozen=True, eq=False)
class _Guide:
    """The forward fit, from which every method takes its range, and the `choice` of response."""

    problem: Problem
    cusp: Cusp
    choice: Choice

    def obstacle(self, method: str) -> str | None:
        """What a method needs that the record lacks."""
        if method == "forward":
            return None
        if self.cusp.response:
            return "a response that is one exponential"
        if is_unresolved(self.cusp) if self.problem.rounding is None else self.problem.rounding < 1:
            return "a boundary layer that is resolved"
        return "a boundary layer that stands apart from the decay of Δ" if self.cusp.runaway else None


def _lacks_flank(correlators: Correlators, cusp: Cusp) -> bool:
    scales = correlators.profile.scales
    # A curve that is steepest far from 0 has a wide layer. If the fit found none, it found no flank either.
    no_layer = is_unresolved(cusp) and scales.steepest > 8 * scales.start
    too_smooth = cusp.runaway and (no_layer or cusp.rounding[0] > 0.8 * scales.steepest)
    return too_smooth or not cusp.slope[0] > 0 or not correlators.variance.value > cusp.noise[0]


def _guide(correlators: Correlators, options: UnfoldOptions) -> _Guide | list[Note]:
    """The guide, or what was seen in place of a cusp."""
    problem, scales, findings = (
        pose(correlators, options),
        correlators.profile.scales,
        correlators.record.findings,
    )
    is_white = scales.flat and not findings.had_trend
    notes = (
        [no_slips_note(findings.slips)] if findings.slips and findings.lacks_slips and not is_white else []
    )
    if scales.flat or (scales.decay or math.inf) < _SHORTEST_DECAY:
        return [*notes, no_cusp_note("The signal is uncorrelated beyond a sample or two, like white noise.")]
    cusp, choice = forward.fit(problem), Choice()
    later, past = forward.past_correlated_noise(problem, cusp)
    # Noise that could not be measured fills the rounding just as a second, faster time would.
    is_noise = later is not problem and not (findings.noise_measured or findings.ringing or correlators.tail)
    if problem.rounding is None and not notes and not (is_noise and options["response_model"] == "auto"):
        choice = choose_response(problem, cusp, correlators, options["response_model"])
    if choice.fit is not None and choice.fitter is not None:
        problem, cusp = choice.posed(problem, choice.fit), choice.fitter.cusp(choice.fit)
    elif not choice.gradual:
        problem, cusp = later, past
    if _lacks_flank(correlators, cusp):
        notes.append(no_cusp_note("Δ_v is smooth at 0, with no straight flank beside it."))
    return notes or _Guide(problem, cusp, choice)


def _by_method(correlators: Correlators, method: str, guide: _Guide) -> Unfolding:
    fit, is_forward, varied = METHODS[method], method == "forward", {}
    for source, problems in variations(guide.problem, guide.choice, correlators, of_model=is_forward).items():
        fits = [(other, fit(other, guide.cusp)) for other in problems]
        varied[source] = [(other, cusp) for other, cusp in fits if cusp.runaway or not guide.cusp.runaway]
    cusp = guide.cusp if is_forward else fit(guide.problem, guide.cusp)
    return assemble(correlators, method, guide.problem, guide.cusp, guide.choice, cusp, varied)


def _unfold(correlators: Correlators, options: UnfoldOptions) -> tuple[Unfolding, _Guide | list[Note]]:
    """The unfolding, with the guide that it came from."""
    method = options["method"].replace("-", "_") if isinstance(options["method"], str) else options["method"]
    require_choice("method", method, METHODS)
    if options["response"] is not None and method != "forward":
        raise InputError(
            f"The {method} method assumes an exponential response. Use method='forward', or give tau."
        )
    family = options["response_model"]
    family = family.replace("-", "_") if isinstance(family, str) else family
    require_choice("response_model", family, options_of(UnfoldOptions)["response_model"].words.values())
    if family not in ("auto", "one_time") and (options["tau"] is not None or options["response"] is not None):
        raise InputError(
            "response_model is a family to fit, but tau or response fixes the response. Give one."
        )
    guide = _guide(correlators, {**options, "response_model": family})
    if isinstance(guide, list):
        return without_cusp(correlators, method, guide), guide
    obstacle = guide.obstacle(method)
    unfolding = _by_method(correlators, "forward" if obstacle else method, guide)
    if obstacle:
        unfolding = replace(unfolding, warnings=(*unfolding.warnings, fallback_note(method, obstacle)))
    return unfolding, guide


def _as_numbers(options: UnfoldOptions, correlators: Correlators) -> UnfoldOptions:
    info = correlators.record
    return in_units(filled(UnfoldOptions, options), info.units, force=info.force_unit)


@takes(UnfoldOptions)
def unfold(correlators: Correlators, **options: Unpack[UnfoldOptions]) -> Unfolding:
    r"""Undo the rounding of the cusp by a finite speed, which gives Δ(w) and the response time τ.

    .. math::

        \Delta_v(w) = \iint dt \, dt' \, \Delta(w - v t + v t') \, R(t) \, R(t'), \qquad \tau = \int dt \, t
        \, R(t)

    Parameters
    ----------
    correlators : Correlators
        Δ_v, from `correlate`, `merge` or `correlate_all`.
    {options}

    Returns
    -------
    Unfolding
        Δ, its height and slope, and τ, without the cross-checks of `analyze`.

    Examples
    --------
    >>> import depinfit as dpf
    >>> correlators = dpf.correlate(dpf.simulate.folded_record(length=500, tau=0.05))
    >>> round(dpf.unfold(correlators).tau.value, 2)
    0.05
    """
    unfolding, _ = _unfold(correlators, _as_numbers(filled(UnfoldOptions, options), correlators))
    emit(unfolding.warnings)
    return unfolding


def unfold_and_compare(
    correlators: Correlators, options: UnfoldOptions
) -> tuple[Unfolding, dict[str, Quantity | None]]:
    """As `unfold`, but raising no warning; and each method's estimate of τ, or None where it has none."""
    options = _as_numbers(options, correlators)
    unfolding, guide = _unfold(correlators, options)
    taus: dict[str, Quantity | None] = dict.fromkeys(METHODS)
    estimated = options["tau"] is None and options["response"] is None
    if not estimated:
        guide = _guide(correlators, {**options, "tau": None, "response": None, "response_model": "one_time"})
    for name in METHODS:
        if estimated and name == unfolding.method:
            taus[name] = unfolding.tau
        elif isinstance(guide, _Guide) and not guide.obstacle(name):
            taus[name] = _by_method(correlators, name, guide).tau
    return unfolding, taus
