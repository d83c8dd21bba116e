"""From the options of a command to an analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import click

import depinfit as dpf
from depinfit.cli.cluster import dask_executor
from depinfit.cli.options import given
from depinfit.core.options import AnalyzeOptions, SourcesOptions

# Above this, the table of events would take more memory than all the rest.
_MOST_SAMPLES_FOR_REPORT = 10**8


def _overridden(stored: Mapping[str, Any], new: Mapping[str, Any], rivals: set[str]) -> dict[str, Any]:
    """A new option replaces the stored one, and those that exclude it."""
    dropped = rivals if rivals & new.keys() else set()
    return {**{name: value for name, value in stored.items() if name not in dropped}, **new}


def run_analysis(
    files: Sequence[str], options: Mapping[str, Any], *, avalanches: bool = False
) -> dpf.Analysis:
    """The command line overrides the settings file. A report gets avalanches without asking for them."""
    stored = dpf.read_settings(options["settings"]) if options["settings"] else {"load": {}, "analyze": {}}
    stored_files = stored["load"].pop("files", None)
    if not (files or stored_files):
        raise click.UsageError("No FILE is given. Name the measurement, or --settings that name it.")
    loading = _overridden(stored["load"], given(options, SourcesOptions), {"dt", "rate", "dw"})
    chosen = _overridden(stored["analyze"], given(options, AnalyzeOptions), {"tau", "response"})
    with dask_executor(options["workers"], options["scheduler"]) as executor:
        record = dpf.load(list(files) or stored_files, executor=executor, **loading)
        for_report = options["out"] is not None and record.n_samples <= _MOST_SAMPLES_FOR_REPORT
        return dpf.analyze(record, executor=executor, **{**chosen, "avalanches": avalanches or for_report})
