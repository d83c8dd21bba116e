"""`depinfit compare`."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from typing import Any

import click

import depinfit as dpf
from depinfit.cli.cluster import CLUSTER, KEEP, dask_executor
from depinfit.cli.help import GroupedCommand
from depinfit.cli.options import flags_for, given, json_option, out_option
from depinfit.core.options import AllOptions


def _labels(names: list[str], texts: tuple[str, ...]) -> list[Any]:
    labels: list[Any] = list(texts or names)
    with suppress(ValueError):
        if texts and all(math.isfinite(float(text)) for text in texts):
            labels = [float(text) if float(text) % 1 else int(float(text)) for text in texts]
    if len(labels) != len(names) or len(set(labels)) != len(labels):
        raise dpf.InputError(
            f"There are {len(names)} records and {len(set(labels))} different labels. Name each FILE once, "
            "and give each a --label of its own, or none."
        )
    return labels


@click.command(cls=GroupedCommand, params=[*flags_for(AllOptions), *CLUSTER, KEEP])
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--label", multiple=True, help="The label of each FILE in turn; numbers give a numeric axis.")
@click.option("--by", default="sample", metavar="TEXT", help='What the labels are, as in "T (K)".')
@out_option
@json_option
def compare(
    files: tuple[str, ...], label: tuple[str, ...], by: str, out: str | None, as_json: bool, **options: Any
) -> None:
    """Analyse many speeds or samples apart, and put them into one table and one figure.

    A FILE is a measurement, a folder of its sweeps, a settings file, or a saved result or its folder. One
    that fails is named and left out. --out receives comparison.csv and comparison.png.
    """
    from depinfit.core.inputs import inputs_of
    from depinfit.core.summary import Summary
    from depinfit.workflows.comparison_files import as_object, as_rows, write_comparison
    from depinfit.workflows.series import analyze_each, each_name, failure_notes

    names = [name for file in files for name in each_name(file)]
    sources = dict(zip(_labels(names, label), names, strict=True))
    with dask_executor(options["workers"], options["scheduler"]) as executor:
        results, failures = analyze_each(sources, executor, options["keep"], given(options, AllOptions))
    table, notes = dpf.compare(results, by=by), failure_notes(results, failures)
    if out is not None:
        # Those that failed or were not needed are inputs too.
        unused = [*(sources[label] for label in failures), options["background"], options["response"]]
        write_comparison(table, out, inputs_of(unused))
    if as_json:
        click.echo(json.dumps(as_object(table, results, failures, notes), allow_nan=False))
        return
    click.echo(Summary("Comparison", as_rows(table, results), notes).text())
    if out is not None:
        click.echo(f"Files are in {click.format_filename(out)}")
