"""Correlators → Unfolding: the choice of method, and the fits that it takes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Unpack

from depinfit.core.arguments import in_units
from depinfit.core.errors import InputError, require_choice, require_kind
from depinfit.core.notes import Note, emit
from depinfit.core.option_schema import filled, takes
from depinfit.core.options import UnfoldOptions
from depinfit.core.quantity import Quantity
from depinfit.core.response_families import OneTime, response_names
from depinfit.results.correlators import Correlators
from depinfit.results.unfolding import Unfolding
from depinfit.unfolders import forward
from depinfit.unfolders.assembly import assemble, without_cusp
from depinfit.unfolders.budget import varied_fits
from depinfit.unfolders.diagnostics import fallback_note
from depinfit.unfolders.guide import Guide, find_guide
from depinfit.unfolders.other_methods import boundary_layer, ode, ratio
from depinfit.unfolders.problem import Cusp, Problem

METHODS: Mapping[str, Callable[[Problem, Cusp], Cusp]] = MappingProxyType(
    {"forward": forward.fit, "ode": ode, "boundary_layer": boundary_layer, "ratio": ratio}
)


def _by_method(guide: Guide, method: str) -> Unfolding:
    cusp = guide.cusp if method == "forward" else METHODS[method](guide.problem, guide.cusp)
    return assemble(guide, method, cusp, varied_fits(guide, METHODS[method]))


def _checked_word(name: str, word: str, choices: Collection[str]) -> str:
    """It may be spelt as in a flag."""
    word = word.replace("-", "_") if isinstance(word, str) else word
    require_choice(name, word, choices)
    return word


def _unfold(correlators: Correlators, options: UnfoldOptions) -> tuple[Unfolding, Guide | list[Note]]:
    """The unfolding, with the guide that it came from."""
    method = _checked_word("method", options["method"], METHODS)
    if options["response"] is not None and method != "forward":
        raise InputError(
            f"The {method} method assumes an exponential response. Use method='forward', or give tau."
        )
    family = _checked_word("response_model", options["response_model"], ["auto", *response_names()])
    if family not in ("auto", OneTime.name) and (
        options["tau"] is not None or options["response"] is not None
    ):
        raise InputError(
            "response_model is a family to fit, but tau or response fixes the response. Give one."
        )
    guide = find_guide(correlators, {**options, "response_model": family})
    if isinstance(guide, list):
        return without_cusp(correlators, method, guide), guide
    obstacle = guide.obstacle(method)
    unfolding = _by_method(guide, "forward" if obstacle else method)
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
    require_kind("unfold", correlators, Correlators, "the Correlators that correlate returns, or use analyze")
    unfolding = unfold_quietly(correlators, options)
    emit(unfolding.warnings)
    return unfolding


def unfold_quietly(correlators: Correlators, options: UnfoldOptions) -> Unfolding:
    """As `unfold`, but raising no warning."""
    return _unfold(correlators, _as_numbers(options, correlators))[0]


def unfold_and_compare(
    correlators: Correlators, options: UnfoldOptions
) -> tuple[Unfolding, dict[str, Quantity | None]]:
    """As `unfold`, but raising no warning; and each method's estimate of τ, or None where it has none."""
    options = _as_numbers(options, correlators)
    unfolding, guide = _unfold(correlators, options)
    taus: dict[str, Quantity | None] = dict.fromkeys(METHODS)
    estimated = options["tau"] is None and options["response"] is None
    if not estimated:
        guide = find_guide(
            correlators, {**options, "tau": None, "response": None, "response_model": OneTime.name}
        )
    for name in METHODS:
        if estimated and name == unfolding.method:
            taus[name] = unfolding.tau
        elif isinstance(guide, Guide) and not guide.obstacle(name):
            taus[name] = _by_method(guide, name).tau
    return unfolding, taus
