"""The user's options, checked and turned into a `Problem` in samples."""

from __future__ import annotations

from dataclasses import replace

from depinfit.core.errors import InputError, require_positive, require_range
from depinfit.core.options import UnfoldOptions
from depinfit.results.correlators import Correlators
from depinfit.unfolders.problem import Problem
from depinfit.unfolders.response import response_in_samples


def pose(correlators: Correlators, options: UnfoldOptions) -> Problem:
    tau, response, fit_range, noise = (
        options["tau"],
        options["response"],
        options["fit_range"],
        options["noise"],
    )
    record, profile = correlators.record, correlators.profile
    problem = Problem(
        profile,
        noise=None
        if noise is None
        else require_positive("noise", noise, or_zero=True) ** 2 * correlators.record.extent,
        noise_doubt=correlators.noise_doubt,
    )
    if tau is not None and response is not None:
        raise InputError("Both tau and response are given. Give one: the response has its own τ.")
    if tau is not None or response is not None:
        if record.dt is None:
            raise InputError(
                "tau and response are times, but this record has no time axis. Give a positive v, or leave "
                "them out."
            )
        if response is not None:
            (rounding, kernel), other = response_in_samples(response, record.dt)
            problem = replace(problem, rounding=rounding, kernel=kernel, other_response=other)
        elif tau is not None:
            problem = replace(problem, rounding=require_positive("tau", tau, or_zero=True) / record.dt)
        if not profile.scales.flat and (problem.rounding or 0) > profile.length:
            raise InputError(
                "The given τ exceeds the time over which the signal is correlated, "
                f"{profile.length * record.dt:.3g} {record.units.time}, so it cannot be right. Check its "
                "unit, or leave it out to have it fitted."
            )
    elif record.v == 0:
        problem = replace(problem, rounding=0.0)
    if fit_range is not None:
        first, last = (
            require_positive("fit_range", end, or_zero=True) / record.dw
            for end in require_range("fit_range", fit_range)
        )
        if last < max(first, 1) + 6 or last > profile.lags[-1]:
            raise InputError(
                f"fit_range (--fit-range) must span at least 7 samples of {record.dw:.4g} and end below "
                f"{profile.lags[-1] * record.dw:.4g}. Give it as two values of w, the smaller first."
            )
        problem = replace(problem, fit_range=(first, last))
    return problem
