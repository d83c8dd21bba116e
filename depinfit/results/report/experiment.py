"""An experiment in words: what was measured, the sections of its report, and the paragraph for a paper."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from depinfit.core.info import RecordInfo
from depinfit.core.numbers import amount, counted, listed
from depinfit.core.summary import Row
from depinfit.output.page import Section
from depinfit.output.panels import Panel
from depinfit.results.along import Along
from depinfit.results.report.paper import SOFTWARE
from depinfit.results.shape import LEVEL
from depinfit.results.unfolding import Unfolding, plot_cusp_fit
from depinfit.results.words import MAIN, MEANINGS, SIGNALS


def speeds_in_words(sweeps: pd.DataFrame, record: RecordInfo) -> str:
    speeds = sorted(set(sweeps.loc[sweeps["kept"], "v"].dropna()))
    return f" at {listed([amount(v, record.speed_unit) for v in speeds])}" * bool(speeds)


def steadiness(is_steady: bool, p_value: float) -> str:
    chance = "p < 10⁻⁶" if p_value < 1e-6 else "p > 0.99" if p_value > 0.99 else f"p = {p_value:.2g}"
    if is_steady:
        return f"No change is seen along the drive at the {LEVEL:.0%} level ({chance} for a steady sample)."
    return f"Δ or τ changes along the drive ({chance} for a steady sample)."


def _ranges(numbers: pd.Series) -> str:
    runs = [run for _, run in numbers.groupby((numbers.diff() != 1).cumsum())]
    spans = [f"{run.iloc[0]}" + f" to {run.iloc[-1]}" * (len(run) > 1) for run in runs]
    return listed(spans[:8] + ["others"] * bool(spans[8:]))


def _span(along: Along, record: RecordInfo) -> str:
    return f"{amount(along.places[0])} to {amount(along.places[-1])} {record.units.length}"


def sweep_rows(sweeps: pd.DataFrame, branches: Mapping[str, Along], record: RecordInfo) -> list[Row]:
    rows = [("sweeps", f"{sweeps['kept'].sum()} of {len(sweeps)} kept{speeds_in_words(sweeps, record)}")]
    lost = sweeps[~sweeps["kept"]].groupby("reason", sort=False)["sweep"]
    rows += [
        ("left out", f"sweep{'s' * (len(numbers) > 1)} {_ranges(numbers)}: {reason}")
        for reason, numbers in lost
    ]
    return rows + [
        (branch, f"{along.n_sweeps} sweeps, measured from {_span(along, record)}")
        for branch, along in branches.items()
    ]


def _panel(plot: Callable[..., Any], kind: str, title: str, good: str, name: str = "") -> Panel:
    return Panel(name or kind, title, good, partial(plot, kind=kind))


def sweeps_section(plot: Callable[..., Any], rows: Sequence[Row]) -> Section:
    good = "Δ was measured where the line is thick. Ripples of a few times the band are chance."
    return Section(
        "sweeps", "The sweeps", panels=[_panel(plot, "mean_curve", "The mean curve", good)], rows=rows
    )


def profiles_section(plot: Callable[..., Any], names: Sequence[str], text: str) -> Section:
    band = "The line is the value at v → 0, and the band its total error."
    points = " The points are single stretches of the drive, and should scatter about it."
    panels = [
        _panel(plot, name, MEANINGS[name].capitalize(), band + points * (name in MAIN), f"profile_{name}")
        for name in names
    ]
    return Section("profiles", "Along the drive", text, panels)


def collapse_section(plot: Callable[..., Any], unfolding: Unfolding, n_speeds: int) -> Section:
    good = "Each thin curve is a third of one branch at one speed. They should scatter about the common one."
    panels = [_panel(plot, "collapse", "All places and speeds", good, "delta")]
    if unfolding.slope:
        good = "A good fit runs straight into w = 0. The rounding τv is a mean over all places and speeds."
        panels.append(Panel("cusp", "Its cusp", good, partial(plot_cusp_fit, unfolding, relative=True), 0.95))
    if n_speeds > 1:
        panels.append(
            _panel(plot, "speeds", "The speeds", "Each value should approach 1 smoothly as v falls.")
        )
    return Section("delta", "The collapse", panels=panels)


def sweep_methods(
    sweeps: pd.DataFrame, branches: Mapping[str, Along], record: RecordInfo, given: Mapping[str, Any]
) -> Iterator[str]:
    steps = {step.name: step for step in record.steps}
    yield (
        f"We analysed the {SIGNALS[record.signal]} in {sweeps['kept'].sum()} of {len(sweeps)} sweeps"
        f"{speeds_in_words(sweeps, record)} ({record.n_samples:,} samples) with {SOFTWARE}."
    )
    if reasons := Counter(sweeps.loc[~sweeps["kept"], "reason"]):
        yield f"We left out {listed([f'{count} ({reason})' for reason, count in reasons.items()])}."
    ranges = [f"{_span(along, record)} on {branch}" for branch, along in branches.items()]
    yield f"The jerks were measured from {listed(ranges)}."
    if "baseline" in steps:
        yield "The baseline of each sweep was read at saturation."
    if record.signal != "force":
        yield "The mean position over the sweeps was taken as the position w of the drive."
    if record.signal == "coil" and "gain" not in given:
        yield (
            "The coil's gain was chosen such that the mean speed of the wall equals that of the drive where "
            "it peaks, so positions are in the unit of the drive."
        )
    if lowpass := steps.get("lowpass"):
        cutoff = amount(lowpass.details["cutoff"], record.frequency_unit)
        yield f"A low-pass of order {lowpass.details['order']} at {cutoff} was divided out."
    pieces = " to ".join(map(str, sorted({f(steps["mean_curve"].details["pieces"]) for f in (min, max)})))
    yield (
        f"The mean curve of each branch, a cubic spline of {counted(pieces, 'piece')}, was scaled to each "
        "sweep and subtracted, and the variogram was corrected for that."
    )


def fit_methods(is_steady: bool, p_value: float, n_speeds: int) -> Iterator[str]:
    yield steadiness(is_steady, p_value)
    if not is_steady:
        yield (
            "The logarithms of Δ(0), its slope and τ were fitted along the drive as Gaussian processes, "
            "averaged over their smoothness by the evidence."
        )
    if n_speeds > 1:
        yield f"The {n_speeds} speeds were fitted together, with a drift in τv/ρ, for the values at v → 0."
    yield "All places and speeds were rescaled to one curve."
