"""Warnings that follow from the fitted cusp."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from depinfit.conditioning.slips import LEVEL
from depinfit.core.facts import Slips
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.quantity import Quantity
from depinfit.core.record import is_integrated
from depinfit.core.warning_table import MOST_ADVISED, Warn, times
from depinfit.results.correlators import Correlators
from depinfit.unfolders.problem import Cusp

# A narrower layer shows at one or two lags only, where the fit cannot tell it from noise.
_FEWEST_SAMPLES_PER_TAU = 2.0
# The fit's prior keeps δ positive, so data that leave all of it open give it about this relative error.
_FAINT = 0.75
# τv/ρ. Beyond it, the drift of Δ with v that no unfolding removes exceeds 5%.
FASTEST = 0.15
# The advice aims at a third of that limit, so that the next record is clear of it.
_ADVISED_SPEED = 0.05
# The fitted τv/ρ stops growing with v, since τ comes out low and ρ high. Records at a true value of 1 read
# 0.26 to 0.45, or run away (`python -m synthetic.lines speeds`). So beyond the first, assume the second.
_SATURATED, _BEHIND_SATURATION = 0.2, 1.0
# Of the signal's variance. Noise of half its amplitude hides the small slips.
_NOISIEST = 0.25


def no_cusp_note(seen: str) -> Note:
    return Warn.NO_CUSP.note(
        f"{seen} There is no cusp to unfold, so neither Δ nor τ is given. Check that this is the right "
        "column and signal kind; if it is, sample at least 20 times faster or reduce the noise."
    )


def no_slips_note(slips: Slips) -> Note:
    seen = (
        "The signal jerks backwards and creeps forwards"
        if slips.p_value < LEVEL
        else f"The signal is smooth, or the same backwards in time (skew of {slips.sigmas:.1f}σ)"
    )
    return Warn.NO_SLIPS.note(
        f"{seen}, so it shows no slips. Filtered noise has the very correlator of a rounded cusp, so no "
        f"slope, τ or shape is given. Check the column and the signal kind. If there are slips, but under "
        f"some twenty or very many at once, overrule the test with slip_test=False (--no-slip-test)."
    )


def fallback_note(method: str, need: str) -> Note:
    return Warn.METHOD_FALLBACK.note(
        f"The {method} method needs {need}, which this record lacks, so the forward fit was used in its "
        f"place. Quote the values as those of the forward fit, not of the {method} method."
    )


def is_unresolved(cusp: Cusp) -> bool:
    """Whether δ is under two samples, or cannot be told from zero."""
    return bool(cusp.rounding[0] < max(_FEWEST_SAMPLES_PER_TAU, cusp.rounding_error / _FAINT))


def unresolved_note(record: RecordInfo, cusp: Cusp) -> Note:
    bound = max(_FEWEST_SAMPLES_PER_TAU, float(cusp.rounding[0] + 2 * cusp.rounding_error))
    limit = (
        f"τ < {amount(bound * record.dt, record.units.time)}"
        if record.dt
        else f"τv < {amount(bound * record.dw, record.units.length)}"
    )
    if cusp.rounding[0] >= _FEWEST_SAMPLES_PER_TAU:
        warn, factor = Warn.TAU_FAINT, float(5 * cusp.rounding_error / cusp.rounding[0]) ** 2
        seen, advice = "cannot be told from zero", warn.value.advice(factor, is_cycled=record.is_cycled)
    else:
        warn, factor = Warn.TAU_UNRESOLVED, 5 / max(float(cusp.rounding[0]), 0.5)
        seen, advice = "is under two samples wide", f"Sample at least {factor:.0f} times faster"
    effect = "Δ(0) and the slope are little affected."
    if is_integrated(record):
        effect = "Δ(0) and the slope hold only if each sample is the mean over its interval, not a snapshot."
    return warn.note(
        f"The rounding of the cusp {seen}, so the record gives only a bound: {limit}. {effect} "
        f"{advice}{'' if factor > MOST_ADVISED else ' to measure τ'}.",
        factor,
    )


def correlated_noise_note(record: RecordInfo, start: int) -> Note:
    return Warn.NOISE_HIDES_CUSP.note(
        f"Noise, or a fast motion of the sample, is correlated over some {start} samples, which reaches "
        f"into the boundary layer. The fit starts beyond that, at w = {start * record.dw:.3g} "
        f"{record.units.length}, so τ rests on the layer's tail. If it is noise, widen the instrument's "
        "bandwidth, or divide its filter out with lowpass (--lowpass)."
    )


def _too_fast_note(speed: float, runaway: bool) -> Note:
    seen, worst = f"The rounding τv is {speed:.0%} of the correlation length.", speed
    if runaway or speed > _SATURATED:
        worst = max(speed, _BEHIND_SATURATION)
        seen = (
            f"The rounding τv is fitted as {speed:.0%} of the correlation length"
            f"{', but the two could not be fitted apart' if runaway else ''}. That figure stops growing "
            f"with the speed, so the true one may be {worst:.0%} or more. Δ(0) would then be some 40% low, "
            "the slope 65% and τ 55%, which is beyond their errors."
        )
    return (Warn.FAR_TOO_FAST if runaway or speed > _SATURATED else Warn.TOO_FAST).note(
        f"{seen} Events overlap and Δ itself changes with the speed, which unfolding cannot undo, so its "
        f"shape is not judged. Drive {times(worst / _ADVISED_SPEED)} times more slowly, or extrapolate from "
        "several slower speeds.",
        worst / _ADVISED_SPEED,
    )


def cusp_notes(correlators: Correlators, cusp: Cusp) -> Iterator[Note]:
    """Whether the drive was too fast, or the noise too strong."""
    signal = correlators.variance.value - cusp.noise[0]
    rho = min((signal + cusp.correction[0, 0]) / cusp.slope[0], 1.5 * correlators.profile.length)
    speed = cusp.rounding[0] / rho
    if cusp.runaway or (speed > FASTEST and not is_unresolved(cusp)):
        yield _too_fast_note(float(speed), cusp.runaway)
    if cusp.noise[0] > _NOISIEST * signal and not is_unresolved(cusp):
        yield Warn.NOISY.note(
            f"Noise has {cusp.noise[0] / max(signal, 1e-3 * cusp.noise[0]):.0%} of the variance of the "
            "signal. It may be the instrument's, or motion of the sample that is faster than the sampling. "
            "It was fitted and left out, but it hides small slips, and any memory in it that went unseen "
            "would bias τ. A record with the drive off, given as background, tells which it is."
        )


def disagreement_notes(tau: Quantity | None, tau_by_method: Mapping[str, Quantity | None]) -> Iterator[Note]:
    """Whether another method, or the forward fit of a given τ, lands far from `tau`."""
    if tau is None:
        return
    far = [
        f"{name.replace('_', ' ')} {amount(other.value, other.unit)}"
        for name, other in tau_by_method.items()
        if other is not None
        and abs(other.value - tau.value)
        > max(0.3 * tau.value + other.contributions.get("noise", 0.0), 3 * np.hypot(other.error, tau.error))
    ]
    if far:
        yield Warn.TAUS_DISAGREE.note(
            f"τ is {amount(tau.value, tau.unit)}, but other estimates differ by over 30%: {', '.join(far)}. "
            "The response is far from exponential, the noise is correlated, or a τ that was given is "
            "wrong. Quote τ̃, which needs no model of the response, or give the measured response."
        )
