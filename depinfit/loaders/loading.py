"""`load`, which takes each source through a reader and a choice of channels, and joins the sweeps."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from statistics import median_low
from typing import Any, Unpack

from depinfit.core.conversion import factor
from depinfit.core.errors import InputError
from depinfit.core.inputs import inputs_of
from depinfit.core.notes import Note
from depinfit.core.option_schema import filled, takes
from depinfit.core.options import LoadOptions, SourcesOptions
from depinfit.core.parallel import run_tasks
from depinfit.core.record import Record
from depinfit.core.repeats import each_once
from depinfit.core.warning_table import Warn
from depinfit.loaders.axis.grid import same_step
from depinfit.loaders.channels.columns import each_column
from depinfit.loaders.merging import merge, require_agreement, require_signal
from depinfit.loaders.options import Options, checked_options
from depinfit.loaders.sources import Source, find_sources, read_table
from depinfit.loaders.sweep import Loaded, load_table
from depinfit.loaders.table import Table

_MOST_LISTED = 10  # Hundreds of bad files must not bury the fix.


@dataclass(frozen=True)
class _Part:
    """One column of one source, with what loads it again. One of many keeps its few columns in `table`."""

    source: Source
    options: Options
    name: str
    loaded: Loaded
    table: Table | None = None

    def again(self, **changes: Any) -> _Part:
        return _load_one(self.source, replace(self.options, **changes), self.name, self.table)[0]


@takes(SourcesOptions)
def load(source: object, *, executor: Executor | None = None, **arguments: Unpack[SourcesOptions]) -> Record:
    r"""Read a measurement of a driven system. Nothing is fitted or calibrated.

    .. math::

        \eta \dot u = m^2 (w - u) + F(u), \qquad w = v t

    Parameters
    ----------
    source : source
        A file, an array, a list of numbers, or a pandas or xarray object. A list or tuple of these, a folder,
        or a pattern such as `run_*.txt` is the sweeps of one experiment. Arrays are not copied.
    executor : concurrent.futures.Executor, optional
        Where to read the files. By default they are read here, one after another.
    {options}

    Returns
    -------
    Record
        NaN marks its gaps. `steps` says how it was read and `notes` what was wrong. `source` holds "files"
        and the options given, with which `load` repeats it.

    Raises
    ------
    InputError
        The input cannot be used, or can be read in more than one way. The message gives the fix.

    Examples
    --------
    >>> import numpy as np
    >>> import depinfit as dpf
    >>> t = np.arange(1000) * 0.01
    >>> np.savetxt("run.csv", np.c_[t, t % 1], delimiter=",", header="time (s),force (N)", comments="")
    >>> record = dpf.load("run.csv", signal="force", v="2 mm/s")
    >>> record.n_samples, round(record.dw, 6), record.units.length
    (1000, 0.02, 'mm')
    """
    return _joined(*_read(source, arguments, executor))


def load_runs(source: object, arguments: SourcesOptions, executor: Executor | None) -> list[Record]:
    """As `load`, with a new record wherever the step or the speed changes from one source to the next."""
    parts, skipped, origin = _read(source, arguments, executor)
    runs = [[parts[0]]]
    for part in parts[1:]:
        last, record = runs[-1][0].loaded.record, part.loaded.record
        if record.v != last.v or not same_step(record.step, last.step, record.n_samples):
            require_agreement(
                replace(last, step=record.step, v=record.v), runs[-1][0].name, record, part.name
            )
            runs.append([])
        runs[-1].append(part)
    return [_joined(run, skipped, origin) for run in runs]


def _read(
    source: object, arguments: SourcesOptions, executor: Executor | None
) -> tuple[list[_Part], tuple[Note, ...], dict[str, Any]]:
    """The parts, notes on what was left out, and the record's `source` and `inputs`."""
    options, skip_bad = checked_options(**filled(LoadOptions, arguments)), arguments.get("skip_bad")
    sources, files = find_sources(source)
    with warnings.catch_warnings():  # Readers swap the filters, and threads could leave them swapped.
        tasks = [(each, options) for each in sources]
        outcomes = list(run_tasks(_try_one, tasks, "Reading", executor, threads=False))
    failures = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
    read = [outcome for outcome in outcomes if not isinstance(outcome, InputError)]
    if failures and not (skip_bad and read):
        raise _refusal(failures, len(sources))
    parts = _on_one_grid(_in_shared_units([part for outcome in read for part in outcome]))
    skipped = tuple(Warn.GAPS.note(f"A sweep was left out. {failure}") for failure in failures)
    given = options.given() | ({"skip_bad": True} if skip_bad else {})
    parts, repeated = _each_once(parts)
    origin = {"source": {"files": files if any(files) else [], **given}, "inputs": inputs_of(source)}
    return parts, (*skipped, *repeated), origin


def _each_once(parts: list[_Part]) -> tuple[list[_Part], tuple[Note, ...]]:
    records = [part.loaded.record for part in parts]
    # If a copy disagrees with its original, it is not known which of the two is right.
    kept, notes = each_once(
        records, lambda a, b: require_agreement(records[a], parts[a].name, records[b], parts[b].name)
    )
    return [replace(parts[n], loaded=replace(parts[n].loaded, record=kept[n])) for n in kept], notes


def _joined(parts: list[_Part], skipped: tuple[Note, ...], origin: dict[str, Any]) -> Record:
    loaded, names = [part.loaded for part in parts], [part.name for part in parts]
    require_signal(names, [each.census for each in loaded])
    merged = merge([each.record for each in loaded], names)
    return replace(merged, notes=(*merged.notes, *skipped), **origin)


def _try_one(task: tuple[Source, Options]) -> list[_Part] | InputError:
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


def _in_shared_units(parts: list[_Part]) -> list[_Part]:
    """Sweeps in other units than the first are converted to its."""
    stated = {part.loaded.conversion.stated for part in parts} - {None}
    shared: dict[str, str] = {}
    for part in parts:
        shared = part.loaded.conversion.units | shared
    options = parts[0].options
    # One label cannot correct several different ones, so here `unit` is the one to convert to.
    converts = options.unit and options.scale is None and len(stated) > 1
    converts = converts and all(factor(unit or "", options.unit or "") for unit in stated)
    if options.scale is not None and "scale" not in options.measures and len(stated) > 1:
        raise InputError(
            f"The sweeps are in {' and '.join(sorted(map(str, stated)))}, so one bare scale (--scale) cannot "
            "fit them all. Give it with its unit, as in '2.5 N/V'."
        )
    for index, part in enumerate(parts):
        conversion = part.loaded.conversion
        if converts and conversion.stated:
            parts[index] = part.again(unit=None, shared_units=shared)
        elif any(unit != shared[measured] for measured, unit in conversion.units.items()):
            parts[index] = part.again(shared_units=shared)
    return parts


def _on_one_grid(parts: list[_Part]) -> list[_Part]:
    """Uneven sources have no step of their own, so they take that of the others."""
    even = [part for part in parts if not part.loaded.resampled]
    step = median_low(part.loaded.record.step for part in even or parts)
    for index, part in enumerate(parts):
        if part.loaded.resampled and part.loaded.record.step != step:
            measures = {name: each for name, each in part.options.measures.items() if name != "resample_step"}
            parts[index] = part.again(resample_step=step, measures=measures)
    return parts


def _load_one(source: Source, options: Options, name: str = "", table: Table | None = None) -> list[_Part]:
    try:
        chosen = (
            [(table, options)] if table else each_column(read_table(source.item, options.reading), options)
        )
        parts, is_one = [], len(chosen) == 1
        for columns, each in chosen:
            label = name or source.name + f" column {each.column}" * (not is_one)
            parts.append(
                _Part(source, each, label, load_table(columns, each, label), table if is_one else columns)
            )
        return parts
    except InputError as error:
        raise source.blamed(error) from error.__cause__
