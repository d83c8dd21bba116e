"""The other signals of a simulated position."""

from __future__ import annotations

from dataclasses import replace

from depinfit.core.errors import InputError, require_choice
from depinfit.core.record import Record, SignalKind, Sweep
from depinfit.core.series import Affine, Difference
from depinfit.simulate.netcdf import is_untouched_simulation


def measured_as(record: Record, signal: SignalKind) -> Record:
    """What a sensor of another kind would have recorded of a simulated particle or wall.

    Parameters
    ----------
    record : Record
        As `run` returned it, or `line` with two dimensions.
    signal : {"force", "position", "velocity", "coil"}
        The force is m² (w − u). A coil gives the velocity at a gain of 1.

    Returns
    -------
    Record
        That signal without companions, and with the same `truth`. `Instrument` adds faults to it.

    Examples
    --------
    >>> import depinfit as dpf
    >>> wall = dpf.simulate.line(dimensions=2, sites=8, m2=0.1, v=0.01, dt=1, length=10)
    >>> dpf.simulate.measured_as(wall, "coil").signal
    'coil'
    """
    require_choice("signal", signal, ("force", "position", "velocity", "coil"))
    if not is_untouched_simulation(record):
        raise InputError(
            "record is not as depinfit.simulate.run returned it, or line with dimensions=2. For a saved "
            "simulation, give signal to load."
        )
    (sweep,) = record.sweeps
    if signal == "position":
        series = sweep.signal
    elif signal == "force":
        assert record.m2 is not None
        series = Affine(Difference(sweep.companions["drive"], sweep.signal), record.m2)
    elif record.v:
        series = sweep.companions["velocity"]
    else:
        raise InputError('A simulation at v = 0 has no velocity. Give v > 0, or use "position" or "force".')
    return replace(record, signal=signal, sweeps=(Sweep(series),))
