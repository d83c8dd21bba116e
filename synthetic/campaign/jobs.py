"""The simulations of the campaign, each reduced to a few small arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

import depinfit as dpf
from depinfit.estimators.variogram.pair_sums import lag_products
from depinfit.unfolders.least_squares import fit_rounding
from depinfit.unfolders.problem import Problem
from synthetic.campaign.bench import Arrays

SIZE_EDGES = np.geomspace(1e-3, 1e5, 65)
DURATION_EDGES = (np.unique(np.rint(np.geomspace(4, 2e5, 48)))) * 0.01
"""On multiples of the solver's time step, since durations lie between those."""
VELOCITY_EDGES = np.concatenate([np.geomspace(1e-3, 0.5, 20, endpoint=False), np.arange(0.5, 9, 0.25)])
_KICKS_AT_A_TIME = 4_000_000


def quasi_static(**options: Any) -> Arrays:
    truth = dpf.simulate.run(v=0, dw=options["length"] / 100, **options).truth
    return {name: np.asarray(getattr(truth, name)) for name in ("w", "delta", "f_c", "slope")}


def kicked(*, length: float, seed: int, **options: Any) -> Arrays:
    """Kicks over a travel `length`, in as many runs as keep the memory small."""
    count = max(64, round(length / (options["kick"] + options.get("v", 0.0) * options["duration"])))
    runs = -(-count // _KICKS_AT_A_TIME)
    total: Arrays = {}
    for run in range(runs):
        found = dpf.simulate.kicks(count=count // runs, seed=1000 * seed + run, **options)
        sizes = found.sizes if len(found.sizes) else np.ones(1)
        arrays = {
            "t": found.response.t,
            "response": found.response.values,
            "tau": found.response.tau.value,
            "tau_tilde": found.response.tau_tilde.value,
            "s_m": np.mean(sizes**2) / (2 * np.mean(sizes)),
            "sizes": np.histogram(sizes, SIZE_EDGES)[0] / np.diff(SIZE_EDGES) / len(sizes),
            "durations": np.histogram(found.durations, DURATION_EDGES)[0]
            / np.diff(DURATION_EDGES)
            / len(sizes),
        }
        total = {name: total.get(name, 0.0) + np.asarray(value) / runs for name, value in arrays.items()}
    return total


def velocities(**options: Any) -> Arrays:
    record = dpf.simulate.run(**options)
    speed = record.sweeps[0].companions["velocity"].values()
    density = np.histogram(speed, VELOCITY_EDGES)[0] / np.diff(VELOCITY_EDGES) / len(speed)
    return {"density": density, "f_c": -record.sweeps[0].companions["disorder"].values().mean()}


def rounded(**options: Any) -> Arrays:
    """Δ_v at the lags of the quasi-static Δ of the same landscape, as a plain covariance like that."""
    record = dpf.simulate.run(**options)
    force, truth = record.m2 * (record.sweeps[0].companions["drive"].values() - record.values()), record.truth
    lags = np.arange(int(truth.w[-1] / record.dw) + 1)
    covariance = lag_products(force - force.mean(), lags[-1]) / (len(force) - lags)
    return {
        "w": truth.w,
        "delta": truth.delta,
        "slope": np.asarray(truth.slope),
        "delta_v": np.interp(truth.w, lags * record.dw, covariance),
    }


def plain_boundary_layer(**options: Any) -> Arrays:
    """τ from the ansatz with its bias left in, over the true τ, on an exactly folded record."""
    record = dpf.simulate.folded_record(**options)
    problem, true = Problem(dpf.correlate(record).profile), record.truth.tau / record.dt
    slopes = problem.slopes(*problem.lag_range(true, 20), true)
    rounding, _ = fit_rounding(
        lambda delta: slopes.of(problem.model.sharp(np.hypot(slopes.w, delta))), slopes.rows, 4 * true
    )
    return {"ratio": rounding[0] / true}


def unfolded(**options: Any) -> Arrays:
    """Each method's τ and curve, beside the quasi-static Δ of the same landscape."""
    record = dpf.simulate.run(**options)
    correlators, truth = dpf.correlate(record), record.truth
    arrays = {
        "w": truth.w,
        "delta": truth.delta,
        "delta_v": np.interp(truth.w, correlators.w, correlators.delta_v.values),
    }
    for method in ("forward", "boundary_layer", "ode", "ratio"):
        found = dpf.unfold(correlators, method=method)
        arrays[method] = np.interp(truth.w, found.w, found.delta.values)
        arrays[f"tau_{method}"] = np.array([found.tau.value, found.tau.error, found.tau.systematic])
    rho = truth.delta0 / -truth.slope
    arrays["tau_by_range"] = np.array(
        [dpf.unfold(correlators, fit_range=(0, reach * rho)).tau.value for reach in (0.3, 1.5)]
    )
    return arrays


def three_channels(**options: Any) -> Arrays:
    correlators = dpf.correlate(dpf.simulate.run(**options))
    curves = correlators.to_xarray()
    arrays = {name: curves[name].values for name in ("w", "delta_v", "delta_udot", "delta_f")}
    for name, relation in correlators.relations.items():
        arrays[name] = np.array([relation.w, relation.residual, relation.error, relation.allowed])
    return arrays
