"""From a record to its analysis, in one call."""

from __future__ import annotations

from concurrent.futures import Executor

from depinfit.analysis import Analysis
from depinfit.core.notes import emit, silenced
from depinfit.core.plain import plain
from depinfit.core.quantity import Quantity, derive
from depinfit.core.record import Record
from depinfit.estimators.correlators import correlate
from depinfit.unfolders.diagnostics import disagreement_notes
from depinfit.unfolders.response import ResponseLike, response_samples
from depinfit.unfolders.unfold import tau_by_method, unfold
from depinfit.unfolders.unfolding import Unfolding


def _avalanche_scale(unfolding: Unfolding) -> Quantity | str:
    """S_m = |Δ′(0⁺)|/m⁴, or why it cannot be had."""
    info = unfolding.correlators.record
    if unfolding.slope is None:
        return unfolding.missing["slope"]
    m2 = info.stiffness if info.in_force_units else 1.0
    if m2 is None:
        return "needs m2 and v"
    return derive(lambda slope: -slope / m2**2, unfolding.slope, unit=info.units.length)


def analyze(
    record: Record,
    *,
    method: str = "forward",
    tau: float | None = None,
    response: ResponseLike | None = None,
    fit_range: tuple[float, float] | None = None,
    noise: float | None = None,
    max_w: float | None = None,
    executor: Executor | None = None,
) -> Analysis:
    """Correlate and unfold a record, and check the result.

    The options are those of `correlate` and `unfold`. Each warning of the result is also raised as a
    `DepinfitWarning`.
    """
    settings: dict[str, object] = {
        "method": method,
        "tau": tau,
        "fit_range": fit_range,
        "noise": noise,
        "max_w": max_w,
    }
    settings["response"] = None if response is None else response_samples(response)
    correlators = correlate(record, max_w=max_w, executor=executor)
    with silenced():
        unfolding = unfold(
            correlators, method=method, tau=tau, response=response, fit_range=fit_range, noise=noise
        )
    taus = tau_by_method(correlators, fit_range=fit_range, noise=noise)
    s_m = _avalanche_scale(unfolding)
    notes = (*unfolding.warnings, *disagreement_notes(unfolding.tau, taus))
    emit(notes)
    return Analysis(
        unfolding=unfolding,
        tau_by_method=taus,
        s_m=None if isinstance(s_m, str) else s_m,
        missing={
            **correlators.missing,
            **unfolding.missing,
            **({"s_m": s_m} if isinstance(s_m, str) else {}),
        },
        warnings=notes,
        settings=plain({name: value for name, value in settings.items() if value is not None}),
    )
