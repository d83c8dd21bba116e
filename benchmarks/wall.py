"""The quasi-static wall beside a plain compiled sweep over all sites, and the wall in motion."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import best_times
from depinfit.simulate.line_model import DELAY, LineModel
from synthetic.plain_wall import force_table, sweep_until_rest

_DW = 0.5


def _at_rest(model: LineModel, n_frames: int) -> str:
    """Both stop at the same force. The sweep is spared the landscape, which it reads from a table."""
    frames = np.concatenate(list(model.at_rest(_DW, n_frames + 1)))
    lowest, highest = math.floor(frames.min()), math.ceil(frames.max()) + 100
    table = model.strength * force_table(model.sites, model.seed, lowest, highest)

    def plain() -> np.ndarray:
        u = frames[0].reshape(model.sites, -1) - lowest
        for frame in range(1, n_frames + 1):
            sweep_until_rest(u, table, model.m2, _DW * frame - lowest, model.m2 * DELAY)
        return u.ravel() + lowest

    apart = np.abs(plain() - frames[-1]).mean()
    ours, warm_up, theirs = best_times(
        lambda: list(model.at_rest(_DW, n_frames + 1)), lambda: list(model.at_rest(_DW, 1)), plain, repeats=2
    )
    ours, theirs = (1e6 * each / (model.size * _DW * n_frames) for each in (ours - warm_up, theirs))
    return (
        f"L = {model.sites}, m² = {model.m2}, strength {model.strength:g}, per site and unit of travel: "
        f"{ours:.2f} µs, plain sweep {theirs:.2f} µs: {theirs / ours:.1f} times faster, {apart:.0e} apart"
    )


def wall(_: Path) -> Iterator[str]:
    small = LineModel(64, 0.01, "short", 0, dimensions=2)
    yield _at_rest(small, 100)
    yield _at_rest(LineModel(128, 0.01, "short", 0, dimensions=2, strength=4), 100)
    long, short = best_times(
        *(lambda n=n: list(small.moving(0.1, 10.0, n, small.time_step)) for n in (1001, 1)), repeats=2
    )
    yield f"in motion, per site and unit of time: {1e9 * (long - short) / (1e4 * small.size):.0f} ns"
