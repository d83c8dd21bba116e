"""Check the errors and the p-values of a user's own fit, and the p-values of `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import click
import numpy as np
from numpy.typing import ArrayLike

import depinfit as dpf
from depinfit.core.arrays import Floats
from depinfit.core.notes import silenced
from depinfit.results.fitting.sameness import p_same, p_same_shape
from synthetic.checks import Check, conclude, level_option, share, under

LENGTH, LONG = 2000, 20_000
# The numbers of records, and of knits.
COUNTS = {"quick": (16, 0), "full": (200, 30)}
LUCK = 0.01


def exponential(w: Floats, height: float, length: float) -> Floats:
    return height * np.exp(-w / length)


def dpm(w: Floats, height: float, length: float) -> Floats:
    return height * dpf.theory.dpm_shape(w / length)


def unfolded(seed: int, length: float = LENGTH, shape: str = "exponential") -> dpf.Unfolding:
    record = dpf.simulate.folded_record(length=length, dt=0.02, shape=shape, seed=seed)
    return dpf.unfold(dpf.correlate(record))


def uniform(name: str, chances: ArrayLike) -> Iterator[Check]:
    for level, least, most in ((0.05, 0.03, 0.07), (0.5, 0.45, 0.55)):
        yield share(f"{name}: p under {level}", np.asarray(chances) < level, least, most, LUCK)


def fit_checks(name: str, fits: Sequence[dpf.ModelFit], length: float, luck: float) -> Iterator[Check]:
    lengths = [fit.params["length"] for fit in fits]
    pulls = np.array([(one.value - length) / one.stderr for one in lengths])
    yield share(f"{name}: length within one error", abs(pulls) < 1, 0.60, 0.78, luck)
    yield share(f"{name}: length within three errors", abs(pulls) < 3, least=0.97, luck=LUCK)
    yield Check(f"{name}: mean offset of the length, in errors", f"{pulls.mean():.2f}")
    yield from uniform(f"{name}: true model", [fit.pvalue for fit in fits])


def pair_checks(name: str, results: Sequence[Any]) -> Iterator[Check]:
    """No result is in two pairs, so that the p-values are independent."""
    curves = [result._curve() for result in results]
    pairs = list(zip(curves[::2], curves[1::2], strict=False))
    yield from uniform(f"{name}: same Δ", [p_same(one, other) for one, other in pairs])
    yield from uniform(f"{name}: same shape", [p_same_shape(a, b.scaled(3.0, 0.1)) for a, b in pairs])


def record_checks(seeds: range, luck: float) -> Iterator[Check]:
    results = [unfolded(seed) for seed in seeds]
    yield from fit_checks("records", [result.fit(exponential) for result in results], 1.0, luck)
    yield from pair_checks("records", results)
    other = unfolded(seeds.stop, LONG, "dpm")
    yield under("p of an exponential, on a long record of the DPM", other.fit(exponential).pvalue, 0.01)
    yield under(
        "p that it has the same Δ as an exponential", p_same(other._curve(), results[0]._curve()), 0.01
    )


def knit_checks(seeds: range) -> Iterator[Check]:
    knits = [dpf.simulate.knit(cycles=12, speeds=0.2, lowpass=None, seed=seed) for seed in seeds]
    studies = [dpf.experiment(one.table, signal="force", column="Load", drive="Extension") for one in knits]
    places, truth = [study.at(20.0) for study in studies], knits[0].truth(20.0)
    yield from fit_checks("collapses", [study.fit(dpm) for study in studies], 1.0, LUCK)
    yield from fit_checks("places", [one.fit(dpm) for one in places], -truth.delta0 / truth.slope, LUCK)
    yield from pair_checks("places", places)


@click.command(help=__doc__)
@level_option
@click.option("--first-seed", default=0, show_default=True, help="Another one gives fresh records.")
def main(level: str, first_seed: int) -> None:
    records, knits = (range(first_seed, first_seed + count) for count in COUNTS[level])
    with silenced():
        checks = list(record_checks(records, LUCK if level == "quick" else 0.0))
        checks += knit_checks(knits) if knits else []
    conclude(checks)


if __name__ == "__main__":
    main()
