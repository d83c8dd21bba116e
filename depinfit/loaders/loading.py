"""`load`, which takes each source through a reader and a choice of channels, and joins the sweeps."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from statistics import median_low

from numpy.typing import DTypeLike

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.parallel import run_tasks
from depinfit.core.record import Record
from depinfit.loaders.merging import merge, require_signal
from depinfit.loaders.options import Options, checked_options
from depinfit.loaders.readers.sources import Source, find_sources, read_table
from depinfit.loaders.sweep import Loaded, load_table

_MOST_LISTED = 10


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
    resample_step: float | None = None,
    max_gap: float | None = None,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    header_rows: int | None = None,
    sheet: str | int | None = None,
    dtype: DTypeLike | None = None,
    n_channels: int | None = None,
    skip_bytes: int | None = None,
    skip_bad: bool = False,
    executor: Executor | None = None,
) -> Record:
    """Read a measurement of η u̇ = m² (w − u) + F(u), with w = v t. Nothing is fitted or calibrated.

    Parameters
    ----------
    source
        A file, an array, a list of numbers, or a pandas or xarray object. A list or tuple of these, a
        folder, or a pattern such as "run_*.txt" is the sweeps of one experiment. Arrays are not copied.
    signal
        "force" for m² (w − u), "position" for u, "velocity" for u̇, or "coil" for a signal proportional
        to u̇. Required, except for a simulated file, which needs no option at all.
    column, time, drive
        The columns of the signal, of t and of w, by name or by index from 0. Each is found unasked where
        there is no doubt. The drive is the axis when there is no time, and then only its rises count.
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
    resample_step, max_gap
        For an axis that is read from a column, in seconds or the unit of w: the step onto which the samples
        are interpolated, and the longest hole that does not start a new sweep. By default only uneven
        samples are interpolated, onto their median step, and a pause is 20 steps long.
    format, encoding, delimiter, decimal, skip_rows, header_rows, sheet
        How to read a file, in place of the reader's guesses, which `inspect` shows. `skip_rows` lines are
        passed over, and the next `header_rows` hold names and units.
    dtype, n_channels, skip_bytes
        For raw binary: the NumPy type of a sample, how many channels are interleaved, and the bytes before
        the first sample.
    skip_bad
        Leave out the sweeps that cannot be read, and name them in the note "gaps". Otherwise they are
        refused.
    executor
        Where to read the files. By default they are read here, one after another.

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
        resample_step=resample_step,
        max_gap=max_gap,
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        skip_rows=skip_rows,
        header_rows=header_rows,
        sheet=sheet,
        dtype=dtype,
        n_channels=n_channels,
        skip_bytes=skip_bytes,
    )
    sources, files = find_sources(source)
    with warnings.catch_warnings():  # Readers swap the filters, and threads could leave them swapped.
        tasks = [(each, options) for each in sources]
        outcomes = list(run_tasks(_try_one, tasks, "Reading", executor, threads=False))
    failures = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
    read = [
        (each, outcome)
        for each, outcome in zip(sources, outcomes, strict=True)
        if not isinstance(outcome, InputError)
    ]
    if failures and not (skip_bad and read):
        raise _refusal(failures, len(sources))
    sources = [each for each, _ in read]
    loaded = _on_one_grid(sources, [outcome for _, outcome in read], options)
    names = [each.name for each in sources]
    require_signal(names, [each.census for each in loaded])
    merged = merge([each.record for each in loaded], names)
    skipped = tuple(Note("gaps", f"A sweep was left out. {failure}") for failure in failures)
    given = options.given() | ({"skip_bad": True} if skip_bad else {})
    return replace(
        merged, notes=(*merged.notes, *skipped), source={"files": files if any(files) else [], **given}
    )


def _try_one(task: tuple[Source, Options]) -> Loaded | InputError:
    try:
        return _load_one(*task)
    except InputError as error:
        return error


def _refusal(failures: list[InputError], n_sources: int) -> InputError:
    if len(failures) == n_sources:
        return failures[0]
    listed = "\n".join(map(str, failures[:_MOST_LISTED]))
    return InputError(
        f"{listed}\n{len(failures)} of {n_sources} sweeps cannot be read. To go on with the others, give "
        "skip_bad=True (--skip-bad)."
    )


def _on_one_grid(sources: list[Source], loaded: list[Loaded], options: Options) -> list[Loaded]:
    """Each source's record. Uneven ones have no step of their own, so they take that of the others."""
    even = [each for each in loaded if not each.resampled]
    step = median_low(each.record.step for each in even or loaded)
    for index, each in enumerate(loaded):
        if each.resampled and each.record.step != step:
            loaded[index] = _load_one(sources[index], replace(options, resample_step=step))
    return loaded


def _load_one(source: Source, options: Options) -> Loaded:
    try:
        return load_table(read_table(source.item, options.reading), options, source.name)
    except InputError as error:
        raise source.blamed(error) from error.__cause__
