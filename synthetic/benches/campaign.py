"""The campaign of benches: the panel, benches at random, and the controls."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from depinfit.output.files import staged_file
from synthetic.benches.controls import WITHOUT_SLIPS, clean, is_refused_a_cusp
from synthetic.benches.drawn import drawn
from synthetic.benches.panel import LIMITS, PANEL
from synthetic.benches.scoring import score
from synthetic.checks import Check, Miss, share
from synthetic.runner import Runner

_NAMES = {"delta0": "Δ(0)", "slope": "slope", "tau": "τ"}


@dataclass(frozen=True)
class Level:
    """How many seeds each part takes, from `first` on.

    A share may miss its target by what has the chance `luck`.
    """

    first: int
    panel: int
    drawn: int
    clean: int
    without_slips: int
    luck: float


# The model was developed on seeds under 30,000. Those of the full level are only for reporting.
LEVELS = {"quick": Level(0, 1, 30, 15, 10, 0.01), "full": Level(30_000, 5, 300, 150, 200, 0.5)}
KNOWN_MISSES = {
    "quick": {},
    "full": {
        "Random benches within the limits": Miss(
            0.86, 0.9, "on a velocity or a coil, integrated noise leaves Δ(0) a scatter of about its limit"
        )
    },
}


def _on_panel(name: str, seed: int) -> dict[str, Any]:
    return score(PANEL[name], seed) | {"bench": name}


def on_drawn(seed: int) -> dict[str, Any]:
    return score(drawn(seed), seed)


def _panel_check(name: str, rows: pd.DataFrame) -> Check:
    limits, medians = LIMITS | dict(PANEL[name].limits), rows[list(LIMITS)].median(skipna=False)
    worst = rows[[f"{key} pull" for key in LIMITS]].abs().max(axis=None, skipna=False)
    wrong = sorted(set(" ".join(rows["wrong causes"].fillna("refused")).split()))
    n_kept = int(rows["shape kept"].sum())
    shown = (
        ", ".join(f"{100 * median:+.1f}" for median in medians) + f"%; {worst:.1f}σ; {n_kept} of {len(rows)}"
    )
    good = all(abs(medians[key]) < limit for key, limit in limits.items()) and worst < 3.5
    target = ", ".join(f"{100 * limit:.0f}" for limit in limits.values()) + "%"
    return Check(name, "; ".join([shown, *wrong]), target, good and not wrong and n_kept == len(rows))


def benches(level: Level, folder: Path, runner: Runner) -> Iterator[Check]:
    """The rows behind the checks go to CSV files in `folder`."""

    def table(name: str, rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
        frame = pd.DataFrame(rows)
        with staged_file(folder / f"benches-{name}.csv") as scratch:
            frame.to_csv(scratch, index=False)
        return frame

    def seeds(count: int, **case: str) -> list[dict[str, Any]]:
        return [{**case, "seed": seed} for seed in range(level.first, level.first + count)]

    cases = [case for name in PANEL for case in seeds(level.panel, name=name)]
    panel = table("panel", runner.each(_on_panel, cases, "The panel"))
    yield from (_panel_check(name, panel[panel["bench"] == name]) for name in PANEL)

    rows = table("drawn", runner.each(on_drawn, seeds(level.drawn), "Random benches"))
    yield share("Random benches within the limits", rows["within"], least=0.9, luck=level.luck)
    for signal, of_signal in rows.groupby("signal"):
        yield share(f"… as a {signal}", of_signal["within"])
    yield share(
        "… 3.5 total errors off, with no warning on that quantity", rows["silent"], most=0.01, luck=level.luck
    )
    yield share("… with a warning of a wrong cause", rows["wrong causes"] != "")
    covered = {label: rows[f"{key} mean pull"].dropna().abs() < 1 for key, label in _NAMES.items()}
    yield share("Total errors that cover the truth", pd.concat(covered.values()), 0.6, 0.85, luck=level.luck)
    yield from (share(f"… of {label}", hits) for label, hits in covered.items())

    rows = table("clean", runner.each(clean, seeds(level.clean), "Clean records"))
    yield share("Clean records with a new warning", rows["warnings"] != "", most=0.03, luck=level.luck)
    growth = rows["growth"].mean()
    shown = f"{growth:.1%}; over 20% in {(rows['growth'] > 0.2).sum()}"
    yield Check("… mean growth of their errors", shown, "under 20%", bool(growth < 0.2))

    for kind in WITHOUT_SLIPS:
        hits = pd.Series(runner.each(is_refused_a_cusp, seeds(level.without_slips, kind=kind), kind))
        yield share(f"`no_slips` for {kind}", hits, least=0.99, luck=level.luck)
