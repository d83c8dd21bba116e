"""A model against a few falls of Δ: its best parameters, their replicates, and its misfit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np
from scipy import special

from depinfit.core.arrays import Floats, Ints
from depinfit.core.errors import InputError
from depinfit.core.jackknife import jackknife_error
from depinfit.core.numbers import listed
from depinfit.core.quantity import Quantity
from depinfit.results.fitting import falls
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.search import GIVE_STARTS, best_values, free_names, set_values

# Derivatives are good to about 1e-9, so directions that agree to this are the same.
_DEGENERATE = 1e-6
# With fewer blocks for each fall, their weights bias a fit by more than they sharpen it.
_BLOCKS_A_FALL = 4


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit at the lags `nodes`. `offsets` are the parameters that only move a level without meaning."""

    params: lmfit.Parameters
    nodes: Ints
    quantities: dict[str, Quantity]
    offsets: list[str]
    at_bounds: list[str]
    residuals: Floats
    square: float
    pvalue: float
    n_blocks: float
    n_evaluations: int


def lags_in(curve: DeltaCurve, fit_range: Any) -> tuple[float, float]:
    if fit_range is None:
        if curve.last < 2 * curve.first:
            raise InputError(
                "The record is so short, or the drive so fast, that no range of lags is safe to fit. Record "
                "for longer or drive more slowly, or choose the lags with fit_range."
            )
        return curve.first, curve.last
    if not isinstance(fit_range, Sequence | np.ndarray) or isinstance(fit_range, str) or len(fit_range) != 2:
        raise InputError(f"fit_range must be the first and the last w, as in (0.2, 3), not {fit_range!r}.")
    first, last = (
        usual if end is None else float(curve.lags("fit_range", end)[0])
        for end, usual in zip(fit_range, (curve.first, curve.last), strict=True)
    )
    if first >= last:
        raise InputError(f"fit_range runs from {first:g} to {last:g}. Give the smaller lag first.")
    return first, last


def _nodes(curve: DeltaCurve, span: tuple[float, float], n_free: int, n_blocks: float) -> Ints:
    count = min(max(falls.usual_count(n_blocks), n_free + 2), n_free + falls.most_freedom(n_blocks))
    count = max(count + (not curve.levels_off and count <= n_free + 1), 2)
    # A curve that was divided by its height is exactly 1 at w = 0, which is no measurement.
    first = max(span[0], curve.w[np.argmax(jackknife_error(curve.rows) > 1e-12 * np.abs(curve.rows).max())])
    nodes = falls.nodes_between(curve.w, first, span[1], count)
    if len(nodes) < max(n_free + (not curve.levels_off), 2):
        raise InputError(
            f"The range holds {len(nodes)} lags, too few for {n_free} parameters. Widen fit_range."
        )
    return nodes


def _slopes(function: Callable[[Floats], Floats], values: Floats, bounds: Floats, size: float) -> Floats:
    """The derivatives of a `function` of that `size`, as columns. A value near 0 does not tell its scale."""
    columns = np.zeros((len(function(values)), len(values)))
    for index, unit in enumerate(np.eye(len(values))):
        for step in 1e-5 * (abs(values[index]) or 1e-20) * 100.0 ** np.arange(20):
            low, high = (np.clip(values + sign * step * unit, *bounds) for sign in (-1, 1))
            change = function(high) - function(low)
            if not np.all(np.isfinite(change)):
                break
            columns[:, index] = change / (high - low)[index]
            if np.abs(change).max() > 1e-7 * size:
                break
    return columns


def _require_fixed(slopes: Floats, names: Sequence[str], *, levels_off: bool) -> None:
    if not names:
        return
    _, sizes, directions = np.linalg.svd(slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300))
    if (loose := directions[sizes < _DEGENERATE]).size:
        which = listed([name for name, part in zip(names, np.abs(loose).max(0), strict=True) if part > 0.01])
        why = "" if levels_off else " Δ does not level off here, so only its falls are known."
        raise InputError(
            f"The curve does not fix {which}: other values give the same fit.{why} Hold a parameter fixed, "
            f"or take it out of the model. If the fit has only gone astray: {GIVE_STARTS}"
        )


def _by_width(w: Floats, rows: Floats) -> Floats:
    """Weights for too few blocks to give their own. The variance of a fall grows about as its width does."""
    widths = np.append(np.diff(w), w[-1] - w[0])[: rows.shape[1]]
    return np.asarray(np.diag((widths / widths.sum()) ** -0.5) / np.linalg.norm(jackknife_error(rows)))


def _response(weigh: Floats, slopes: Floats) -> Floats:
    """How each parameter of the fit moves with each datum."""
    norms = np.linalg.norm(weigh @ slopes, axis=0)
    return np.asarray(np.linalg.pinv(weigh @ slopes / norms) @ weigh / norms[:, None])


def _reweighed(rows: Floats, doubts: Floats, slopes: Floats, residuals: Floats, widening: float) -> Floats:
    """How the parameters move when each block is left out of the weights as well as of the curve.

    A large slip raises both Δ and its scatter, so weights from the same blocks favour a low curve: by half
    an error over 2,000 correlation lengths. These moves tell that bias, and the noise that the weights add.
    """
    moves = [
        _response(falls.whitening(np.delete(rows, block, axis=0), doubts), slopes) @ (residuals + change)
        for block, change in enumerate((rows[1:] - rows[1:].mean(axis=0)) / widening, start=1)
    ]
    return np.asarray(moves - _response(falls.whitening(rows, doubts), slopes) @ residuals)


def solve(
    curve: DeltaCurve,
    span: tuple[float, float],
    evaluate: Callable[[lmfit.Parameters, Floats], Floats],
    start: lmfit.Parameters,
    unset: Sequence[str],
) -> Solution:
    """`evaluate` gives the model at some lags. The parameters that are `unset` have no start yet."""
    params, names, calls = start.copy(), free_names(start), itertools.count()
    bounds = np.array([[params[name].min, params[name].max] for name in names]).reshape(-1, 2).T
    n_blocks = falls.effective_blocks(curve.scatter(np.diff(curve.at(np.array(span)))))
    nodes = _nodes(curve, span, len(names), n_blocks)
    w, all_rows = curve.w[nodes], falls.falls_and_level(curve.rows[:, nodes])
    height = float(np.ptp(curve.rows[0, : nodes[-1] + 1]))
    length = min(curve.length, float(w[-1]))
    scales = (height, length, height / length, 1 / length, 1.0, -height / length)

    def model(values: Floats) -> Floats:
        next(calls)
        return falls.falls_and_level(evaluate(set_values(params, values), w))

    size, offsets = len(w), []
    if not curve.levels_off:
        # The level is arbitrary, so it is fitted only by a parameter that moves nothing else.
        probe = [1 / length if name in unset else start[name].value for name in names]
        columns = np.abs(_slopes(model, np.clip(probe, *bounds), bounds, height)).T
        moved = zip(names, columns, strict=True)
        offsets = [name for name, column in moved if column[:-1].max() < _DEGENERATE * column[-1]]
        size -= not offsets
    rows, doubts = all_rows[:, :size], curve.level_doubt * np.eye(len(w))[-1:, :size]
    own_weights = n_blocks >= _BLOCKS_A_FALL * size
    weigh = falls.whitening(rows, doubts) if own_weights else _by_width(w, rows)
    values = best_values(lambda trial: weigh @ (model(trial)[:size] - rows[0]), params, unset, scales)
    slopes = _slopes(model, values, bounds, height)[:size]
    _require_fixed(slopes, names, levels_off=curve.levels_off)
    weights, residuals = _response(weigh, slopes), rows[0] - model(values)[:size]
    changes = (rows - rows[0]) @ weights.T
    is_held = np.abs(values - bounds).min(axis=0) < 0.01 * jackknife_error(changes)
    if own_weights and not is_held.any():
        changes[1:] = _reweighed(rows, doubts, slopes, residuals, curve.widening)
        values = np.clip(values - (len(rows) - 2) * changes[1:].mean(axis=0), *bounds)
    # Student's t makes one error cover 68%, however few the blocks.
    changes *= special.stdtrit(n_blocks - 1, float(special.ndtr(1.0)))

    def quantity(index: int) -> Quantity:
        return curve.quantity(
            values[index] + changes[:, index],
            "",
            lambda shift: falls.falls_and_level(shift[nodes])[:size] @ weights[index],
        )

    quantities = {name: quantity(index) for index, name in enumerate(names)}
    at_bounds = [name for name, held in zip(names, is_held, strict=True) if held]
    # A parameter that is held by its bound takes up none of the misfit.
    square, pvalue = falls.misfit(residuals, slopes[:, ~is_held], curve.scatter(rows), doubts)
    return Solution(
        set_values(params, values),
        nodes,
        quantities,
        offsets,
        at_bounds,
        weigh @ residuals,
        square,
        pvalue,
        n_blocks,
        next(calls),
    )
