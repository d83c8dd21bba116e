"""From a series of results to one table and one figure."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from depinfit.core.conversion import require_factor
from depinfit.core.errors import InputError, require_kind
from depinfit.core.info import RecordInfo
from depinfit.core.inputs import together
from depinfit.core.labels import axis_label
from depinfit.results.along import Place
from depinfit.results.analysis import Analysis
from depinfit.results.comparison import TESTS, Comparison, Curves
from depinfit.results.experiment import Experiment
from depinfit.results.extrapolation import Extrapolation
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.opening import open_saved
from depinfit.results.undriven import UndrivenFront
from depinfit.results.words import MAIN, MEANINGS, symbol

Result = Analysis | Experiment | Extrapolation | Place | UndrivenFront
_FIX = "Analyse all records with units of one kind, and give m2 to all or to none."


def _opened(item: object) -> Result:
    item = open_saved(item)
    if not isinstance(item, Result):
        raise InputError(
            f"compare takes results, not a {type(item).__name__}. Give what analyze, extrapolate or "
            "experiment returned, or the files that they were saved in."
        )
    return item


def record_of(result: Result) -> RecordInfo | None:
    if isinstance(result, UndrivenFront):
        return None
    return result.results[0].record if isinstance(result, Extrapolation) else result.record


def _name(result: Result) -> str:
    return result.where if isinstance(result, Place) else result.name


def _default_labels(items: Sequence[object], results: Sequence[Result]) -> list[Hashable]:
    names = [
        os.fspath(item) if isinstance(item, str | os.PathLike) else _name(result)
        for item, result in zip(items, results, strict=True)
    ]
    return list(names) if all(names) and len(set(names)) == len(names) else list(map(str, range(len(names))))


def _curve(result: Result, first: RecordInfo, label: Hashable) -> DeltaCurve | None:
    if (
        isinstance(result, UndrivenFront)
        or result.quantities()["slope"] is None
        or not (curve := result._curve())
    ):
        return None
    across = require_factor(curve.w_unit, first.units.length, f"w of {label!r}", _FIX)
    up = require_factor(curve.unit, first.delta_unit, f"Δ of {label!r}", _FIX)
    return curve.scaled(across, up)


def compare(
    results: Iterable[object] | Mapping[Any, object],
    labels: Iterable[Hashable] | None = None,
    *,
    by: str = "sample",
) -> Comparison:
    """Put the results for a series of samples or temperatures into one table, with one figure.

    Parameters
    ----------
    results : iterable or mapping
        Results of `analyze`, `extrapolate` or `experiment`, or the files or folders that they were saved in.
        An experiment stands for its `at()`, and any other of its places may be given too. The keys of a
        mapping are the labels.
    labels : iterable, optional
        One for each result. Numbers give a numeric axis. By default they are the names of the files.
    by : str, default "sample"
        What the labels are, as in "T (K)".

    Returns
    -------
    Comparison
        A DataFrame in the units of the first result that has each quantity. ``figure()`` draws it. The
        columns `p_same` and `p_same_shape` test each Δ against the first, and ``p_values()`` tests all pairs.

    Examples
    --------
    >>> import depinfit as dpf
    >>> runs = {t: dpf.analyze(dpf.simulate.folded_record(length=500, tau=t)) for t in (0.03, 0.06)}
    >>> table = dpf.compare(runs, by="true τ")
    >>> table["tau"].round(2).tolist()
    [0.03, 0.06]
    >>> table.save_figure("series.pdf")
    """
    if isinstance(results, str) or not isinstance(results, Iterable):
        results = [results]
    if isinstance(results, Mapping):
        labels, results = results.keys() if labels is None else labels, results.values()
    if labels is not None:
        require_kind("labels", labels, Iterable, "a list, with one label for each result")
    items = list(results)
    whole = [_opened(item) for item in items]
    names = _default_labels(items, whole) if labels is None else list(labels)
    opened = [each.at() if isinstance(each, Experiment) else each for each in whole]
    if not opened or len(names) != len(opened):
        raise InputError(
            f"There are {len(opened)} results and {len(names)} labels. Give one or more of each, as many."
        )
    quantities, verdicts = [each.quantities() for each in opened], [each.verdict for each in opened]
    columns: dict[str, list[Any]] = {}
    units = {}
    for name in MEANINGS:
        values = [scalars.get(name) for scalars in quantities]
        if (model := next(filter(None, values), None)) is None and name not in MAIN[:3]:
            continue
        units[name] = model.unit if model else ""
        gains = [
            require_factor(value.unit, units[name], f"{symbol(name, None)} of {label!r}", _FIX)
            if value
            else math.nan
            for value, label in zip(values, names, strict=True)
        ]
        for column, part in (
            (name, "value"),
            (f"{name}_error", "error"),
            (f"{name}_systematic", "systematic"),
        ):
            columns[column] = [
                gain * getattr(value, part, math.nan) for value, gain in zip(values, gains, strict=True)
            ]
        columns[f"{name}_status"] = [
            each.standings[name].status if name in each.standings else "absent" for each in verdicts
        ]
    columns["warnings"] = [", ".join(dict.fromkeys(note.code for note in each.warnings)) for each in opened]
    table = Comparison(columns, index=pd.Index(names, name=by, tupleize_cols=False))
    table.attrs["units"] = units
    table._inputs = together(
        each.record.inputs if isinstance(each, Place) else each._inputs() for each in whole
    )
    first = next((record_of(each) for each in opened if each.slope), None)
    table._curves = Curves(
        [_curve(each, first, label) if first else None for each, label in zip(opened, names, strict=True)],
        first.units.length if first else "",
        axis_label(first.label("Δ"), first.delta_unit) if first else "",
        {name: symbol(name, first) for name in MAIN if name in units and table[name].notna().any()},
    )
    reference = next(filter(None, table._curves.each), None)
    for column, test in TESTS.items():
        chances = [
            test(reference, each) if reference and each and each is not reference else math.nan
            for each in table._curves.each
        ]
        table.insert(len(table.columns) - 1, column, chances)
    return table
