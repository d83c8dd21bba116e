"""`load`, which takes each source through a reader and a choice of channels, and joins the sweeps."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace

from depinfit.core.errors import InputError
from depinfit.core.record import Record
from depinfit.loaders.merging import merge, require_signal
from depinfit.loaders.options import checked_options
from depinfit.loaders.readers import read_table, split_sources
from depinfit.loaders.sweep import record_of


def load(
    source: object,
    *,
    signal: str | None = None,
    column: str | int | None = None,
    time: str | int | None = None,
    dt: float | None = None,
    rate: float | None = None,
    dw: float | None = None,
    v: float | None = None,
    m2: float | None = None,
    friction: float | None = None,
    unit: str | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    drive: str | int | None = None,
    companions: Mapping[str, str | int] | None = None,
) -> Record:
    """Read a measurement of η u̇ = m² (w − u) + F(u), with w = v t. Nothing is fitted or calibrated.

    Parameters
    ----------
    source
        A file (delimited text, .npy, .mat, netCDF), an array, a list of numbers, or a pandas or xarray
        object. A list or tuple of these is the sweeps of one experiment. Arrays are not copied.
    signal
        "force" for m² (w − u), "position" for u, "velocity" for u̇, or "coil" for a signal proportional
        to u̇. Required, except for a simulated file, which needs no option at all.
    column, time, drive
        The columns of the signal, of t and of w, by name or by index from 0. The signal and the time are
        found unasked where there is no doubt. The drive is the axis when there is no time.
    dt, rate, dw
        The seconds between samples, the samples per second, or the advance of w per sample, which makes
        w the axis. Give at most one: it overrides any column.
    v, m2, friction
        The speed of the drive (length per second), the stiffness m² and the friction η, where known.
    unit, length_unit
        The labels of the signal and of w, in place of those in the source.
    time_unit
        The unit of the time column. One such as "ms" is converted to seconds; any other is a label.
    companions
        The columns of other measured channels, under the keys "force", "position", "velocity",
        "disorder" and "drive".

    Returns
    -------
    Record
        NaN marks its gaps. `steps` says how it was read and `notes` what was wrong. `source` holds
        "files" and the options given, with which `load` repeats it.

    Raises
    ------
    InputError
        The input cannot be used, or can be read in more than one way. The message gives the fix.
    """
    options = checked_options(
        signal=signal,
        column=column,
        time=time,
        dt=dt,
        rate=rate,
        dw=dw,
        v=v,
        m2=m2,
        friction=friction,
        unit=unit,
        length_unit=length_unit,
        time_unit=time_unit,
        drive=drive,
        companions=companions,
    )
    sources = split_sources(source)
    files = [os.fsdecode(item) if isinstance(item, str | os.PathLike) else None for item in sources]
    records, censuses = [], []
    for index, (item, file) in enumerate(zip(sources, files, strict=True)):
        name = file or (f"sweep {index}" if len(sources) > 1 else "data")
        try:
            record, census = record_of(read_table(item), options, name)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error.__cause__
        records.append(record)
        censuses.append(census)
    merged = merge(records)
    require_signal(merged, censuses)
    return replace(merged, source={"files": files if any(files) else [], **options.given()})
