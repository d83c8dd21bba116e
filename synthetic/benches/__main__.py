"""`python -m synthetic.benches`."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import click

from synthetic.benches.campaign import HALVES, KNOWN_MISSES, LEVELS, PARTS, Trial
from synthetic.benches.outcomes import by_fault
from synthetic.checks import Check, conclude, level_option
from synthetic.runner import Runner


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, *HALVES]))
@level_option
@click.option("--first", type=click.IntRange(0), help="The first seed, in place of the level's.")
@click.option("--count", type=click.IntRange(2), help="The seeds of each random part, likewise.")
@click.option("--workers", type=click.IntRange(1), help="The processes [default: one for each core].")
@click.option("--out", type=click.Path(path_type=Path), default="validation", show_default=True)
def main(
    parts: tuple[str, ...], level: str, first: int | None, count: int | None, workers: int | None, out: Path
) -> None:
    """Run PARTS of the campaign of benches, or all, and show the outcome for each kind of fault.

    `forces` and `coils` are the two halves of `dynamics`. Each bench has a row in a CSV file in OUT.
    """
    size = LEVELS[level] if first is None else replace(LEVELS[level], first=first)
    if count:
        size = replace(size, drawn=count, dynamics=count, tails=count, clean=count, without_slips=count)

    def checks(trial: Trial) -> Iterator[Check]:
        for name in parts or PARTS:
            yield from {**PARTS, **HALVES}[name](trial)
        for name, rows in trial.tables.items():
            if "faults" in rows:
                click.echo(f"\n{name}: within 5, 8 and 10% (median offset ± median error, in %)")
                click.echo(by_fault(rows))

    with ProcessPoolExecutor(workers, mp_context=get_context("spawn")) as pool:
        conclude(checks(Trial(size, out, Runner(out / "cache", pool))), KNOWN_MISSES[level])


if __name__ == "__main__":
    main()
