"""From the options of a command to an analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import click

import depinfit as dpf
from depinfit.cli.cluster import dask_executor
from depinfit.cli.options import given
from depinfit.core.options import AnalyzeOptions, FrontOptions, SourcesOptions, overridden

# Above this, the table of events would take more memory than all the rest.
_MOST_SAMPLES_FOR_REPORT = 10**8
_SETTINGS_OF = {"fronts": "a film", "experiment": "an experiment", "analyze": "a signal"}


def _arguments(
    files: Sequence[str], options: Mapping[str, Any], section: str, group: type, analysis: str = "analyze"
) -> tuple[list[str], dict[str, Any], dict[str, Any]]:
    """The files, and the options to load and to analyse them. The command line overrides the settings."""
    stored: dict[str, Any] = {section: {}, analysis: {}}
    if options["settings"]:
        from depinfit.workflows.repeat import settings_in

        stored = settings_in(options["settings"], [*given(options, AnalyzeOptions), *["files"] * bool(files)])
    if section not in stored or analysis not in stored:
        command = next(name for name in _SETTINGS_OF if name in stored)
        raise dpf.InputError(
            f"{options['settings']} has the settings of {_SETTINGS_OF[command]}. Use depinfit {command}."
        )
    stored_files = stored[section].pop("files", None)
    if not (files or stored_files):
        raise click.UsageError("No FILE is given. Name the measurement, or --settings that name it.")
    loading = overridden(stored[section], given(options, group))
    chosen = overridden(stored[analysis], given(options, AnalyzeOptions))
    return list(files) or stored_files, loading, chosen


def _is_reported(options: Mapping[str, Any]) -> bool:
    """Avalanches bear on the class, so the repetition of a report needs them as the report did."""
    return options["out"] is not None or options["settings"] is not None


def run_analysis(files: Sequence[str], options: Mapping[str, Any], *, avalanches: bool = False) -> Any:
    """A report gets avalanches without asking for them."""
    from depinfit.workflows.fronts import as_fronts

    sources, loading, chosen = _arguments(files, options, "load", SourcesOptions)
    with dask_executor(options["workers"], options["scheduler"]) as executor:
        record = as_fronts(sources, loading) or dpf.load(sources, executor=executor, **loading)
        if avalanches and isinstance(record, dpf.Record) and record.signal == "acoustic":
            chosen.pop("avalanches", None)
            return dpf.avalanches(record, executor=executor, **chosen)
        is_small = not isinstance(record, dpf.Record) or record.n_samples <= _MOST_SAMPLES_FOR_REPORT
        chosen["avalanches"] = avalanches or (_is_reported(options) and is_small)
        return dpf.analyze(record, executor=executor, **chosen)


def run_experiment(files: Sequence[str], options: Mapping[str, Any]) -> dpf.Experiment:
    sources, loading, chosen = _arguments(files, options, "load", SourcesOptions, "experiment")
    with dask_executor(options["workers"], options["scheduler"]) as executor:
        chosen["avalanches"] = bool(chosen.get("avalanches") or options["avalanches"] or options["out"])
        return dpf.experiment(sources, executor=executor, **loading, **chosen)


def run_fronts(files: Sequence[str], options: Mapping[str, Any]) -> tuple[Any, dpf.Fronts]:
    """The result, and the fronts that it is of."""
    sources, loading, chosen = _arguments(files, options, "fronts", FrontOptions)
    chosen["avalanches"] = _is_reported(options)
    with dask_executor(options["workers"], options["scheduler"]) as executor:
        fronts = dpf.load_fronts(sources, executor=executor, keep=options["keep"], **loading)
        return dpf.analyze(fronts, executor=executor, **chosen), fronts
