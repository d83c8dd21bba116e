"""For a paper: a paragraph on the method."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from depinfit._version import __version__
from depinfit.core.info import RecordInfo
from depinfit.core.numbers import amount, listed, with_micro
from depinfit.core.response_families import family_named
from depinfit.results.instrument import InstrumentReport
from depinfit.results.overview import FrontsOverview
from depinfit.results.roughness import Roughness
from depinfit.results.shape import ShapeTest
from depinfit.results.verdict.description import filmed, left_out, undone
from depinfit.results.verdict.judgement import Verdict
from depinfit.results.words import METHODS, SIGNALS

CITATION = (
    "C. ter Burg and K. J. Wiese, “Mean-Field Theories for Depinning and their Experimental Signatures”, "
    "arXiv:2010.16372"
)
SOFTWARE = f"depinfit {__version__}"

_STEPS = {
    "cycles": "The record was split into the branches of its cycles.",
    "sweeps": "Only chosen sweeps were kept.",
    "window": "Only a window of each sweep was kept.",
    "spikes": "Isolated spikes were replaced.",
    "coil": "The coil signal was converted to a velocity, by its baseline and gain.",
    "lowpass": "The instrument's low-pass filter was divided out.",
    "sweep_mean": "The mean over the sweeps was subtracted.",
    "trend": "A slow trend was subtracted.",
}


def _record(record: RecordInfo, fronts: FrontsOverview | None) -> Iterator[str]:
    what = f"the mean position of {filmed(fronts)}" if fronts else f"the {SIGNALS[record.signal]}"
    step = amount(record.dt, record.units.time) if record.dt else amount(record.dw, record.units.length)
    sweeps = f" in {record.n_sweeps} sweeps" if record.n_sweeps > 1 else ""
    drive = f", driven at {amount(record.v, record.speed_unit)}" if record.v else ""
    drive = ", driven quasi-statically" if record.v == 0 else drive
    yield f"We analysed {what} ({record.n_samples:,} samples{sweeps}, {step} apart{drive}) with {SOFTWARE}."
    if parts := left_out(record):
        yield f"We left out {listed(parts)}."
    yield from (
        sentence for name, sentence in _STEPS.items() if any(step.name == name for step in record.steps)
    )
    if record.view and not record.view.is_whole:
        yield "The finite width of the view was corrected for by comparing it with its halves."


def unfolding_methods(
    shape: ShapeTest, instrument: InstrumentReport, given: Mapping[str, object], blocks: str = "blocks"
) -> Iterator[str]:
    unfolding, record, response = shape.unfolding, instrument.record, instrument.response
    if unfolding.slope is None:
        yield f"The correlator was not unfolded by the method of {CITATION}, as {unfolding.missing['slope']}."
        return
    if faults := undone(instrument):
        yield f"We measured and removed {listed(faults)}."
    if "response" in given:
        kernel = "a separately measured response"
    elif "tau" in given:
        kernel = "an exponential response of given time τ"
    elif response:
        family = family_named(response.family).words
        kernel = f"a fitted response of {family}"
        kernel += ", averaged with other forms by their evidence" * (len(response.weights) > 1)
        kernel += "; τ is its mean delay, which rounds the cusp"
    else:
        kernel = "no resolved response time"
    span = ""
    if unfolding.fit_range:
        first, last = (amount(w, record.units.length) for w in unfolding.fit_range)
        span = f", over w = {first} to {last}"
    yield (
        f"The force correlator Δ(w) was recovered from the measured one following {CITATION} "
        f"({METHODS[unfolding.method]}{span}), with {kernel}."
    )
    yield (
        f"Statistical errors (1σ) are from a jackknife over {unfolding.correlators.n_blocks} {blocks}. "
        "Systematic errors add in quadrature the effects of other choices of the fit, of the finite speed "
        "and of the corrections."
    )
    if shape.fits and not shape.reason:
        yield f"Shapes of Δ were tested at the {shape.level:.0%} level."


def roughness_methods(roughness: Roughness) -> list[str]:
    if roughness.zeta is None or roughness.fit_range is None:
        return []
    low, high = roughness.fit_range
    return [
        f"The roughness exponent ζ was fitted to the structure factor of {roughness.frames_used:,} frames, "
        f"over q = {low:.3g} to {high:.3g} {with_micro(roughness.q_unit)}, with a floor for the noise."
    ]


def caveats(verdict: Verdict) -> list[str]:
    faults = dict.fromkeys(fault for standing in verdict.standings.values() for fault in standing.faults)
    return [f"A limit of these data is that {'; and that '.join(faults)}."] if faults else []


def record_methods(
    shape: ShapeTest, instrument: InstrumentReport, fronts: FrontsOverview | None, given: Mapping[str, object]
) -> list[str]:
    """`given` holds the settings of the analysis."""
    return [*_record(instrument.record, fronts), *unfolding_methods(shape, instrument, given)]
