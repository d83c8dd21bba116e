"""Whole commands, each as a fresh process beside its baseline."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import depinfit as dpf
from benchmarks.timing import best_times
from depinfit.workflows.demo import FILE_NAME, run_demo
from depinfit.workflows.experiment_demo import DEMOS, write_coil, write_knit

_PIECE, _TAU, _DT = 10_000_000, 2.5e-6, 2.5e-7
# The peak is read from Linux's /proc, since getrusage would count the memory of the parent.
_COMMAND = """
import atexit, sys
from depinfit.cli import main
peak = lambda: next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
atexit.register(lambda: print(peak()))
main()
"""
_READ = "import sys, pandas; pandas.read_csv(sys.argv[1])"
_SQUARES = """
import sys, numpy
total = 0.0
with open(sys.argv[1], "rb") as file:
    while len(chunk := numpy.fromfile(file, "int16", 1 << 20).astype(float)):
        total += chunk @ chunk
"""


def _process(code: str, *arguments: object, printed: list[str] | None = None) -> Callable[[], None]:
    # An install keeps its bytecode, so a checkout must be let to.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def run() -> None:
        output = subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)], env=environment)
        if printed is not None:
            printed[:] = output.decode().splitlines()

    return run


def _ratio(task: str, ours: float, baseline: float, target: float) -> str:
    met = "met" if ours <= target * baseline else "MISSED"
    times = f"{ours:.2f} s, against {baseline:.2f} s"
    return f"{task}: {times}: {ours / baseline:.1f} times (target {target:g}: {met})"


def csv_command(folder: Path) -> Iterator[str]:
    run_demo(folder)
    words = ["analyze", folder / FILE_NAME, "--signal", "force", "--v", 0.5, "--m2", 2, "--length-unit", "mm"]
    baseline, plain, written = best_times(
        _process(_READ, folder / FILE_NAME),
        _process(_COMMAND, *words),
        _process(_COMMAND, *words, "--out", folder / "out"),
        repeats=7,
    )
    yield _ratio("analyze, a CSV of 800,000 rows", plain, baseline, 3.5)
    yield _ratio("the same with --out", written, baseline, 5)


def write_raw(path: Path, n: int, *, faults: bool = False) -> None:
    """int16 at 4 MS/s with noise. The `faults` are spikes and a drift."""
    instrument = dpf.simulate.Instrument(noise=0.05, spikes=8 * faults, gain=1000)
    model = {"length": _PIECE * _DT, "rho": 20 * _TAU, "tau": _TAU, "dt": _DT, "m2": 1 / (20 * _TAU)}
    with path.open("wb") as file:
        for seed in range(n // _PIECE):
            piece = instrument.measure(dpf.simulate.folded_record(seed=seed, **model), seed + 1000).values()
            drift = 8000 * (seed * _PIECE + np.arange(_PIECE)) / n if faults else 0
            np.rint(piece + drift).astype(np.int16).tofile(file)


def _raw(folder: Path, n: int, repeats: int, *, faults: bool = False) -> tuple[float, float, str]:
    """Our time, that of the baseline, and what else was seen."""
    write_raw(path := folder / "large.bin", n, faults=faults)
    printed: list[str] = []
    words = ["analyze", path, "--signal", "force", "--dtype", "int16", "--rate", 1 / _DT, "--json"]
    baseline, ours = best_times(
        _process(_SQUARES, path), _process(_COMMAND, *words, printed=printed), repeats=repeats
    )
    result = json.loads(printed[0])
    steps = ", ".join(step["name"] for step in result["steps"])
    return (
        ours,
        baseline,
        f"peak {int(printed[-1]) / 1024:.0f} MB, τ/truth {result['tau']['value'] / _TAU:.3f} ({steps})",
    )


def large(folder: Path) -> Iterator[str]:
    small, _, _ = _raw(folder, 20_000_000, 3)
    ours, baseline, seen = _raw(folder, 200_000_000, 3)
    yield _ratio("analyze, 2e8 int16 samples with noise", ours, baseline, 15)
    yield seen
    yield f"ten times the samples take {ours / small:.1f} times as long"
    ours, baseline, seen = _raw(folder, 200_000_000, 1, faults=True)
    yield f"with spikes and a drift too: {ours:.1f} s, {ours / baseline:.0f} times the baseline; {seen}"


def billion(folder: Path) -> Iterator[str]:
    ours, _, seen = _raw(folder, 1_000_000_000, 1)
    yield f"analyze, 1e9 samples: {ours:.0f} s; {seen}"


def many_files(folder: Path) -> Iterator[str]:
    for seed in range(200):
        values = dpf.simulate.folded_record(length=250, seed=seed).values()
        np.savetxt(folder / f"{'a' if seed < 20 else 'b'}{seed}.txt", values, "%.4f")
    flags = ["--signal", "force", "--dt", 0.005]
    few, many = best_times(
        *(_process(_COMMAND, "analyze", folder / pattern, *flags) for pattern in ("a*.txt", "*.txt")),
        repeats=3,
    )
    yield f"20 files {few:.2f} s, 200 files {many:.2f} s: {many / few:.1f} times as long"


def _experiment(demo: str, path: Path, printed: list[str] | None = None) -> Callable[[], None]:
    """The command of that demo, on another file."""
    flags = shlex.split(DEMOS[demo].command)[3:]
    return _process(_COMMAND, "experiment", path, *flags, printed=printed)


def knit_command(folder: Path, cycles: int = 75) -> Iterator[str]:
    table = dpf.simulate.knit(cycles=cycles).table
    write_knit(table, path := folder / "knit.csv")
    baseline, ours = best_times(_process(_READ, path), _experiment("knit", path), repeats=3)
    yield _ratio(f"experiment, a knit's CSV of {len(table):,} rows", ours, baseline, 5)


def half_cycles(folder: Path, few: int = 100) -> Iterator[str]:
    """Of 50,000 samples each, in HDF5."""
    printed: list[str] = []
    for name, count in (("few.h5", few), ("many.h5", 10 * few)):
        tables = (dpf.simulate.barkhausen(cycles=5, seed=seed).table for seed in range(count // 10))
        write_coil(tables, folder / name)
    short, long = best_times(
        _experiment("barkhausen", folder / "few.h5"),
        _experiment("barkhausen", folder / "many.h5", printed),
        repeats=2,
    )
    yield _ratio(f"experiment, {10 * few:,} half-cycles against {few}", long, short, 12)
    yield _peak(printed)


def events(folder: Path, few: int = 100_000) -> Iterator[str]:
    """Pulses with the sizes and durations of ABBM, in a velocity of about 40 samples for each."""
    printed: list[str] = []
    rng = np.random.default_rng(0)
    for name, count in (("few.npy", few), ("many.npy", 10 * few)):
        sizes = rng.wald(300, 1, count) / 100
        lengths = np.column_stack([3 + rng.geometric(1 / 30, count), 1 + (8 * sizes**0.5).astype(int)])
        speeds = np.column_stack([np.zeros(count), 1 + sizes / lengths[:, 1]])
        np.save(folder / name, np.repeat(speeds.ravel().astype(np.float32), lengths.ravel()))
    words = ["--signal", "velocity", "--dt", 1]
    short, long = best_times(
        _process(_COMMAND, "avalanches", folder / "few.npy", *words),
        _process(_COMMAND, "avalanches", folder / "many.npy", *words, printed=printed),
        repeats=2,
    )
    found = next(line for line in printed if "of the time" in line).split()[1].rstrip(",")
    yield _ratio(f"avalanches, {found} events against a tenth of that", long, short, 12)
    yield _peak(printed)


def _peak(printed: list[str]) -> str:
    megabytes = int(printed[-1]) * 1024 / 1e6
    return f"peak {megabytes:.0f} MB (target 1000: {'met' if megabytes < 1000 else 'MISSED'})"


def help_page(_: Path) -> Iterator[str]:
    (seconds,) = best_times(_process(_COMMAND, "--help"))
    yield f"depinfit --help: {seconds:.3f} s"
