"""Many records, each made and correlated where a worker is, so that no samples travel."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from depinfit.conditioning.condition import condition
from depinfit.core.arguments import with_text
from depinfit.core.errors import InputError, require_kind, within_limits
from depinfit.core.notes import emit
from depinfit.core.option_schema import takes
from depinfit.core.options import ConditionOptions
from depinfit.core.paths import called_from, full_path
from depinfit.core.record import Record
from depinfit.core.repeats import repeat_notes
from depinfit.core.warning_table import Warn
from depinfit.estimators.merging import merge, repeated_parts
from depinfit.results.cache.keys import cache_key
from depinfit.results.cache.parts import Failure, open_cache, run_cached
from depinfit.results.correlators import CORRELATORS, Correlators
from depinfit.results.storage.forms import Form, stored_form
from depinfit.workflows.correlate import correlate
from depinfit.workflows.dependencies import files_named, options_with_files, with_files


@dataclass(frozen=True, eq=False)
class _Job:
    """`call` is the cache key of `make`, as far as it has one."""

    name: str
    make: Callable[[], Record]
    call: str | None
    conditioning: Mapping[str, Any]
    folder: Path


@dataclass(frozen=True, eq=False)
class _Part:
    """`state` is that of the `files` which the record turned out to be read from."""

    correlators: Correlators
    call: str | None
    files: list[str | None]
    state: str | None


def _form() -> Form:
    return stored_form(_Part, "call files state", correlators=CORRELATORS)


def _state(files: list[str | None]) -> str | None:
    return cache_key(list(files_named(files)))


def _call(make: object) -> str | None:
    """Of a user's function, only the arguments can be compared."""
    if (whole := cache_key(with_files(make))) or not isinstance(make, partial):
        return whole
    return cache_key(with_files(partial(tuple, *make.args, **make.keywords)))


def _correlate_one(job: _Job) -> _Part | Failure:
    try:
        with within_limits(), called_from(job.folder):
            record = job.make()
            require_kind("correlate_all", record, Record, "functions that return a Record, as load does")
            state = _state(files := list(record.source.get("files", ())))
            sweeps = tuple(replace(sweep, name=sweep.name or job.name) for sweep in record.sweeps)
            correlators = correlate(condition(replace(record, sweeps=sweeps), **job.conditioning))
    except (InputError, OSError, MemoryError) as error:
        return Failure(f"{job.name}: {error}")
    return _Part(correlators, job.call, files, state)


def _lost(job: _Job) -> _Part | Failure:
    return Failure(f"{job.name}: A worker died before this record was done, perhaps for lack of memory.")


@takes(ConditionOptions)
def correlate_all(
    records: Mapping[str, Callable[[], Record]],
    *,
    executor: Executor | None = None,
    keep: str | os.PathLike[str] | None = None,
    **conditioning: Unpack[ConditionOptions],
) -> Correlators:
    """Make, condition and correlate each record, and merge the results for `unfold`.

    A record that fails, or whose worker dies, is left out and named in the warning `gaps`.

    Parameters
    ----------
    records : mapping of str to callable
        For each name, a function that loads or simulates one record, such as a `functools.partial`. A
        relative path that it gives to `load` starts in the caller's working folder.
    executor : concurrent.futures.Executor, optional
        Where those run. By default here, one after another.
    keep : str or path, optional
        A folder for each finished part. A later call takes a part from there if its name, its files, the
        arguments of its `functools.partial`, the conditioning and depinfit are unchanged. An edit to a
        function of your own cannot be seen, so its parts are used with a warning. By default nothing is kept.
    {options}

    Returns
    -------
    Correlators
        Those of all records, pooled as by `merge`.

    Examples
    --------
    >>> from functools import partial
    >>> import depinfit as dpf
    >>> make = partial(dpf.simulate.folded_record, length=200)
    >>> pooled = dpf.correlate_all({f"run {seed}": partial(make, seed=seed) for seed in (0, 1)})
    >>> pooled.record.n_sweeps
    2
    """
    wanted = "a mapping from names to functions that each return a Record, such as partial(dpf.load, file)"
    require_kind("correlate_all", records, Mapping, wanted)
    for make in records.values():
        require_kind("correlate_all", make, Callable, wanted)
    conditioning, trusted = with_text(conditioning), []

    def key(job: _Job) -> str | None:
        return cache_key(("correlators", job.name, options_with_files(conditioning)))

    def holds(job: _Job, part: Any) -> bool:
        is_same = job.call in (None, part.call) and part.state == _state(part.files)
        if is_same and not cache_key(with_files(job.make)):
            trusted.append(job.name)
        return is_same

    cache = open_cache(keep, _form)
    jobs = [
        _Job(name, make, _call(make) if cache else None, conditioning, full_path("."))
        for name, make in records.items()
    ]
    with warnings.catch_warnings():  # Readers swap the filters, and threads could leave them swapped.
        label = "Correlating records"
        outcomes = list(
            run_cached(
                _correlate_one, jobs, label, executor, cache, key, holds=holds, threads=False, lost=_lost
            )
        )
    if trusted:
        warnings.warn(
            f"{len(trusted)} parts, such as {trusted[0]!r}, were taken from {keep} although a change in "
            "their functions would go unseen. If those have changed, use a new folder.",
            stacklevel=3,
        )
    parts = [outcome.correlators for outcome in outcomes if isinstance(outcome, _Part)]
    failures = " ".join(outcome.message for outcome in outcomes if isinstance(outcome, Failure))
    if not parts:
        raise InputError(f"No record could be correlated. {failures or 'Give at least one.'}")
    notes = (
        [
            Warn.GAPS.note(
                f"{len(jobs) - len(parts)} of {len(jobs)} records failed and are left out. {failures}"
            )
        ]
        if failures
        else []
    )
    names = [job.name for job, outcome in zip(jobs, outcomes, strict=True) if isinstance(outcome, _Part)]
    repeats = repeated_parts(parts)
    notes += repeat_notes(repeats, names)
    emit(notes)
    return merge([part for number, part in enumerate(parts) if number not in repeats], notes)
