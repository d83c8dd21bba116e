"""`load`, which takes each source through a reader and a choice of channels, and joins the sweeps."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from dataclasses import replace
from statistics import median_low
from typing import Unpack

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.option import filled, takes
from depinfit.core.options import LoadOptions, SourcesOptions
from depinfit.core.parallel import run_tasks
from depinfit.core.record import Record
from depinfit.loaders.merging import merge, require_signal
from depinfit.loaders.options import Options, checked_options
from depinfit.loaders.readers.sources import Source, find_sources, read_table
from depinfit.loaders.sweep import Loaded, load_table

_MOST_LISTED = 10


@takes(SourcesOptions)
def load(source: object, *, executor: Executor | None = None, **arguments: Unpack[SourcesOptions]) -> Record:
    """Read a measurement of η u̇ = m² (w − u) + F(u), with w = v t. Nothing is fitted or calibrated.

    Parameters
    ----------
    source
        A file, an array, a list of numbers, or a pandas or xarray object. A list or tuple of these, a
        folder, or a pattern such as "run_*.txt" is the sweeps of one experiment. Arrays are not copied.
    executor
        Where to read the files. By default they are read here, one after another.
    {options}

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
    options, skip_bad = checked_options(**filled(LoadOptions, arguments)), arguments.get("skip_bad")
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
