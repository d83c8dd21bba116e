"""The local fits and the unfolded collapse → each value along the drive, in the units of the record."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import deviations, rows_from_deviations
from depinfit.core.quantity import Quantity
from depinfit.experiments.collapse import Collapsed
from depinfit.experiments.local_fit import TAU, LocalFit
from depinfit.experiments.mean_curve import envelope_peak
from depinfit.experiments.outline import centres
from depinfit.experiments.separation import Jerks, Separated
from depinfit.experiments.smoothing import NODES, Smoothed
from depinfit.experiments.steadiness import NAMES, Fits, offset
from depinfit.results.along import Along, Run, Trace
from depinfit.results.distributions import Curve
from depinfit.results.unfolding import Unfolding

_SCALE_OF = {"slope": 0, "delta0": 1, "tau": TAU, "tau_tilde": TAU}
# A coil's gain scales both u and w, so these are its powers in Δ(0) and the slope.
_POWER_OF_GAIN = {"delta0": 2, "slope": 1}


def trace_of(profile: Smoothed, unit: str, systematics: Mapping[str, float]) -> Trace:
    rows = rows_from_deviations(profile.profile[None], profile.deviations[:, :NODES])
    sizes = {"smoothing": profile.smoothing, "speed": profile.speed}
    sizes |= {source: np.full(NODES, size) for source, size in systematics.items()}
    return Trace(rows, {source: size for source, size in sizes.items() if size.any()}, unit)


def _trace(fit: LocalFit, name: str, overall: Quantity, collapsed: Collapsed, envelope: float) -> Trace:
    """The local fit, moved so that its typical state has the `overall` value of the collapsed curve."""
    scale, size = _SCALE_OF[name], abs(overall.value)
    profile = fit.profiles[scale]
    moved = deviations(overall.replicates) / overall.value - collapsed.deviations[scale]
    profile = replace(
        profile,
        state=profile.state + np.log(size) - collapsed.typical[scale],
        deviations=profile.deviations + moved[:, None],
    )
    # The joint fit has its own error for the way to v = 0.
    others = {source: part / size for source, part in overall.contributions.items() if source != "speed"}
    return trace_of(profile, overall.unit, others | {"envelope": envelope * _POWER_OF_GAIN.get(name, 0)})


def traces(
    fit: LocalFit, unfolding: Unfolding, collapsed: Collapsed, envelope: float, *, is_tau_known: bool
) -> dict[str, Trace]:
    """`envelope` is the relative uncertainty of the peak of a coil's envelope."""
    known = {"tau", "tau_tilde"} if is_tau_known else set()
    made = {}
    for name in _SCALE_OF:
        if (overall := getattr(unfolding, name)) is None or not overall.value:
            continue
        made[name] = _trace(fit, name, overall, collapsed, envelope)
        if name in known:
            made[name] = replace(made[name], rows=np.log(np.abs(overall.rows))[:, None] + np.zeros(NODES))
    return made


def _mean_curve(jerks: Jerks, separated: Separated) -> tuple[Floats, Floats, Floats]:
    """At each share a value and its error: of the force as it was loaded, or of the envelope."""
    shares, curve = centres(jerks.paths.shape[1]), jerks.curve
    if separated.records[0].signal == "force":
        inside = (shares >= curve.shares[0]) & (shares <= curve.shares[-1])
        values = np.where(inside, curve.spline(shares), jerks.paths.mean(axis=0))
        return shares, values * jerks.ramps[0].sign, jerks.paths.std(axis=0, ddof=1) / len(jerks.paths) ** 0.5
    each = type(curve.spline)(curve.spline.t, np.eye(len(curve.spline.c)), 3)
    slopes = jerks.paths @ np.linalg.pinv(each(shares)).T @ each(shares, 1).T / separated.cycles.travel
    return shares, slopes.mean(axis=0), slopes.std(axis=0, ddof=1) / len(slopes) ** 0.5


def along(branch: str, made: Mapping[str, Trace], separated: Separated) -> Along:
    """The places of both branches together are those of the rising one."""
    cycles, rises = separated.cycles, branch != "unloading"
    on_branch = [jerks for jerks in separated.jerks if branch in ("both", jerks.ramps[0].branch)]
    is_force = separated.records[0].signal == "force"
    slowest = [jerks for jerks in on_branch if jerks.ramps[0].rises == on_branch[0].ramps[0].rises][:1]
    slowest += [jerks for jerks in on_branch if jerks.ramps[0].rises != slowest[0].ramps[0].rises][:1]
    curves = np.array([_mean_curve(jerks, separated) for jerks in slowest])
    shares, mean, error = (
        curves[0, 0],
        curves[:, 1].mean(axis=0),
        np.linalg.norm(curves[:, 2], axis=0) / len(curves),
    )
    if is_force and len(curves) > 1:
        mean = (curves[0, 1] + curves[1, 1][::-1]) / 2
    ends = min(jerks.used[0] for jerks in on_branch), max(jerks.used[1] for jerks in on_branch)
    middle = 0.5 if is_force else envelope_peak(np.vstack([jerks.paths for jerks in on_branch]))[0]
    middle = middle if ends[0] <= middle <= ends[1] else sum(ends) / 2
    # A pooled fit is constant, so it holds between any ends.
    places, order = cycles.places(np.linspace(*ends, NODES), rises), slice(None, None, 1 if rises else -1)
    return Along(
        places[order],
        float(f"{cycles.places(np.array(middle), rises).round(2 - int(np.log10(cycles.travel))) + 0:.6g}"),
        {name: trace.reordered(order) for name, trace in made.items()},
        Curve(cycles.places(shares, rises)[order], mean[order], error[order]),
        sum(len(jerks.ramps) for jerks in on_branch),
    )


def runs(fits: Fits, unfolding: Unfolding, collapsed: Collapsed, separated: Separated) -> Iterator[Run]:
    """What each branch and speed alone says, for the figures."""
    for fit in fits.distinct:
        for index, cells in enumerate(fit.cells):
            points, drifts = {}, {}
            for scale, name in enumerate(NAMES):
                readings, state = fit.readings[scale][index], fit.profiles[scale].state
                if (overall := getattr(unfolding, name)) is None or not (seen := readings.weights > 0).any():
                    continue
                fitted = readings.design[:, :NODES] @ state[:NODES]
                size = np.exp(fitted - collapsed.typical[scale])[seen] * abs(overall.value)
                ratios = 1 + (readings.values - readings.design @ state)[seen]
                places = separated.cycles.places(cells.shares[seen], cells.ramp.rises)
                points[name] = Curve(places, size * ratios, size * readings.weights[seen] ** -0.5)
                drifts[name] = offset(readings, state, drifting=False)
            parts = [
                (float(separated.cycles.places(np.array(share), cells.ramp.rises)), curve)
                for owner, share, curve in collapsed.parts
                if owner is cells
            ]
            places, curves = (np.array(column) for column in zip(*parts, strict=True))
            yield Run(cells.ramp.branch, cells.ramp.speed, points, drifts, places, curves)
