"""What the rows of `score` say, in all and for each kind of fault."""

from __future__ import annotations

import pandas as pd

NAMES = {"delta0": "Δ(0)", "slope": "slope", "tau": "τ"}
_CLOSE = pd.Series({"delta0": 0.05, "slope": 0.08, "tau": 0.10})


def is_close(rows: pd.DataFrame) -> pd.DataFrame:
    """A column for each quantity. One that is missing is not close."""
    return rows[list(NAMES)].abs() < _CLOSE


def is_quotable(rows: pd.DataFrame, key: str) -> pd.Series:
    return rows[f"{key} quotable"].eq(True)


def misleads(rows: pd.DataFrame, key: str, pull: str = "pull") -> pd.Series:
    """Whether the value is quotable and three errors off."""
    return is_quotable(rows, key) & (rows[f"{key} {pull}"].abs() > 3)


def covers(rows: pd.DataFrame, key: str) -> pd.Series:
    return rows[f"{key} mean pull"].dropna().abs() < 1


def _outcome(rows: pd.DataFrame) -> dict[str, object]:
    close = is_close(rows)
    outcome: dict[str, object] = {"benches": len(rows), "within": f"{close.all(axis=1).mean():.0%}"}
    for key, label in NAMES.items():
        offset, error = 100 * rows[key].median(), 100 * rows[f"{key} error"].median()
        outcome[label] = f"{close[key].mean():.0%} ({offset:+.1f} ± {error:.1f})"
    return outcome | {"misleading": sum(int(misleads(rows, key).sum()) for key in NAMES)}


def by_fault(rows: pd.DataFrame) -> str:
    """The share within 5, 8 and 10%, with the median offset and error in per cent."""
    kinds = rows["bench"].map(lambda name: [name]) if "bench" in rows else rows["faults"].str.split()
    listed = rows.assign(fault=[["all", *(names or ["none"])] for names in kinds]).explode("fault")
    outcomes = {group: _outcome(own) for group, own in listed.groupby(["signal", "fault"])}
    return str(pd.DataFrame(outcomes).T.to_string())
