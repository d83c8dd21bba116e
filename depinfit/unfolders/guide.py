"""The forward fit that every method starts from, with the user's options in samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from depinfit.core.errors import InputError, require_positive, require_range
from depinfit.core.notes import Note
from depinfit.core.options import UnfoldOptions
from depinfit.core.response_families import OneTime
from depinfit.results.correlators import Correlators
from depinfit.unfolders import forward
from depinfit.unfolders.averaging import Average, average
from depinfit.unfolders.diagnostics import is_unresolved, no_cusp_note, no_slips_note
from depinfit.unfolders.measured_response import response_in_samples
from depinfit.unfolders.problem import Cusp, Problem

# In samples. A signal that forgets itself sooner has no room for a cusp.
_SHORTEST_DECAY = 3.0


@dataclass(frozen=True, eq=False)
class Guide:
    """The forward fit, from which every method takes its range. It is an `average` where τ was fitted."""

    correlators: Correlators
    problem: Problem
    cusp: Cusp
    average: Average | None

    def obstacle(self, method: str) -> str | None:
        """What a method needs that the record lacks."""
        if method == "forward":
            return None
        if self.cusp.response:
            return "a response that is one exponential"
        if is_unresolved(self.cusp) if self.problem.rounding is None else self.problem.rounding < 1:
            return "a boundary layer that is resolved"
        return "a boundary layer that stands apart from the decay of Δ" if self.cusp.runaway else None


def _problem(correlators: Correlators, options: UnfoldOptions) -> Problem:
    tau, response, noise = options["tau"], options["response"], options["noise"]
    record, profile = correlators.record, correlators.profile
    problem = Problem(profile, noise_doubt=correlators.noise_doubt)
    if noise is not None:
        problem = replace(problem, noise=require_positive("noise", noise, or_zero=True) ** 2 * record.extent)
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
    if (fit_range := options["fit_range"]) is not None:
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


def _lacks_flank(correlators: Correlators, cusp: Cusp) -> bool:
    scales = correlators.profile.scales
    # A curve that is steepest far from 0 has a wide layer. If the fit found none, it found no flank either.
    no_layer = is_unresolved(cusp) and scales.steepest > 8 * scales.start
    too_smooth = cusp.runaway and (no_layer or cusp.rounding[0] > 0.8 * scales.steepest)
    return too_smooth or not cusp.slope[0] > 0 or not correlators.variance.value > cusp.noise[0]


def find_guide(correlators: Correlators, options: UnfoldOptions) -> Guide | list[Note]:
    """The guide, or what was seen in place of a cusp."""
    problem = _problem(correlators, options)
    scales, findings, notes = correlators.profile.scales, correlators.record.findings, []
    is_white = scales.flat and not findings.had_trend
    if findings.slips and findings.lacks_slips and not is_white:
        notes.append(no_slips_note(findings.slips))
    if scales.flat or (scales.decay or math.inf) < _SHORTEST_DECAY:
        return [*notes, no_cusp_note("The signal is uncorrelated beyond a sample or two, like white noise.")]
    cusp, averaged, family = forward.fit(problem), None, options["response_model"]
    # Noise that could not be measured fills the rounding just as a second, faster time would.
    if family == "auto" and not (findings.noise_measured or findings.ringing or correlators.tail):
        problem, cusp = forward.past_correlated_noise(problem, cusp)
        family = OneTime.name if problem.profile.scales.start > scales.start else family
    if problem.rounding is None and not notes and cusp.slope[0] > 0:
        averaged = average(problem, cusp, correlators, family)
        is_sound = averaged.cusp.response or (
            not cusp.runaway and forward.is_plausible(problem.profile, averaged.cusp)
        )
        cusp, averaged = (averaged.cusp, averaged) if is_sound else (cusp, None)
    if _lacks_flank(correlators, cusp):
        notes.append(no_cusp_note("Δ_v is smooth at 0, with no straight flank beside it."))
    return notes or Guide(correlators, problem, cusp, averaged)
