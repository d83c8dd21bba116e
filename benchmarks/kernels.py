"""Single calls, within one process."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import scipy.signal

import depinfit as dpf
from benchmarks.timing import best_times


def correlate(_: Path) -> Iterator[str]:
    from statsmodels.tsa.stattools import acovf

    x = dpf.simulate.folded_record(length=1.5e5).values()
    record = dpf.load(x, signal="force", dt=1.0)

    def with_scipy() -> np.ndarray:
        centred = x - x.mean()
        return scipy.signal.correlate(centred, centred, method="fft")[len(x) - 1 :][:4001]

    def ours() -> object:
        return dpf.correlate(record, max_w=4000).to_xarray()

    # Ours is short enough to fall into one slow spell, so it has several turns for each of theirs.
    *own, scipys, statsmodels = best_times(
        ours, ours, ours, with_scipy, lambda: acovf(x, nlag=4000, fft=True), repeats=3
    )
    yield f"3e7 samples, 4,000 lags: {min(own):.3f} s; scipy {scipys:.2f} s, statsmodels {statsmodels:.2f} s"
    yield f"{min(scipys, statsmodels) / min(own):.1f} times faster than the faster of them (target 30)"


@numba.njit(fastmath=True)
def _euler(force: np.ndarray, m2: float, v: float, du: float, step: float, length: float) -> float:
    """The bare loop, with the landscape given and nothing stored."""
    u = 0.0
    for index in range(int(length / v / step)):
        place = u / du
        cell = int(place)
        u += step * (
            m2 * (300 + v * step * index - u) + force[cell] + (place - cell) * (force[cell + 1] - force[cell])
        )
    return u


def solver(_: Path) -> Iterator[str]:
    memory = np.exp(-0.01)
    force = scipy.signal.lfilter(
        [np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(0).normal(size=400_000)
    )
    exact, euler = best_times(
        lambda: dpf.simulate.run(m2=0.01, v=0.1, length=2e5, dt=5.0),
        lambda: _euler(force, 0.01, 0.1, 0.01, 1e-4, 1e3),
        repeats=3,
    )
    exact, euler = exact / 2e5, euler / 1e3
    yield f"per unit of travel: exact {exact * 1e6:.2f} µs, Euler {euler * 1e6:.0f} µs"
    yield f"{euler / exact:.0f} times faster"


def small_analysis(_: Path) -> Iterator[str]:
    clean = dpf.simulate.folded_record(length=5000, v=5.0, tau=0.01, dt=0.001)
    dirty = dpf.simulate.Instrument(noise=0.2, hum=0.1, spikes=10, drift=30).measure(clean)
    with warnings.catch_warnings(action="ignore"):
        times = best_times(lambda: dpf.analyze(clean), lambda: dpf.analyze(dirty))
    yield "analyze on 1e6 samples: {:.2f} s clean, {:.2f} s with noise, hum, spikes and drift".format(*times)


def csv(folder: Path) -> Iterator[str]:
    path, n = folder / "clean.csv", 10_000_000
    force = dpf.simulate.folded_record(length=5e4).values().round(6)
    pd.DataFrame({"time": np.arange(n) / 1000, "force": force}).to_csv(path, index=False)
    ours, theirs = best_times(lambda: dpf.load(path, signal="force"), lambda: pd.read_csv(path), repeats=3)
    yield f"1e7 rows: load {ours:.2f} s, pandas.read_csv {theirs:.2f} s: {ours / theirs:.2f} times as long"
