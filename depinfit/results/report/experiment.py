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
from depinfit.results.unfolding import Unfolding, plot_cusp_fit
from depinfit.results.words import MEANINGS, SIGNALS


def speeds_in_words(sweeps: pd.DataFrame, record: RecordInfo) -> str:
    speeds = sorted(set(sweeps.loc[sweeps["kept"], "v"].dropna()))
    return f" at {listed([amount(v, record.speed_unit) for v in speeds])}" * bool(speeds)


def steadiness(is_steady: bool, p_value: float) -> str:
    chance = "p < 10⁻⁶" if p_value < 1e-6 else f"p = {p_value:.2g}"
    seen = "No change is seen" if is_steady else "Δ or τ changes"
    return f"{seen} along the drive ({chance} for a steady sample)."


def _ranges(numbers: pd.Series) -> str:
    runs = [run for _, run in numbers.groupby((numbers.diff() != 1).cumsum())]
    spans = [f"{run.iloc[0]}" + f" to {run.iloc[-1]}" * (len(run) > 1) for run in runs]
    return listed(spans[:8] + ["others"] * bool(spans[8:]))


def sweep_rows(sweeps: pd.DataFrame, branches: Mapping[str, Along], record: RecordInfo) -> list[Row]:
    rows = [("sweeps", f"{sweeps['kept'].sum()} of {len(sweeps)} kept{speeds_in_words(sweeps, record)}")]
    lost = sweeps[~sweeps["kept"]].groupby("reason", sort=False)["sweep"]
    rows += [("left out", f"sweep {_ranges(numbers)}: {reason}") for reason, numbers in lost]
    unit = record.units.length
    return rows + [
        (
            branch,
            f"{along.n_sweeps} sweeps, measured from {along.places[0]:.3g} to {along.places[-1]:.3g} {unit}",
        )
        for branch, along in branches.items()
    ]


def _panel(plot: Callable[..., Any], kind: str, title: str, good: str, name: str = "") -> Panel:
    return Panel(name or kind, title, good, partial(plot, kind=kind))


def sweeps_section(plot: Callable[..., Any], rows: Sequence[Row]) -> Section:
    good = "It should be smooth. The jerks were measured where the line is thick."
    return Section(
        "sweeps", "The sweeps", panels=[_panel(plot, "mean_curve", "The mean curve", good)], rows=rows
    )


def profiles_section(plot: Callable[..., Any], names: Sequence[str], text: str) -> Section:
    good = "The band is the total error at v → 0. Any points should scatter about it."
    panels = [_panel(plot, name, MEANINGS[name].capitalize(), good, f"profile_{name}") for name in names]
    return Section("profiles", "Along the drive", text, panels)


def collapse_section(plot: Callable[..., Any], unfolding: Unfolding, n_speeds: int) -> Section:
    good = "The thin curves should scatter about the common one, in no order."
    panels = [_panel(plot, "collapse", "All places and speeds", good, "delta")]
    if unfolding.slope:
        good = "A good fit runs straight into w = 0. The scales are those of a typical place."
        panels.append(Panel("cusp", "Its cusp", good, partial(plot_cusp_fit, unfolding), 0.95))
    if n_speeds > 1:
        panels.append(
            _panel(plot, "speeds", "The speeds", "Each value should approach 1 smoothly as v falls.")
        )
    return Section("delta", "The collapse", panels=panels)


def sweep_methods(sweeps: pd.DataFrame, branches: Mapping[str, Along], record: RecordInfo) -> Iterator[str]:
    unit, steps = record.units.length, {step.name: step for step in record.steps}
    yield (
        f"We analysed the {SIGNALS[record.signal]} in {sweeps['kept'].sum()} of {len(sweeps)} sweeps"
        f"{speeds_in_words(sweeps, record)} ({record.n_samples:,} samples) with {SOFTWARE}."
    )
    if reasons := Counter(sweeps.loc[~sweeps["kept"], "reason"]):
        yield f"We left out {listed([f'{count} ({reason})' for reason, count in reasons.items()])}."
    ranges = [f"{a.places[0]:.3g} to {a.places[-1]:.3g} {unit} on {branch}" for branch, a in branches.items()]
    yield f"The jerks were measured from {listed(ranges)}."
    if "baseline" in steps:
        yield "The baseline of each sweep was read at saturation."
    if record.signal != "force":
        yield "The mean position over the sweeps was taken as the position w of the drive."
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
