"""The verdict of a campaign: each check passes, is a miss that is known by name, or fails the run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import click
import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

HEADER = "| Check | Found | Target | Verdict |\n|---|---|---|---|"

level_option = click.option(
    "--level",
    type=click.Choice(["quick", "full"]),
    default="full",
    show_default=True,
    help="CI runs the quick level.",
)


@dataclass(frozen=True)
class Miss:
    """Why a check misses its target. It is excused only from `low` to `high`, so that it cannot grow unseen.

    That range encloses our own output, and so is a regression pin.
    """

    low: float
    high: float
    reason: str


@dataclass(frozen=True)
class Check:
    """`shown` is what was measured, in words. A check without a `target` only informs."""

    name: str
    shown: str
    target: str = ""
    holds: bool = True
    value: float = math.nan
    miss: Miss | None = None

    @property
    def failed(self) -> bool:
        return not (self.holds or (self.miss and self.miss.low <= self.value <= self.miss.high))

    @property
    def verdict(self) -> str:
        if self.failed:
            return "FAILS"
        if self.miss:
            return "passes, so drop its known miss" if self.holds else f"known miss: {self.miss.reason}"
        return "passes" if self.target else ""

    def markdown(self) -> str:
        return f"| {self.name} | {self.shown} | {self.target} | {self.verdict} |"


def under(name: str, value: float, limit: float) -> Check:
    """The size of `value` must be under `limit`. NaN is not."""
    return Check(name, f"{value:.4g}", f"under {limit:g} in size", bool(abs(value) < limit), float(value))


def share(
    name: str, hits: ArrayLike, least: float = 0.0, most: float = 1.0, luck: float = 0.0, alike: int = 1
) -> Check:
    """The share of `hits` must be from `least` to `most`.

    With `luck`, it may lie outside by as much as a true share on the limit does with that chance. So many
    cases may be `alike`, and then count as one towards that chance.
    """
    count, total = int(np.sum(hits)), np.size(hits)
    if not total:
        return Check(name, "no cases", "some cases", holds=False)
    chance = 1.0
    if count < least * total:
        chance = stats.binom.cdf(count // alike, total // alike, least) if luck else -1.0
    elif count > most * total:
        chance = stats.binom.sf(-(-count // alike) - 1, total // alike, most) if luck else -1.0
    target = f"{100 * least:g}% to {100 * most:g}%" if (least, most) != (0, 1) else ""
    if target and luck:
        target += f", or outside with a chance over {luck:.0%}"
    return Check(name, f"{count / total:.1%} of {total}", target, bool(chance >= luck), count / total)


def with_misses(checks: Iterable[Check], misses: Mapping[str, Miss]) -> Iterator[Check]:
    return (replace(check, miss=misses.get(check.name)) for check in checks)


def conclude(
    checks: Iterable[Check], misses: Mapping[str, Miss] | None = None, *, brief: bool = False
) -> None:
    """Print the checks, and exit with 1 if any fails or there is none. `brief` leaves out plain passes."""
    click.echo(HEADER)
    done = []
    for check in with_misses(checks, misses or {}):
        done.append(check)
        if check.miss or check.failed or not brief:
            click.echo(check.markdown())
    judged, failed = sum(bool(check.target) for check in done), sum(check.failed for check in done)
    known = sum(not check.holds for check in done) - failed
    click.echo(f"\nChecks: {judged}. Known misses: {known}. Failures: {failed}.")
    raise SystemExit(1 if failed or not judged else 0)
