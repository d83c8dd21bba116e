"""Correlators → Unfolding: the choice of method, and the fits that it takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Unpack

from depinfit.core.errors import InputError, require_choice
from depinfit.core.notes import emit
from depinfit.core.option import filled, takes
from depinfit.core.options import UnfoldOptions
from depinfit.core.quantity import Quantity
from depinfit.results.correlators import Correlators
from depinfit.results.unfolding import Unfolding
from depinfit.unfolders import boundary_layer, forward, ode, ratio
from depinfit.unfolders.assembly import assemble, without_cusp
from depinfit.unfolders.budget import variations
from depinfit.unfolders.diagnostics import (
    fallback_note,
    is_unresolved,
)
from depinfit.unfolders.posing import pose
from depinfit.unfolders.problem import Cusp, Problem

METHODS: Mapping[str, Callable[[Problem, Cusp], Cusp]] = MappingProxyType(
    {"forward": forward.fit, "ode": ode.fit, "boundary_layer": boundary_layer.fit, "ratio": ratio.fit}
)
_SHORTEST_DECAY = 3.0


def _guide(correlators: Correlators, problem: Problem) -> tuple[Problem, Cusp | str]:
    """The forward fit, from which every method takes its range, or what was seen in place of a cusp."""
    scales = correlators.profile.scales
    if scales.flat or (scales.decay or math.inf) < _SHORTEST_DECAY:
        return problem, "The signal is uncorrelated beyond a sample or two, like white noise."
    problem, guide = forward.past_correlated_noise(problem)
    # A curve that is steepest far from 0 has a wide layer. If the fit found none, it found no flank either.
    no_layer = is_unresolved(guide) and scales.steepest > 8 * scales.start
    too_smooth = guide.runaway and (no_layer or guide.rounding[0] > 0.8 * scales.steepest)
    if too_smooth or not guide.slope[0] > 0 or not correlators.variance.value > guide.noise[0]:
        return problem, "Δ_v is smooth at 0, with no straight flank beside it."
    return problem, guide


def _obstacle(method: str, problem: Problem, guide: Cusp) -> str | None:
    """Why a method cannot be used. All but the forward fit need a layer that is resolved and stands apart."""
    if method == "forward":
        return None
    if is_unresolved(guide) if problem.rounding is None else problem.rounding < 1:
        return "a boundary layer that is resolved"
    return "a boundary layer that stands apart from the decay of Δ" if guide.runaway else None


def _by_method(correlators: Correlators, method: str, problem: Problem, guide: Cusp) -> Unfolding:
    fit = METHODS[method]
    varied = {}
    for source, problems in variations(problem, of_model=method == "forward").items():
        fits = [(other, fit(other, guide)) for other in problems]
        varied[source] = [(other, cusp) for other, cusp in fits if cusp.runaway or not guide.runaway]
    return assemble(
        correlators, method, problem, guide, guide if method == "forward" else fit(problem, guide), varied
    )


def _unfold(correlators: Correlators, options: UnfoldOptions) -> tuple[Unfolding, Problem, Cusp | str]:
    """The unfolding, with the problem and the guide that it came from."""
    method = options["method"].replace("-", "_") if isinstance(options["method"], str) else options["method"]
    require_choice("method", method, METHODS)
    if options["response"] is not None and method != "forward":
        raise InputError(
            f"The {method} method assumes an exponential response. Use method='forward', or give tau."
        )
    problem, guide = _guide(correlators, pose(correlators, options))
    if isinstance(guide, str):
        return without_cusp(correlators, method, guide), problem, guide
    obstacle = _obstacle(method, problem, guide)
    unfolding = _by_method(correlators, "forward" if obstacle else method, problem, guide)
    if obstacle:
        unfolding = replace(unfolding, warnings=(*unfolding.warnings, fallback_note(method, obstacle)))
    return unfolding, problem, guide


@takes(UnfoldOptions)
def unfold(correlators: Correlators, **options: Unpack[UnfoldOptions]) -> Unfolding:
    """Undo the rounding Δ_v(w) = ∫∫ dt dt′ Δ(w − vt + vt′) R(t) R(t′).

    Parameters
    ----------
    correlators
        Δ_v, from `correlate`.
    {options}
    """
    unfolding, _, _ = _unfold(correlators, filled(UnfoldOptions, options))
    emit(unfolding.warnings)
    return unfolding


def unfold_and_compare(
    correlators: Correlators, options: UnfoldOptions
) -> tuple[Unfolding, dict[str, Quantity | None]]:
    """As `unfold`, but raising no warning; and each method's estimate of τ, or None where it has none."""
    unfolding, problem, guide = _unfold(correlators, options)
    taus: dict[str, Quantity | None] = dict.fromkeys(METHODS)
    estimated = options["tau"] is None and options["response"] is None
    if not estimated:
        problem, guide = _guide(correlators, pose(correlators, {**options, "tau": None, "response": None}))
    for name in METHODS:
        if estimated and name == unfolding.method:
            taus[name] = unfolding.tau
        elif not isinstance(guide, str) and not _obstacle(name, problem, guide):
            taus[name] = _by_method(correlators, name, problem, guide).tau
    return unfolding, taus
