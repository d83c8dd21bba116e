"""Measuring the noise where nothing slips: between the slips, in idle stretches, or with the drive off."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from depinfit.conditioning.background import idle_record
from depinfit.conditioning.lines.removal import remove_lines
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.ringing import colour_from_damping
from depinfit.conditioning.signals import filtered
from depinfit.conditioning.spikes import remove_spikes
from depinfit.conditioning.trend import without_strong_trend
from depinfit.core.boxes import excerpts, valid_means
from depinfit.core.errors import InputError
from depinfit.core.facts import Noise
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import converter_step
from depinfit.core.series import Affine
from depinfit.core.warning_table import Warn
from depinfit.estimators.between_slips import LONGEST_WINDOW, Window, segments, total_variogram
from depinfit.estimators.force import (
    band_variogram,
    force_per_signal,
    force_series,
    measure_force,
    signals_of,
)
from depinfit.estimators.noise import StickPhases, noise_without_drive, stands_out
from depinfit.estimators.variogram.block_sums import block_sums

# In correlation lengths: noise with a longer memory is wander, and is left to the trend. On a velocity it
# is left to the fit of its walk.
_LONGEST_MEMORY, _LONGEST_WALK = 8.0, 1.0
# Idle stretches stand for the noise of the run only if their level is this close to it.
_SAME_LEVEL = 0.2
_PLACES = {
    "rests": "between the slips",
    "coarse steps": "between the slips, where the converter's coarse steps make it",
    "idle": "in the idle stretches",
    "background": "with the drive off",
}


def find_resolution(record: Record, plan: Plan) -> Record:
    """Note the converter's step, which later corrections will blur."""
    step = 0.0 if is_integrated(record) else converter_step(excerpts(signals_of(record), 1 << 13, 4))
    return record.knowing(resolution=step) if step else record


def _without_drive(
    record: Record, quiet: Record, source: str, length: float, executor: Executor | None
) -> tuple[Noise, float]:
    """The noise of `quiet` in the force's unit, and its variogram at lag 1."""
    factor = force_per_signal(record) / record.facts.gain
    series = [Affine(sweep.signal, factor) for sweep in quiet.sweeps]
    if is_integrated(record):
        means = valid_means(series, executor)[0].tolist()
        series = [replace(sweep, offset=-mean) for sweep, mean in zip(series, means, strict=True)]
    sums = block_sums(series, integrate=is_integrated(record), executor=executor)
    banded = band_variogram(record, quiet.facts.bands, sums.lags)[0]
    sums = replace(sums, increments=sums.increments - banded * sums.pairs)
    memory = _LONGEST_WALK if is_integrated(record) else _LONGEST_MEMORY
    noise = noise_without_drive(sums, max(round(memory * length), 8), is_integrated(record), source)
    return noise, float(sums.variogram()[0, 1])


def _uncertainty(noise: Noise, reach: float) -> float:
    """Of how the colour changes near the cusp, which is what moves τ."""
    near = (noise.lags >= 1) & (noise.lags <= max(reach, 2))
    colour, doubt = noise.colour[:, near], noise.doubt[near]
    return float(np.max(np.hypot(jackknife_error(colour - colour[:, :1]), doubt - doubt[0])))


def _best(between: Noise | None, stuck: StickPhases | None, idle: Noise, mismatch: float) -> Noise | None:
    """Idle stretches stand in where they are more precise than the stick phases, or where there are none."""
    if mismatch > _SAME_LEVEL or (stuck and not between):
        return between
    if between is None or stuck is None:
        return idle
    return min(between, idle, key=partial(_uncertainty, reach=stuck.window.reach / 3))


def _announced(record: Record, noise: Noise) -> Record:
    seen = f"Noise with memory was measured {_PLACES[noise.source]}, and taken out"
    advice = (
        ""
        if noise.source == "background"
        else " A long record with the drive off, given as background, measures it best, and tells it from "
        "small movements of the sample."
    )
    message = (
        f"{seen} of Δ_v. Left in, it would fill the rounding of the cusp and bias τ. What is uncertain "
        f"about it is in the errors. To see what it changes, compare with correlated_noise=False "
        f"(--no-correlated-noise).{advice}"
    )
    step = Step("noise", f"{seen}.", {"source": noise.source, "samples": noise.n_samples})
    return record.knowing(noise=noise).logged(step, Warn.CORRELATED_NOISE.note(message))


def _undriven(record: Record, plan: Plan) -> Record | None:
    """The background, or else the idle stretches, cleaned and filtered as the run was."""
    quiet, plan = plan.background or idle_record(record), replace(plan, driven=False)
    return quiet and reduce(filtered, record.facts.filters, remove_lines(remove_spikes(quiet, plan), plan))


def measure_noise(record: Record, plan: Plan) -> Record:
    """Set `facts.noise` if it has a colour that matters."""
    is_given, executor = plan.background is not None, plan.executor
    if not plan.options["correlated_noise"]:
        if not is_given:
            return record
        raise InputError(
            "background is given, but correlated_noise is off, so it would not be used. Drop one."
        )
    slips, integrated, first = record.facts.slips, is_integrated(record), record.facts.noise_lags + 1
    if slips is None or not (slips.found or is_given):
        return record
    length = slips.length or measure_force(record, executor=executor).profile.length
    window = Window.within(min(length, LONGEST_WINDOW))
    paths = segments(
        force_series(without_strong_trend(record, length, plan)), window.span, integrated, length
    )
    bands = band_variogram(record, record.facts.bands, np.arange(window.reach + 1))[0]
    # The mean over sweeps leaves the slips of all the others in each one's stick phases. A front always moves
    # somewhere, and its small avalanches would pass for noise.
    never_rests = record.facts.sweep_mean_removed or record.facts.view is not None
    can_stick = slips.found and window.reach >= 4 and not never_rests
    stuck = StickPhases.of(paths, window, bands) if can_stick else None
    record = record.knowing(noise_measured=stuck is not None or is_given)
    noise, level = None, float(stuck.at_rest.rows[0, 1]) if stuck else 0.0
    if stuck is not None:
        step = record.facts.resolution * abs(force_per_signal(record))
        noise = (stuck.coarse_steps(step, first) if step else None) or stuck.noise(integrated, first)
    # Without a drive the signal does not cross the converter's steps, and their error does not show.
    if not (noise and noise.source == "coarse steps") and (quiet := _undriven(record, plan)):
        undriven, undriven_level = _without_drive(
            record, quiet, "background" if is_given else "idle", length, executor
        )
        ratio, level = (
            level / undriven_level if stuck and undriven_level > 0 else 1.0,
            level or undriven_level,
        )
        mismatch = abs(ratio - 1)
        # A level that is a little off is a change of the noise since, which the stick phases show better.
        colour = undriven.colour * (ratio if mismatch < _SAME_LEVEL and not integrated else 1.0)
        undriven = replace(undriven, colour=colour, doubt=min(mismatch, 1.0) * undriven.colour[0])
        noise = undriven if is_given else _best(noise, stuck, undriven, mismatch)
    if noise is None:
        return record
    signal = stuck.signal if stuck else total_variogram(paths, max(window.reach, 4)) - level
    if stands_out(noise.colour - colour_from_damping(record, noise.lags, level), signal, first):
        return _announced(record, noise)
    if stands_out(noise.colour, signal, first):
        return record.knowing(noise=replace(noise, source=""))
    if is_given:
        return record.logged(Step("noise", "The noise of the background is white, and is fitted as such."))
    return record
