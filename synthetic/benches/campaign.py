"""The campaign of benches: the panel, random ones on folded records and real dynamics, and controls."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from depinfit.output.files import staged_file
from synthetic.benches.controls import WITHOUT_SLIPS, clean, is_refused_a_cusp
from synthetic.benches.drawn import PER_PARTICLE, drawn, drawn_on_dynamics, with_weak_tail
from synthetic.benches.outcomes import NAMES, covers, is_close, is_quotable, misleads
from synthetic.benches.panel import LIMITS, PANEL
from synthetic.benches.scoring import score
from synthetic.checks import Check, Miss, share, under
from synthetic.runner import Runner


@dataclass(frozen=True)
class Level:
    """How many seeds each part takes, from `first` on.

    A share may miss its target by what has the chance `luck`.
    """

    first: int
    panel: int
    drawn: int
    dynamics: int
    tails: int
    clean: int
    without_slips: int
    luck: float


# The model was developed on seeds under 30,000. Those of the full level are only for reporting.
LEVELS = {
    "quick": Level(0, 1, 20, 24, 12, 15, 10, 0.01),
    "full": Level(30_000, 5, 300, 400, 100, 150, 200, 0.5),
}
KNOWN_MISSES = {
    "quick": {},
    "full": {
        "Random benches within the limits": Miss(
            0.83, 0.9, "on a velocity or a coil, integrated noise leaves Δ(0) a scatter of about its limit"
        ),
        "Real dynamics as a force, within 5, 8 and 10%": Miss(
            0.88, 0.9, "a weak tail is only partly believed, so τ stays low, within its wider error"
        ),
        **{
            f"… total errors of {label} that cover the mean": Miss(
                0.8, 0.86, "they allow for the largest drift with v that any landscape has shown"
            )
            for label in ("slope", "τ")
        },
        "… mean growth of their errors": Miss(
            0.2, 0.25, "one clean record in fifty suspects a long tail by chance, and its τ is then rough"
        ),
    },
}


def _on_panel(name: str, seed: int) -> dict[str, Any]:
    return score(PANEL[name], seed) | {"bench": name}


def on_drawn(seed: int) -> dict[str, Any]:
    return score(drawn(seed), seed)


def _on_dynamics(seed: int) -> dict[str, Any]:
    return score(drawn_on_dynamics(seed), seed)


def _on_weak_tail(seed: int, tail: bool) -> dict[str, Any]:
    return score(with_weak_tail(seed, tail=tail), seed)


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


@dataclass(frozen=True)
class Trial:
    """One run of the campaign. The rows behind its checks go to CSV files in `folder`, and to `tables`."""

    level: Level
    folder: Path
    runner: Runner
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def seeds(self, count: int, **case: Any) -> list[dict[str, Any]]:
        return [{**case, "seed": seed} for seed in range(self.level.first, self.level.first + count)]

    def table(self, name: str, job: Callable[..., Any], cases: list[dict[str, Any]]) -> pd.DataFrame:
        self.tables[name] = frame = pd.DataFrame(self.runner.each(job, cases, f"Benches: {name}"))
        with staged_file(self.folder / f"benches-{name}.csv") as scratch:
            frame.to_csv(scratch, index=False)
        return frame


def _panel(trial: Trial) -> Iterator[Check]:
    cases = [case for name in PANEL for case in trial.seeds(trial.level.panel, name=name)]
    rows = trial.table("panel", _on_panel, cases)
    yield from (_panel_check(name, rows[rows["bench"] == name]) for name in PANEL)


def _folded(trial: Trial) -> Iterator[Check]:
    rows, luck = trial.table("folded", on_drawn, trial.seeds(trial.level.drawn)), trial.level.luck
    yield share("Random benches within the limits", rows["within"], least=0.9, luck=luck)
    for signal, of_signal in rows.groupby("signal"):
        yield share(f"… as a {signal}", of_signal["within"])
    yield share(
        "… 3.5 total errors off, with no warning on that quantity", rows["silent"], most=0.01, luck=luck
    )
    yield share("… with a warning of a wrong cause", rows["wrong causes"] != "")
    covered = {label: covers(rows, key) for key, label in NAMES.items()}
    yield share("Total errors that cover the truth", pd.concat(covered.values()), 0.6, 0.85, luck=luck)
    yield from (share(f"… of {label}", hits) for label, hits in covered.items())


def _dynamics(trial: Trial, signals: Sequence[str] = ("force", "coil")) -> Iterator[Check]:
    cases = trial.seeds(trial.level.dynamics)
    cases = [case for case in cases if drawn_on_dynamics(**case).record["signal"] in signals]
    rows, luck = trial.table("dynamics", _on_dynamics, cases), trial.level.luck
    for signal in signals:
        hits = is_close(rows[rows["signal"] == signal]).all(axis=1)
        least = {"force": 0.9, "coil": 0.8}[signal]
        yield share(f"Real dynamics as a {signal}, within 5, 8 and 10%", hits, least=least, luck=luck)
    for pull, against, most in (("pull", "the clean record", 0.005), ("mean pull", "the mean", 1.0)):
        off = pd.concat(misleads(rows, key, pull)[is_quotable(rows, key)] for key in NAMES)
        yield share(f"… quotable values three errors off {against}", off, most=most, luck=luck)
    yield share("… values that are quotable", pd.concat(is_quotable(rows, key) for key in NAMES))
    for key, label in NAMES.items():
        name = f"… total errors of {label} that cover the mean"
        yield share(name, covers(rows, key), 0.6, 0.8, luck=luck, alike=PER_PARTICLE * len(signals) // 2)


def _tails(trial: Trial) -> Iterator[Check]:
    rows = trial.table("tails", _on_weak_tail, trial.seeds(trial.level.tails, tail=True))
    name = "Weak tails with a quotable τ that is three errors off"
    yield share(name, misleads(rows, "tau"), most=0.05, luck=trial.level.luck)
    yield share("… with a quotable τ", is_quotable(rows, "tau"))
    rows = trial.table("no-tails", _on_weak_tail, trial.seeds(trial.level.tails // 2, tail=False))
    yield under(
        "Without the tail, the median relative error of τ", rows["tau error"].fillna(1).median(), 0.08
    )


def _controls(trial: Trial) -> Iterator[Check]:
    level = trial.level
    rows = trial.table("clean", clean, trial.seeds(level.clean))
    yield share("Clean records with a new warning", rows["warnings"] != "", most=0.03, luck=level.luck)
    growth = rows["growth"].mean()
    shown = f"{growth:.1%}; over 20% in {(rows['growth'] > 0.2).sum()}"
    yield Check("… mean growth of their errors", shown, "under 20%", bool(growth < 0.2), growth)

    for kind in WITHOUT_SLIPS:
        hits = trial.runner.each(is_refused_a_cusp, trial.seeds(level.without_slips, kind=kind), kind)
        yield share(f"`no_slips` for {kind}", hits, least=0.99, luck=level.luck)


PARTS: dict[str, Callable[[Trial], Iterator[Check]]] = {
    "panel": _panel,
    "folded": _folded,
    "dynamics": _dynamics,
    "tails": _tails,
    "controls": _controls,
}
HALVES = {"forces": partial(_dynamics, signals=["force"]), "coils": partial(_dynamics, signals=["coil"])}
"""Of the part `dynamics`."""


def benches(level: Level, folder: Path, runner: Runner) -> Iterator[Check]:
    trial = Trial(level, folder, runner)
    return (check for part in PARTS.values() for check in part(trial))
