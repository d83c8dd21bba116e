"""What was measured, and what was done about the instrument, in words."""

from __future__ import annotations

from depinfit.core.info import RecordInfo
from depinfit.core.numbers import amount, duration, listed
from depinfit.results.correlators import Correlators
from depinfit.results.instrument import InstrumentReport
from depinfit.results.overview import FrontsOverview
from depinfit.results.shape import ShapeTest
from depinfit.results.words import SIGNALS

_TRIMS = {
    "idle": "idle time",
    "loading": "the first loading",
    "pause": "pauses",
    "stop": "a stop or a fracture",
    "jump": "lasting jumps of the level",
}


def filmed(fronts: FrontsOverview) -> str:
    return f"a front of {fronts.n_columns:,} columns in {fronts.n_frames:,} frames"


def _extent(record: RecordInfo) -> str:
    if record.dt is None:
        return f"{amount(record.n_samples * record.dw, record.units.length)} of travel"
    speed = f" at {amount(record.v, record.speed_unit)}" if record.v else ""
    return duration(record.n_samples * record.dt, record.units.time) + speed


def measured(correlators: Correlators, fronts: FrontsOverview | None, has_cusp: bool) -> str:
    record, profile = correlators.record, correlators.profile
    what = filmed(fronts) if fronts else f"a {SIGNALS[record.signal]}"
    lengths = f", or {float(f'{profile.n_lengths:.2g}'):,.0f} correlation lengths"
    said = f"It comes from {what}, over {_extent(record)}{lengths * bool(has_cusp and profile.scales.decay)}."
    return said + " No speed was given, so w is time." * bool(has_cusp and record.v is None and record.dt)


def left_out(record: RecordInfo) -> list[str]:
    return [
        words for kind, words in _TRIMS.items() if any(trim.kind == kind for trim in record.findings.trims)
    ]


def undone(instrument: InstrumentReport) -> list[str]:
    """The faults of the instrument that were measured and taken out."""
    record, response = instrument.record, instrument.response
    faults = ["mains hum"] * any(line.is_mains for line in instrument.lines)
    if others := [line for line in instrument.lines if not line.is_mains]:
        strongest = amount(max(others, key=lambda line: line.rms).frequency, record.frequency_unit)
        faults.append(
            f"vibration at {strongest}" + f" and {len(others) - 1} more frequencies" * (len(others) > 1)
        )
    faults += ["noise with memory"] * bool(instrument.noise_source)
    if instrument.highpass:
        faults.append(f"a high-pass at {amount(instrument.highpass, record.frequency_unit)}")
    if response and (period := response.parameters.get("ringing_period")):
        faults.append(f"ringing at {amount(1 / period.value, record.frequency_unit)}")
    return faults


def shape_remark(shape: ShapeTest) -> str:
    """Which curves fit says little of the class, so only a Δ that none fits is worth a word."""
    return "No tabulated curve fits Δ." * bool(shape.fits and not shape.reason and not shape.compatible)


def instrument_remark(instrument: InstrumentReport) -> str:
    faults = [*left_out(instrument.record), *undone(instrument)]
    return f"Found and taken out: {listed(faults)}." * bool(faults)
