"""Many records, each made and correlated where a worker is, so that no samples travel."""

from __future__ import annotations

import hashlib
import os
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, cast

from depinfit.conditioning.condition import condition
from depinfit.core.arguments import with_text
from depinfit.core.errors import InputError, within_limits
from depinfit.core.notes import Note, emit
from depinfit.core.option import takes
from depinfit.core.options import ConditionOptions
from depinfit.core.parallel import run_tasks
from depinfit.core.paths import called_from, full_path
from depinfit.core.plain import plain
from depinfit.core.record import Record
from depinfit.estimators.correlators import correlate
from depinfit.estimators.merging import merge
from depinfit.results.correlators import CORRELATORS, Correlators
from depinfit.results.files import read_stored, write_stored

_Job = tuple[str, Callable[[], Record], Path | None, Mapping[str, Any], Path]


def _correlate_one(job: _Job) -> Correlators | str:
    """The correlators, or what went wrong."""
    name, make, kept, conditioning, folder = job
    try:
        if kept is not None and kept.exists():
            return cast(Correlators, read_stored(kept, {"correlators": CORRELATORS}))
        with within_limits(), called_from(folder):
            record = make()
            record = replace(
                record, sweeps=tuple(replace(sweep, name=sweep.name or name) for sweep in record.sweeps)
            )
            found = correlate(condition(record, **conditioning))
        if kept is not None:
            write_stored("correlators", CORRELATORS.write(found), found.to_xarray(), kept)
    except (InputError, OSError, MemoryError) as error:
        return f"{name}: {error}"
    return found


def _lost(job: _Job) -> Correlators | str:
    return f"{job[0]}: A worker died before this record was done, perhaps for lack of memory."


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
        A folder for each finished part. A later call takes a part from there if its name and the conditioning
        are the same, so use a new folder when a record itself changes. By default nothing is kept.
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

    conditioning = with_text(conditioning)

    def place(name: str) -> Path | None:
        key = hashlib.sha256(repr((name, sorted(plain(conditioning).items()))).encode()).hexdigest()[:20]
        return None if keep is None else full_path(keep) / f"{key}.nc"

    jobs = [(name, make, place(name), conditioning, full_path(".")) for name, make in records.items()]
    with warnings.catch_warnings():  # Readers swap the filters, and threads could leave them swapped.
        outcomes = list(
            run_tasks(_correlate_one, jobs, "Correlating records", executor, threads=False, lost=_lost)
        )
    parts = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    failures = " ".join(outcome for outcome in outcomes if isinstance(outcome, str))
    if not parts:
        raise InputError(f"No record could be correlated. {failures or 'Give at least one.'}")
    notes = (
        [Note("gaps", f"{len(jobs) - len(parts)} of {len(jobs)} records failed and are left out. {failures}")]
        if failures
        else []
    )
    emit(notes)
    return merge(parts, notes)
