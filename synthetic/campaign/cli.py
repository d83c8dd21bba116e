"""`python -m synthetic`."""

from __future__ import annotations

from pathlib import Path

import click

from depinfit.core.notes import silenced
from depinfit.output.files import staged_file
from synthetic.campaign import kicks, rounding, statics
from synthetic.campaign.bench import HEADER, Bench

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


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--level", type=click.Choice(list(_EFFORTS)), default="quick", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="validation", show_default=True)
def main(parts: tuple[str, ...], level: str, out: Path) -> None:
    """Redraw the paper's figures and compare its numbers with ours, for PARTS or for all.

    Finished simulations are kept in OUT/cache, so a run resumes where the last one stopped. The exit status
    is 1 if a row fails: if it is over 4σ from the paper and outside any tolerance it has or, where a
    difference is expected, over four statistical errors outside the expected range.
    """
    bench = Bench(out, _EFFORTS[level])
    lines, failed = [HEADER], False
    click.echo(HEADER)
    with silenced():
        for name in parts or PARTS:
            for row in PARTS[name](bench):
                lines.append(row.markdown())
                failed |= row.failed
                click.echo(lines[-1])
    with staged_file(out / f"{'-'.join(['table', level, *parts])}.md") as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
    raise SystemExit(1 if failed else 0)
