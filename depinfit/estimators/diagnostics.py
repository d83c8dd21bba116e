"""Warnings that follow from the measured variogram, before any unfolding."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.cycling import experiment_advice
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note
from depinfit.core.record import Record
from depinfit.core.variogram import Profile
from depinfit.core.warning_table import Warn, times
from depinfit.estimators.variogram.block_sums import typical_length
from depinfit.estimators.variogram.measurement import Measurement
from depinfit.estimators.variogram.plateau import Level
from depinfit.results.relation import Relation
from depinfit.results.sweeps import SweepView

SHORT_RECORD = 150
"""Correlation lengths. Below this, the few largest events decide both a value and its error."""
# In correlation lengths. A shorter sweep loses much of Δ(0) to its own mean.
_SHORT_SWEEP = 15
# The relative error of Δ(0) for the DPM, times the root of the record's length in correlation lengths.
_TYPICAL_SCATTER = 2.4


def length_notes(
    profile: Profile, level: Floats, sweep_lengths: Sequence[int], for_cycles: str = ""
) -> Iterator[Note]:
    """Whether the record and its sweeps are long enough. `level` holds rows of Δ_v(0).

    `for_cycles` is the command to advise if the sweeps are branches of a loop, which cannot be made longer.
    """
    decay = profile.scales.decay
    if decay is None:
        yield Warn.NO_PLATEAU.note(
            "Δ_v keeps falling out to half a sweep, so Δ(0) and ρ cannot be had and the curves are known "
            "only up to a constant. The cause is a drift of the instrument or of the sample, a force "
            "that is a random walk (the ABBM model), "
            "or a record shorter than a few correlation lengths. No length of record gives a random walk a "
            "Δ(0), but its slope holds. Otherwise choose a steady window, remove a trend, or "
            + (f"use {for_cycles}." if for_cycles else "record at least 10 times longer.")
        )
        return
    lengths = profile.n_lengths
    sweep = typical_length(sweep_lengths) / decay
    if lengths < SHORT_RECORD:
        scatter = max(float(jackknife_error(level) / abs(level[0])), _TYPICAL_SCATTER / lengths**0.5)
        walk = " A force that is a random walk, and has no Δ(0), looks the same." * profile.may_be_a_walk
        longer = max(2.0, (scatter / 0.05) ** 2)
        yield Warn.SHORT_RECORD.note(
            f"The record spans only {lengths:.0f} correlation lengths. A few large events decide every "
            f"value, the error bars are themselves uncertain, and shapes cannot be told apart.{walk} Record "
            f"{times(longer)} times {'as many cycles' if for_cycles else 'longer'} for 5% on Δ(0).",
            longer,
        )
    elif sweep < _SHORT_SWEEP:
        advice = f"Make the sweeps {times(2 * _SHORT_SWEEP / sweep)} times longer"
        if for_cycles:
            advice = f"Record more cycles, and use {for_cycles}, which takes all of each sweep"
        yield Warn.SHORT_SWEEPS.note(
            f"A sweep spans only {sweep:.0f} correlation lengths, so its own mean or trend takes up much of "
            "Δ(0), and the correction for that is rough. The slope and τ are little affected. "
            f"{advice}.",
            2 * _SHORT_SWEEP / sweep,
        )


def _steadiness(measurement: Measurement, level: Level) -> Iterator[Note]:
    if level.wander:
        yield Warn.SLOW_WANDER.note(
            f"Slow wander makes up {level.wander / level.rows[0]:.0%} of the variance, so Δ_v levels off "
            "above zero. The slope and τ survive this; Δ(0), ρ and the shape do not. The instrument may "
            "drift, or the sample may differ from place to place, as in layers. Remove a trend, or choose "
            "a steadier window.",
            float(level.wander / level.rows[0]),
        )
    sums = measurement.sums
    lag = min(int(np.searchsorted(sums.lags, level.profile.length / 4)), len(sums.lags) - 1)
    filled = (sums.pairs[:, lag] > 0) & (sums.increments[:, lag] > 0)
    if filled.sum() < 6:
        return
    strength = np.log(sums.increments[filled, lag] / sums.pairs[filled, lag])
    # Successive differences give the scatter of blocks even when their level drifts or steps.
    scatter = np.sqrt(np.mean(np.diff(strength) ** 2) / 2)
    parts = np.array([part.mean() for part in np.array_split(strength, min(4, len(strength) // 2))])
    chance = scatter * np.sqrt(2 * len(parts) / len(strength)) * (4 + 16 / len(strength))
    if np.ptp(parts) > max(chance, np.log(1.3)):
        yield Warn.SAMPLE_CHANGES.note(
            f"The strength of the jerks changes by a factor {np.exp(np.ptp(parts)):.1f} along the record, "
            "so every value is an average over different states of the sample, or of the instrument's gain. "
            "Analyse windows or sweeps separately."
        )


def _oscillation(record: Record, profile: Profile) -> Iterator[Note]:
    curve = profile.rows[0]
    near = int(np.searchsorted(profile.lags, 2.5 * profile.length, side="right"))
    crest = int(np.argmax(curve[:near]))
    trough = crest + int(
        np.argmin(curve[crest : np.searchsorted(profile.lags, 3 * profile.lags[crest], side="right")])
    )
    dip = profile.rows[:, crest] - profile.rows[:, trough]
    if dip[0] > max(0.4 * (curve[crest] - curve[profile.scales.start]), 3.5 * jackknife_error(dip)):
        yield Warn.OSCILLATING.note(
            f"Δ_v oscillates with a period of about {profile.lags[trough] * record.dw:.3g} "
            f"{record.units.length} in w. The motion is inertial, or its events are nearly periodic, which "
            "the theory of depinning does not describe: do not read Δ(0), τ or the shape as its "
            "parameters. Drive more slowly or add damping."
        )


def diagnose_record(
    record: Record, measurement: Measurement, level: Level, relations: Mapping[str, Relation]
) -> list[Note]:
    """What is wrong with the record's length, its steadiness and the agreement of its channels."""
    notes = [
        Warn.RELATION_FAILS.note(
            f"The relation {relation.equation} fails: {relation.reason}. A constant or a channel is off, "
            "and with it the scale of Δ. Check m2, the friction, and the gain of each channel."
        )
        for relation in relations.values()
        if relation.status == "fails"
    ]
    if not level.profile.scales.flat:
        notes += length_notes(
            level.profile,
            level.rows,
            [len(sweep) for sweep in record.sweeps],
            experiment_advice(record) if record.find_step("cycles") else "",
        )
        notes += _steadiness(measurement, level)
        if level.profile.scales.decay is not None:
            notes += _oscillation(record, level.profile)
    return notes


def sweep_notes(view: SweepView) -> Iterator[Note]:
    if view.wear is not None:
        change, error = np.log1p(view.wear.value), view.wear.error / (1 + view.wear.value)
        if abs(change) > max(0.1, 3 * error * (1 + 4 / len(view.names))):
            yield Warn.SAMPLE_CHANGES.note(
                f"Δ(0) changes by {view.wear.value:+.0%} from the first sweep to the last, as when a sample "
                "wears or a gain drifts. The result is the mean over all sweeps. Look at by_sweep(), and "
                "analyse early and late sweeps apart with sweeps= (--sweeps)."
            )
    if view.outlier.any():
        yield Warn.OUTLYING_SWEEP.note(
            f"Δ(0) in sweep {view.outliers()} lies far from that of the others, and shifts the mean. Look "
            "at by_sweep(), and leave out faulty sweeps with exclude= (--exclude)."
        )
