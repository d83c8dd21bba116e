"""The parameters of a user's model: where they start, and where they fit best, in whatever units."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import lmfit
import numpy as np
from scipy import optimize

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.numbers import listed

GIVE_STARTS = 'Give starting values and bounds, as in params={"length": {"value": 2.0, "min": 0}}.'
# All combinations of the trial values of four parameters, and a sample of those of more.
_MOST_TRIALS, _POLISHED = 1500, 6


def as_model(model: Any) -> lmfit.Model:
    if isinstance(model, lmfit.Model):
        return model
    if not callable(model):
        raise InputError(f"The model must be a function f(w, ...) or an lmfit.Model, not {model!r}.")
    try:
        return lmfit.Model(model)
    except (AttributeError, IndexError, ValueError) as error:
        raise InputError(
            f"The model's parameters cannot be read ({error}). Write it as a function of w and of each "
            "parameter by name, as in def f(w, height, length)."
        ) from error


def parameters_of(model: lmfit.Model, given: Any) -> tuple[lmfit.Parameters, list[str]]:
    """The model's parameters with what was `given`, and the names of those whose start is left to us."""
    params = model.make_params()
    if isinstance(given, lmfit.Parameters):
        chosen = {name for name, one in given.items() if math.isfinite(one.value)}
        extra = [one for name, one in params.items() if name not in given]
        params = given.copy()
        params.add_many(*extra)
    elif given is None or isinstance(given, Mapping):
        settings = {
            name: one if isinstance(one, Mapping) else {"value": one} for name, one in (given or {}).items()
        }
        if unknown := [repr(name) for name in settings if name not in params]:
            raise InputError(f"The model has no parameter {listed(unknown, 'or')}. It has {list(params)}.")
        for name, setting in settings.items():
            try:
                params[name].set(**{key: float(x) if key == "value" else x for key, x in setting.items()})
            except (TypeError, ValueError) as error:
                raise InputError(f"params[{name!r}] cannot be used ({error}). {GIVE_STARTS}") from error
        chosen = {name for name, setting in settings.items() if "value" in setting}
    else:
        raise InputError(f"params must be lmfit.Parameters or a dict, not {given!r}. {GIVE_STARTS}")
    for name, one in params.items():
        if not (one.vary or one.expr or math.isfinite(one.value)):
            raise InputError(f"{name} is held fixed, but has no value. Give it one in params.")
    return params, [name for name in free_names(params) if name not in chosen]


def free_names(params: lmfit.Parameters) -> list[str]:
    return [name for name, one in params.items() if one.vary and not one.expr]


def set_values(params: lmfit.Parameters, values: Floats) -> lmfit.Parameters:
    """`params` itself, with these values of the free ones."""
    for name, value in zip(free_names(params), values, strict=True):
        params[name].value = float(value)
    params.update_constraints()
    return params


def _trials(one: lmfit.Parameter, scales: Sequence[float]) -> list[float]:
    middle = one.min / 2 + one.max / 2
    trials = [x for x in dict.fromkeys([one.value, *scales, middle]) if one.min < x < one.max]
    return trials or [2 * one.min if one.min > 0 else 2 * one.max - scales[0]]


def _polished(residuals: Callable[[Floats], Floats], start: Floats, bounds: Floats) -> tuple[float, Floats]:
    """Each parameter is counted in units of its start, since the optimiser's steps are of order one."""
    size = np.where(start != 0, np.abs(start), 1.0)
    low, high = bounds / size

    def scaled(x: Floats) -> Floats:
        return residuals(x * size)

    try:
        found = optimize.least_squares(scaled, start / size, bounds=(low, high), x_scale="jac", xtol=1e-12)
    except (ValueError, np.linalg.LinAlgError):  # The model is not finite beside a point of the path.
        return math.inf, start
    return found.cost if found.success else math.inf, found.x * size


def best_values(
    residuals: Callable[[Floats], Floats],
    params: lmfit.Parameters,
    unset: Sequence[str],
    scales: Sequence[float],
) -> Floats:
    """The free parameters at the least squares. Each that is `unset` is tried at each of the `scales`."""
    free = [params[name] for name in free_names(params)]
    trials = [_trials(one, scales) if one.name in unset else [one.value] for one in free]
    if math.prod(map(len, trials)) <= _MOST_TRIALS:
        starts = np.array(list(itertools.product(*trials)), dtype=float)
    else:
        rng = np.random.default_rng(0)
        starts = np.column_stack([rng.choice(each, _MOST_TRIALS) for each in trials])
    squares = np.array([np.sum(residuals(start) ** 2) for start in starts])
    order = [index for index in np.argsort(squares, kind="stable") if np.isfinite(squares[index])]
    if not order:
        raise InputError(f"The model is not finite at the fitted lags, from where it starts. {GIVE_STARTS}")
    if not free:
        return np.empty(0)
    bounds = np.array([[one.min, one.max] for one in free]).T
    fits = [_polished(residuals, starts[index], bounds) for index in order[:_POLISHED]]
    if not math.isfinite(least := min(cost for cost, _ in fits)):
        raise InputError(
            f"The fit does not converge, as when a parameter runs off without end. {GIVE_STARTS}"
        )
    # Of equal minima, such as ±length, the one from the best start is the most natural.
    return next(values for cost, values in fits if cost <= least + 1e-6 * (1 + least))
