"""Measure the shapes of Δ for lines and the wall, or for NAMES, and print them for `theory/line_shapes.py`.

The lines take about twelve minutes on one core, and the wall five.
"""

from __future__ import annotations

from dataclasses import replace

import click
import numpy as np
from scipy import optimize, stats

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_covariance, jackknife_error, ratio_rows
from depinfit.simulate.line_model import LineModel
from depinfit.theory.line_shapes import SimulatedShape

# Each line is over six correlation lengths long. Its partner has a stiffer spring, which shows how much the
# lattice still matters. A long-range line at m² = 0.16 is no such partner: its ρ is under two cells, and its
# cusp is not formed. The wall is pinned strongly for that reason, and holds about six regions that move on
# their own. The number is the travel in ρ.
RUNS = {
    "short_range_line": ((LineModel(128, 0.01, "short", 0), 8e5), (LineModel(64, 0.04, "short", 0), 8e5)),
    "long_range_line": ((LineModel(320, 0.02, "long", 0), 1e5), (LineModel(256, 0.04, "long", 0), 1.5e5)),
    "short_range_wall": (
        (LineModel(56, 0.02, "short", 0, dimensions=2, strength=4), 8e4),
        (LineModel(28, 0.08, "short", 0, dimensions=2, strength=4), 1e5),
    ),
}
SEEDS = range(1000, 1100)
FRAMES_PER_RHO = 6
SHOWN = np.array([0.5, 1, 2])
TERMS = 3
LAGS = np.array([0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 22, 28])


def lag_series(model: LineModel, travel: float) -> Floats:
    """w − ū on one landscape, over `travel` times ρ."""
    dw, count = model.rho / FRAMES_PER_RHO, round(travel * FRAMES_PER_RHO)
    batches = model.at_rest(dw, count, delay=dw / 100)
    return np.asarray(dw * np.arange(count) - np.concatenate([frames.mean(axis=1) for frames in batches]))


def measure(model: LineModel, travel: float) -> Floats:
    """Rows of the covariance of w − ū at `LAGS`, with one block a landscape."""
    lags = [lag_series(replace(model, seed=seed), travel / len(SEEDS)) for seed in SEEDS]
    count = len(lags[0])
    lag = np.array(lags) - np.mean(lags)
    products = np.array([np.mean(lag[:, n:] * lag[:, : count - n], axis=1) for n in LAGS]).T
    return ratio_rows(products, np.ones_like(products))


def fit(rows: Floats) -> tuple[Floats, float]:
    """Rows of the coefficients of a `SimulatedShape`, and the p-value of that form."""
    rows = rows / rows[0, 0]
    whiten = np.linalg.inv(np.linalg.cholesky(jackknife_covariance(rows)))

    def residuals(point: Floats, row: Floats) -> Floats:
        return np.asarray(whiten @ (point[0] * SimulatedShape(tuple(point[2:]))(LAGS / point[1]) - row))

    start = [1.0, FRAMES_PER_RHO, 0.1] + [0.0] * (TERMS - 1)
    fits = [optimize.least_squares(residuals, start, args=(row,), xtol=1e-12, ftol=1e-12) for row in rows]
    freedom, blocks = len(LAGS) - len(start), len(rows) - 1
    misfit = 2 * fits[0].cost * (blocks - freedom) / (freedom * (blocks - 1))
    return np.array([found.x[2:] for found in fits]), float(stats.f.sf(misfit, freedom, blocks - freedom))


def report(name: str, rows: Floats, partner_rows: Floats) -> None:
    (own, p_value), (partner, _) = fit(rows), fit(partner_rows)
    errors = [*np.linalg.cholesky(jackknife_covariance(own)).T, partner[0] - own[0]]
    for label, each in (("", own), (" for the partner", partner)):
        values = np.array([[*(shape := SimulatedShape(tuple(row)))(SHOWN), shape.ratio] for row in each])
        shown = (
            f"{value:.4f} ± {error:.4f}"
            for value, error in zip(values[0], jackknife_error(values), strict=True)
        )
        click.echo(f"# At x = {SHOWN}, and A{label}: {', '.join(shown)}")
    click.echo(f"# The form fits with p = {p_value:.2f}")
    written = [tuple(np.round(each, 5).tolist()) for each in (own[0], *errors)]
    click.echo(f"{name}_shape = SimulatedShape({written[0]}, {tuple(written[1:])})")


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(RUNS)))
def main(names: tuple[str, ...]) -> None:
    for name in names or RUNS:
        report(name, *(measure(*run) for run in RUNS[name]))


if __name__ == "__main__":
    main()
