"""`python -m synthetic`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import click

from depinfit import InputError
from depinfit.cli.cluster import CLUSTER, dask_executor
from depinfit.core.notes import silenced
from depinfit.output.files import staged_file
from synthetic import checks
from synthetic.benches import campaign
from synthetic.campaign import kicks, rounding, statics
from synthetic.campaign.bench import HEADER, Bench, Row
from synthetic.runner import Runner

PARTS = {
    part.__name__: part
    for part in (
        statics.trajectories,
        statics.critical_force,
        statics.velocity,
        kicks.avalanches,
        kicks.response,
        kicks.driven_response,
        rounding.relations,
        statics.shape,
        rounding.folding,
        rounding.unfolding,
    )
}
_EFFORTS = {"quick": 0.03, "full": 1.0}


@contextmanager
def _processes() -> Iterator[Executor]:
    """Spawned, since a progress bar has threads, which a fork would break."""
    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@click.command(params=[*CLUSTER])
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "benches"]))
@click.option("--level", type=click.Choice(list(_EFFORTS)), default="quick", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="validation", show_default=True)
@click.option(
    "--keep", type=click.Path(path_type=Path), help="The folder for finished cases [default: OUT/cache]."
)
def main(parts: tuple[str, ...], level: str, out: Path, keep: Path | None, **cluster: Any) -> None:
    """Redraw the paper's figures and compare its numbers with ours, for PARTS or for all.

    The part `benches` instead tries the model of the instrument, on a panel of benches and on random ones.
    `python -m synthetic.benches` runs a part of that, and shows the outcome for each kind of fault.

    Finished cases are kept, so a run resumes where the last one stopped if the code is unchanged. The status
    is 1 if a row fails: if it is over 4σ from the paper and outside any tolerance it has or, where a
    difference is expected, over four statistical errors outside the expected range; or if the
    benches have a miss that is not known. Most ranges are regression pins, and the table says which.
    """
    keep = keep or out / "cache"
    lines: list[str] = []
    failed = False

    def show(header: str, rows: Iterable[Row | checks.Check]) -> None:
        nonlocal failed
        for row in rows:
            for line in ([] if header in lines else [""] * bool(lines) + [header]) + [row.markdown()]:
                lines.append(line)
                click.echo(line)
            failed |= row.failed

    try:
        with dask_executor(**cluster) as executor, silenced():
            if not parts or "benches" in parts:
                with _processes() as pool:
                    runner = Runner(keep, executor or pool)
                    benches = campaign.benches(campaign.LEVELS[level], out, runner)
                    show(checks.HEADER, checks.with_misses(benches, campaign.KNOWN_MISSES[level]))
            bench = Bench(out, _EFFORTS[level], Runner(keep, executor))
            show(HEADER, (row for name in parts or PARTS if name in PARTS for row in PARTS[name](bench)))
    except InputError as error:
        raise click.UsageError(str(error)) from error
    with staged_file(out / f"{'-'.join(['table', level, *parts])}.md") as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
    raise SystemExit(1 if failed else 0)
