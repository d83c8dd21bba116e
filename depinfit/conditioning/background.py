"""Records without a drive: the user's background, or the idle stretches of the run."""

from __future__ import annotations

import math
from dataclasses import astuple, replace

from depinfit.conditioning.signals import rescaled
from depinfit.core.conversion import require_factor
from depinfit.core.errors import InputError
from depinfit.core.facts import Facts
from depinfit.core.option_schema import options_of
from depinfit.core.options import LoadOptions
from depinfit.core.record import Record, Sweep
from depinfit.core.repeats import find_repeats
from depinfit.core.units import MODEL_UNITS
from depinfit.loaders import load

# In a row. Fewer give no variogram of the noise.
_FEWEST_SAMPLES = 1024


def _loaded(record: Record, source: object) -> Record:
    if isinstance(source, list) and not source:
        raise InputError("The background came from memory, so the settings do not hold it. Give it again.")
    options = {name: value for name, value in record.source.items() if name in options_of(LoadOptions)}
    options = {name: value for name, value in options.items() if name not in ("drive", "companions")}
    options["signal"] = record.signal
    try:
        return load(source, **options)
    except InputError as error:
        if options.keys() & {"dt", "rate", "dw"}:
            raise InputError(f"The background cannot be read. {error}") from error
    # Without a clock of its own, it is sampled as the run was.
    step = {"dt" if record.axis == "time" else "dw": record.step}
    return _loaded(replace(record, source={**options, **step, "time": None}), source)


def _signal_unit(record: Record) -> str:
    return {"force": record.units.force, "coil": record.facts.coil_unit}.get(
        record.signal, record.units.length
    )


def load_background(record: Record, source: object) -> Record:
    """The background, checked to be of the same instrument as `record`."""
    background = source if isinstance(source, Record) else _loaded(record, source)
    if background.facts.calibration:
        raise InputError("The background is conditioned already. Give it as load returned it.")
    steps = (background.dt, record.dt) if background.dt and record.dt else (background.dw, record.dw)
    if background.signal != record.signal or not math.isclose(*steps, rel_tol=1e-3):
        raise InputError(
            f"The background is a {background.signal} with the step {steps[0]:.6g}, but the run is a "
            f"{record.signal} with the step {steps[1]:.6g}. Record and load both alike."
        )
    signals = [sweep.signal for sweep in (*record.sweeps, *background.sweeps)]
    if any(
        original < record.n_sweeps <= copy and len(signals[copy]) == len(signals[original])
        for copy, original in find_repeats(signals).items()
    ):
        raise InputError("The background has the same samples as the run. Give a record with the drive off.")
    ours, theirs = _signal_unit(record), _signal_unit(background)
    if not {ours, theirs} & {"", *astuple(MODEL_UNITS)}:
        gain = require_factor(theirs, ours, "The background", "Give it in the unit of the run.")
        if gain != 1:
            background = replace(background, sweeps=rescaled(background, gain), units=record.units)
    if max(map(len, background.sweeps)) < _FEWEST_SAMPLES:
        raise InputError(
            f"The background is too short: it needs {_FEWEST_SAMPLES:,} samples in a row. Record longer."
        )
    return background


def idle_record(record: Record) -> Record | None:
    """The idle stretches as they were loaded, if they are long enough to measure on."""
    sweeps = tuple(Sweep(series) for series in record.facts.idle if len(series) >= _FEWEST_SAMPLES)
    return replace(record, sweeps=sweeps, facts=Facts()) if sweeps else None
