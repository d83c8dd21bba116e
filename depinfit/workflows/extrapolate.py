"""Results at several speeds, extrapolated to v = 0."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.jackknife import combine_independent
from depinfit.core.notes import emit
from depinfit.core.quantity import Quantity, derive
from depinfit.core.variogram import interpolate_rows
from depinfit.core.warning_table import Warn
from depinfit.estimators.merging import repeated_parts
from depinfit.results.analysis import Analysis
from depinfit.results.extrapolation import Extrapolation, Gains, speed_of
from depinfit.results.opening import open_saved
from depinfit.results.words import SYMBOLS

_LEVEL = 0.003
# The drift is not exactly linear. On Ornstein-Uhlenbeck disorder up to this share of it remains
# (`python -m synthetic.accuracy ou`).
_NONLINEAR_SHARE = 0.3


def _line_weights(speeds: Floats, errors: Floats) -> Floats:
    """Two rows of weights on the values: for the intercept, and for the change per unit of speed."""
    precision = errors.min() / errors if errors.min() > 0 else np.ones(len(errors))
    design = np.column_stack([np.ones(len(speeds)), speeds / speeds.max()]) * precision[:, None]
    return np.asarray(np.linalg.pinv(design) * precision / np.array([[1.0], [speeds.max()]]))


def _to_zero(results: Sequence[Analysis], name: str) -> tuple[Quantity | None, bool]:
    """One quantity at v = 0, and whether its values agree."""
    known: list[tuple[float, Quantity]] = [
        (speed_of(r, results[0].record), getattr(r, name)) for r in results if getattr(r, name)
    ]
    record = results[0].record
    unit = {"delta0": record.delta_unit, "slope": record.slope_unit, "tau": record.units.time}[name]
    known = [(v, quantity.to(unit)) for v, quantity in known]
    if len({v for v, _ in known}) < 2:
        return None, True
    speeds, values, errors, systematics = np.array([(v, q.value, q.error, q.systematic) for v, q in known]).T
    intercept, drift = _line_weights(speeds, errors)
    rows = combine_independent(intercept, [quantity.rows for _, quantity in known])
    # Systematic errors that grow with v cancel in the intercept, and the others stay.
    contributions = {
        "each speed": intercept @ systematics,
        "curvature in v": _NONLINEAR_SHARE * (rows[0] - values[0]),
    }
    # Agreement means one line, whose drift is no more than the systematic errors foresaw.
    totals = np.maximum(np.hypot(errors, systematics), 1e-9 * np.abs(values).max())
    foreseen = abs(drift @ values) <= 3 * np.linalg.norm(drift * totals)
    misfit = np.sum(((values - rows[0] - (drift @ values) * speeds) / totals) ** 2)
    straight = len(known) == 2 or special.chdtrc(len(known) - 2, misfit) > _LEVEL
    limit = Quantity.from_rows(rows, unit, contributions=contributions)
    origins = tuple(origin for _, quantity in known for origin in quantity.origins)
    return replace(limit, origins=origins), bool(foreseen and straight)


def _checked(given: Iterable[object]) -> tuple[Analysis, ...]:
    results = []
    for number, result in enumerate(map(open_saved, given), start=1):
        if not isinstance(result, Analysis):
            raise InputError(
                f"Result {number} is not an analysis. Give what analyze returned or saved, once for each "
                "speed."
            )
        if result.record.v is None or result.slope is None:
            lack = "its speed is unknown" if result.record.v is None else "it shows no cusp"
            raise InputError(
                f"Result {number} cannot be extrapolated: {lack}. Analyse it with v (--v), or leave it out."
            )
        results.append(result)
    for copy, original in repeated_parts([result.correlators for result in results]).items():
        raise InputError(
            f"Results {original + 1} and {copy + 1} are of the same data, which would count twice and shrink "
            "the errors. Leave one out."
        )
    speeds = [speed_of(result, results[0].record) for result in results]
    if len(results) < 2 or max(speeds) <= 1.1 * min(speeds):
        raise InputError(
            "Extrapolation needs results at two speeds or more, at least 10% apart. Add one at another speed."
        )
    if len({result.record.label("Δ") for result in results}) > 1:
        raise InputError("Some results hold Δ, and others Δ/m⁴. Give m2 (--m2) to all or to none.")
    return tuple(results[place] for place in np.argsort(speeds, kind="stable"))


def extrapolate(
    results: Iterable[Analysis | str | os.PathLike[str]] | Mapping[Any, Analysis],
) -> Extrapolation:
    """Extrapolate Δ(w), its slope and τ to zero speed. They all drift with the speed even when unfolded.

    .. math::

        x(v) = x(0) + x' v

    The records are taken to be independent. If they crossed the same disorder, the errors are too large.

    Parameters
    ----------
    results : iterable or mapping of Analysis
        Results at two or more known speeds that are at least 10% apart, or the files or folders that they
        were saved in. They are converted to the units of the slowest.

    Returns
    -------
    Extrapolation
        The values at v = 0, and whether the speeds agree.

    Examples
    --------
    >>> import depinfit as dpf
    >>> records = [dpf.simulate.folded_record(length=500, v=v, dt=0.01, seed=v) for v in (1, 2)]
    >>> limit = dpf.extrapolate(dpf.analyze(record) for record in records)
    >>> limit.speeds, limit.agree
    ([1, 2], True)
    """
    if isinstance(results, str) or not isinstance(results, Iterable):
        results = [results]
    runs = _checked(results.values() if isinstance(results, Mapping) else results)
    record = runs[0].record
    gains, speeds = (
        [Gains.between(run.record, record) for run in runs],
        [speed_of(run, record) for run in runs],
    )
    own = [
        (run.unfolding.w * gain.length, run.unfolding.delta_rows * gain.delta)
        for run, gain in zip(runs, gains, strict=True)
    ]
    w = own[0][0][own[0][0] <= min(lags[-1] for lags, _ in own)]
    curves = [interpolate_rows(lags, rows, w) for lags, rows in own]
    heights = np.array([Quantity.from_rows(rows[:, 0]).error for rows in curves])
    weights = _line_weights(np.array(speeds), heights)[0]
    fitted = {name: _to_zero(runs, name) for name in ("delta0", "slope", "tau")}
    delta0, slope, tau = (value for value, _ in fitted.values())
    rho = None
    if delta0 and slope:
        rho = derive(lambda height, fall: -height / fall, delta0, slope, unit=record.units.length)
    notes = [
        replace(note, message=f"At v = {v:.4g}: {note.message}")
        for v, result in zip(speeds, runs, strict=True)
        for note in result.warnings
    ]
    differing = [SYMBOLS[name] for name, (_, agree) in fitted.items() if not agree]
    if differing:
        message = (
            f"The speeds disagree on {', '.join(differing)}: the values differ by more than their errors, "
            "or lie on no line. The extrapolation is then unreliable. Leave out the fastest record, and "
            "check that nothing else changed."
        )
        notes.append(Warn.SPEEDS_DISAGREE.note(message))
    emit(notes)
    return Extrapolation(
        runs, w, combine_independent(weights, curves), delta0, slope, rho, tau, not differing, tuple(notes)
    )
