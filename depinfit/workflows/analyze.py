"""From a record, fronts or a source to its analysis, in one call."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeVar, Unpack

from depinfit.core.arguments import with_text
from depinfit.core.errors import InputError
from depinfit.core.inputs import inputs_of
from depinfit.core.notes import emit
from depinfit.core.option_schema import filled, takes
from depinfit.core.options import AllOptions, SourcesOptions
from depinfit.core.plain import changed
from depinfit.core.record import Record
from depinfit.loaders import load
from depinfit.results.analysis import Analysis
from depinfit.results.avalanches import Avalanches
from depinfit.results.fronts import Fronts
from depinfit.results.response import Response
from depinfit.results.undriven import UndrivenFront
from depinfit.workflows.fronts import analyze_fronts, as_fronts
from depinfit.workflows.steps import analyze_record, sound_avalanches

_Loaded = TypeVar("_Loaded", bound=Record | Fronts)


def as_record(source: object, given: Mapping[str, Any], executor: Executor | None) -> Record:
    if not isinstance(source, Record):
        return load(source, executor=executor, **filled(SourcesOptions, given))
    if loading := changed(SourcesOptions, given):
        raise InputError(
            f"This record is loaded already, so {', '.join(loading)} cannot be applied. Give that to "
            "load, or give analyze the source."
        )
    return source


def with_response(loaded: _Loaded, given: Mapping[str, Any]) -> _Loaded:
    """With the files of a given response among its inputs."""
    response = given.get("response")
    files = response.inputs if isinstance(response, Response) else inputs_of(response)
    return replace(loaded, inputs=(*loaded.inputs, *(replace(each, role="response") for each in files)))


def _analyze(
    source: object, given: Mapping[str, Any], with_events: bool, executor: Executor | None
) -> Analysis | UndrivenFront:
    given = with_text(given)
    loaded = as_fronts(source, given) or as_record(source, given, executor)
    return _analyze_loaded(loaded, given, with_events, executor)


def _analyze_loaded(
    loaded: Record | Fronts, given: Mapping[str, Any], with_events: bool, executor: Executor | None
) -> Analysis | UndrivenFront:
    loaded = with_response(loaded, given)
    if isinstance(loaded, Record):
        return analyze_record(loaded, given, with_events, executor)
    return analyze_fronts(loaded, given, with_events, executor)


@takes(AllOptions)
def analyze(
    record: object,
    *,
    avalanches: bool = False,
    executor: Executor | None = None,
    **options: Unpack[AllOptions],
) -> Any:
    r"""Condition, correlate and unfold a record, and check the result.

    .. math::

        \eta \dot u = m^2 (w - u) + F(u), \qquad \Delta(w - w') = \lim_{v \to 0} m^4 \langle [w - u(w)] \, [w'
        - u(w')] \rangle^c

    Each warning of the result is also raised as a `DepinfitWarning`.

    Parameters
    ----------
    record : Record, Fronts or source
        A source is anything that `load` takes, and is read with the options from `signal` to `skip_bad`.
    avalanches : bool, default False
        Find the events too: see the function of that name.
    executor : concurrent.futures.Executor, optional
        Where to run the work. By default it runs on local threads.
    {options}

    Returns
    -------
    Analysis or UndrivenFront
        The latter for fronts that have no steady drive.

    Examples
    --------
    >>> import depinfit as dpf
    >>> force = dpf.simulate.folded_record(length=500, tau=0.05).values()
    >>> result = dpf.analyze(force, signal="force", unit="mN", dt="5 ms", v="1 mm/s")
    >>> round(result.tau.value, 2), result.tau.unit
    (0.05, 's')
    """
    result = _analyze(record, options, avalanches, executor)
    emit(result.warnings)
    return result


def avalanches_of(result: Analysis | UndrivenFront) -> Avalanches:
    """The avalanches of an analysis, with its warnings before their own."""
    if isinstance(result, UndrivenFront):
        raise InputError(
            f"Avalanches need a steady drive, but {result.reason}. Use analyze for the roughness."
        )
    assert result.avalanches is not None, "the analysis must have been asked for them"
    return replace(result.avalanches, warnings=(*result.warnings, *result.avalanches.warnings))


@takes(AllOptions)
def avalanches(
    record: object, *, executor: Executor | None = None, **options: Unpack[AllOptions]
) -> Avalanches:
    r"""Find the events of a record, and compare their sizes S with the cusp of Δ.

    .. math::

        S_m = \frac{\langle S^2 \rangle}{2 \langle S \rangle} = \frac{|\Delta'(0^+)|}{m^4}

    Parameters
    ----------
    record : Record, Fronts or source
        Of any signal kind. Where the m² of a force is neither given nor seen in its stick phases, the sizes
        are force drops. Those of an acoustic signal are energies.
    executor : concurrent.futures.Executor, optional
        Where to run the work. By default it runs on local threads.
    {options}

    Returns
    -------
    Avalanches
        The table of events, their distributions, and both values of S_m.

    Examples
    --------
    >>> import depinfit as dpf
    >>> events = dpf.avalanches(dpf.simulate.folded_record(length=500, tau=0.01))
    >>> abs(events.s_m.value / events.s_m_from_cusp.value - 1) < 0.1
    True
    """
    given = with_text(options)
    source = as_fronts(record, given) or as_record(record, given, executor)
    if isinstance(source, Record) and source.signal == "acoustic":
        events = sound_avalanches(source, given, executor)
    else:
        events = avalanches_of(_analyze_loaded(source, given, True, executor))
    emit(events.warnings)
    return events
