"""Work on files, and in fresh processes."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import depinfit as dpf
from benchmarks.timing import best_times

# The peak is read from Linux's /proc, since getrusage would count the memory of the parent.
_ANALYSIS = """
import sys, time, warnings
import depinfit as dpf
warnings.simplefilter("ignore")
dpf.analyze(dpf.simulate.folded_record(length=500))
start = time.perf_counter()
result = dpf.analyze(dpf.load(sys.argv[1], signal="force", dtype="int16", rate=4e6))
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
steps = [step.name for step in result.record.steps]
print(time.perf_counter() - start, int(peak) / 1024, result.tau.value, *steps)
"""
_PIECE, _TAU, _DT = 10_000_000, 2.5e-6, 2.5e-7


def csv(folder: Path) -> Iterator[str]:
    path, n = folder / "clean.csv", 10_000_000
    pd.DataFrame(
        {"time": np.arange(n) / 1000, "force": dpf.simulate.folded_record(length=5e4).values().round(6)}
    ).to_csv(path, index=False)
    ours, theirs = best_times(lambda: dpf.load(path, signal="force"), lambda: pd.read_csv(path), repeats=9)
    yield f"1e7 rows: load {ours:.2f} s, pandas.read_csv {theirs:.2f} s: {ours / theirs:.2f} times as long"


def help_page(_: Path) -> Iterator[str]:
    (seconds,) = best_times(
        lambda: subprocess.run([sys.executable, "-m", "depinfit", "--help"], check=True, capture_output=True)
    )
    yield f"depinfit --help: {seconds:.3f} s"


def _analyze_file(folder: Path, n: int) -> tuple[float, str]:
    """A raw int16 file at 4 MS/s with noise, spikes and drift, from a few shifted pieces."""
    instrument = dpf.simulate.Instrument(noise=0.05, spikes=8, gain=1000)
    pieces = [
        instrument.measure(
            dpf.simulate.folded_record(
                length=_PIECE * _DT, rho=20 * _TAU, tau=_TAU, dt=_DT, m2=1 / (20 * _TAU), seed=seed
            )
        ).values()
        for seed in range(3)
    ]
    shifts = np.random.default_rng(0).integers(_PIECE, size=n // _PIECE)
    with (folder / "large.bin").open("wb") as file:
        for index in range(n // _PIECE):
            drift = 8000 * (index * _PIECE + np.arange(_PIECE)) / n
            np.rint(np.roll(pieces[index % 3], shifts[index]) + drift).astype(np.int16).tofile(file)
    seconds, peak, tau, *steps = subprocess.check_output(
        [sys.executable, "-c", _ANALYSIS, folder / "large.bin"], text=True
    ).split()
    return (
        float(seconds),
        f"analyze on {n:.0e} samples: {float(seconds):.1f} s, peak {float(peak):.0f} MB, τ/truth "
        f"{float(tau) / _TAU:.3f} ({', '.join(steps)})",
    )


def large_analysis(folder: Path) -> Iterator[str]:
    (small, first), (large, second) = (_analyze_file(folder, n) for n in (20_000_000, 200_000_000))
    yield from (first, second, f"ten times the samples take {large / small:.1f} times as long")


def billion(folder: Path) -> Iterator[str]:
    yield _analyze_file(folder, 1_000_000_000)[1]
