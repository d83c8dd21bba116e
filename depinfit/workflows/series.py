"""Many speeds or samples, each analysed apart where a worker is."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from depinfit.core.arguments import with_text
from depinfit.core.errors import InputError, within_limits
from depinfit.core.inputs import Input, inputs_of
from depinfit.core.notes import Note, emit, silenced
from depinfit.core.option_schema import options_of, takes
from depinfit.core.options import AllOptions, FrontOptions, overridden
from depinfit.core.paths import called_from, files_in, full_path
from depinfit.core.summary import grouped
from depinfit.core.warning_table import Warn
from depinfit.fronts.loading import load_fronts
from depinfit.output.settings import source_section
from depinfit.results.cache.keys import cache_key
from depinfit.results.cache.parts import Failure, open_cache, run_cached
from depinfit.results.opening import RESULT, open_result
from depinfit.results.storage.files import is_result
from depinfit.results.storage.forms import Form
from depinfit.workflows.analyze import analyze
from depinfit.workflows.dependencies import options_with_files, with_files
from depinfit.workflows.repeat import settings_in


@dataclass(frozen=True, eq=False)
class _Job:
    source: Any
    options: Mapping[str, Any]
    folder: Path
    settings: tuple[Input, ...] = ()


def _form() -> Form:
    return RESULT


def _analyze_one(job: _Job) -> Any:
    try:
        with within_limits(), called_from(job.folder), silenced():
            return analyze(job.source() if callable(job.source) else job.source, **job.options)
    except Exception as error:  # Nothing that one record does may cost the others.
        return Failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}.")


def _lost(_: _Job) -> Failure:
    return Failure("A worker died before this record was done, perhaps for lack of memory.")


def _key(job: _Job) -> str | None:
    return cache_key(("analysis", with_files(job.source), options_with_files(job.options)))


def _labelled(sources: object) -> dict[Hashable, Any]:
    if isinstance(sources, Mapping):
        return dict(sources)
    if isinstance(sources, str | os.PathLike):
        sources = [sources]
    if not isinstance(sources, Iterable) or hasattr(sources, "shape"):
        raise InputError(
            f"analyze_all takes several sources, not one {type(sources).__name__}. Give a mapping from "
            "labels to sources, or a list of them."
        )
    labelled: dict[Hashable, Any] = {}
    for index, item in enumerate(sources):
        if isinstance(item, str | os.PathLike):
            labelled |= {name: name for name in each_name(os.fsdecode(item))}
        else:
            labelled[index] = item
    return labelled


def each_name(name: str) -> list[str]:
    """A pattern is many records, and a folder is one. What matches nothing is left to fail in its turn."""
    try:
        return (None if os.path.isdir(full_path(name)) else files_in(name)) or [name]
    except InputError:
        return [name]


def _prepared(entry: Any, shared: Mapping[str, Any]) -> Any:
    """The job for one entry, or its result if that is saved."""
    overrides = dict(entry) if isinstance(entry, Mapping) and "source" in entry else {"source": entry}
    source = overrides.pop("source")
    given = overridden(shared, with_text(overrides))
    if isinstance(source, str | os.PathLike):
        path = full_path(source)
        if is_result(saved := path / "result.nc" if os.path.isdir(path) else path):
            if overrides:
                raise InputError(f"It is analysed already, so {', '.join(overrides)} cannot be applied.")
            return open_result(saved)
        if path.suffix.lower() == ".toml":
            return _Job(*_from_settings(source, given), full_path("."), inputs_of(source, "settings"))
    return _Job(source, given, full_path("."))


def _from_settings(path: Any, given: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    settings = settings_in(path, given)
    section = source_section(settings)
    if not (files := settings[section].pop("files", None)):
        raise InputError("These settings name no files. Add them, or give the measurement.")
    if "experiment" in settings:
        raise InputError("These are the settings of a whole experiment. Run them with depinfit experiment.")
    options = overridden(settings[section] | settings["analyze"], given)
    if section == "load":
        return files, options
    filming = {name: options.pop(name) for name in options_of(FrontOptions) if name in options}
    return partial(load_fronts, files, **filming), options


def analyze_each(
    sources: object, executor: Executor | None, keep: str | os.PathLike[str] | None, shared: Mapping[str, Any]
) -> tuple[dict[Any, Any], dict[Any, str]]:
    """The results, and why the other records have none."""
    shared, outcomes = with_text(shared), {}
    for label, entry in _labelled(sources).items():
        try:
            outcomes[label] = _prepared(entry, shared)
        except InputError as error:
            outcomes[label] = Failure(str(error))
    jobs = {label: outcome for label, outcome in outcomes.items() if isinstance(outcome, _Job)}
    keys = {job: _key(job) for job in jobs.values() if keep is not None}
    if shared and (
        saved := [key for key, outcome in outcomes.items() if not isinstance(outcome, _Job | Failure)]
    ):
        message = f"{', '.join(shared)} cannot change the saved results of {', '.join(map(str, saved))}."
        warnings.warn(message, stacklevel=4)
    if unkept := [str(label) for label, job in jobs.items() if keep is not None and not keys[job]]:
        warnings.warn(
            f"Not kept, since a change in the source would go unseen: {', '.join(unkept)}. Give files, "
            "arrays, or a functools.partial of one of depinfit's functions.",
            stacklevel=4,
        )
    with warnings.catch_warnings():  # Readers swap the filters, and threads could leave them swapped.
        cache, tasks = open_cache(keep, _form), list(jobs.values())
        done = run_cached(
            _analyze_one, tasks, "Analysing", executor, cache, keys.get, threads=False, lost=_lost
        )
        for (label, job), outcome in zip(jobs.items(), done, strict=True):
            outcomes[label] = outcome if isinstance(outcome, Failure) else outcome._having_read(job.settings)
    failures = {
        label: outcome.message.removeprefix(f"{label}: ")
        for label, outcome in outcomes.items()
        if isinstance(outcome, Failure)
    }
    if len(failures) == len(outcomes):
        raise InputError(f"No record could be analysed. {_named(failures) or 'Give at least one.'}")
    return {label: outcome for label, outcome in outcomes.items() if label not in failures}, failures


def _named(failures: Mapping[Any, str]) -> str:
    labels = grouped((message, str(label)) for label, message in failures.items())
    return " ".join(f"{', '.join(names)}: {message}" for message, names in labels.items())


def failure_notes(results: Mapping[Any, Any], failures: Mapping[Any, str]) -> list[Note]:
    count = f"{len(failures)} of {len(results) + len(failures)}"
    return (
        [Warn.GAPS.note(f"{count} records failed and are left out. {_named(failures)}")] if failures else []
    )


@takes(AllOptions)
def analyze_all(
    sources: Mapping[Any, object] | Iterable[object] | str | os.PathLike[str],
    *,
    avalanches: bool = False,
    executor: Executor | None = None,
    keep: str | os.PathLike[str] | None = None,
    **options: Unpack[AllOptions],
) -> dict[Any, Any]:
    """Analyse each of many speeds or samples apart, for `compare` or `extrapolate`.

    A record that fails, or whose worker dies, is left out and named in the warning `gaps`. The warnings of
    the others are raised with their labels.

    Parameters
    ----------
    sources : mapping, iterable or pattern
        For each label, what `analyze` takes, or a function that returns it, such as a `functools.partial` of
        `load_fronts`. A settings file is repeated, and a saved result or its folder is opened as it is.
        ``{"source": ..., "v": ...}`` adds options of its own, which override the shared ones, as those
        override a settings file. Without a mapping, the labels are the names of the files, or else the
        places in the list, and each file that a pattern matches is a record.
    avalanches : bool, default False
        Find the events too, as in `analyze`.
    executor : concurrent.futures.Executor, optional
        Where each record is read and analysed. By default here, one after another.
    keep : str or path, optional
        A folder for each finished result. A later call takes a result from there if its source, its options
        and depinfit are unchanged. By default nothing is kept.
    {options}

    Returns
    -------
    dict
        The result for each label, in the order given.

    Raises
    ------
    InputError
        No record could be analysed.

    Examples
    --------
    >>> import numpy as np
    >>> import depinfit as dpf
    >>> for v in (1, 2):
    ...     np.save(f"v{v}.npy", dpf.simulate.folded_record(length=500, v=v, dt=0.01, seed=v).values())
    >>> runs = {v: {"source": f"v{v}.npy", "v": v} for v in (1, 2)}
    >>> results = dpf.analyze_all(runs, signal="force", dt=0.01, keep="parts")
    >>> dpf.extrapolate(results).speeds
    [1.0, 2.0]
    """
    shared = {**options, **({"avalanches": True} if avalanches else {})}
    results, failures = analyze_each(sources, executor, keep, shared)
    emit(
        replace(note, message=f"{label}: {note.message}")
        for label, result in results.items()
        for note in result.warnings
    )
    emit(failure_notes(results, failures))
    return results
