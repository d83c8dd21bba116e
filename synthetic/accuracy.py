"""How accurate the results and their error bars are, over many seeds: `python -m synthetic.accuracy`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.core.notes import silenced
from depinfit.core.record import Record
from depinfit.simulate import Instrument, folded_record

Row = dict[str, Any]

# Ten samples per τ at 1 kHz, so that mains hum has the scale of τ.
LAB = {"v": 5.0, "tau": 0.01, "dt": 0.001}
FAULTS = {
    "white noise": ("force", Instrument(noise=0.2)),
    "hum": ("force", Instrument(hum=0.1)),
    "spikes": ("force", Instrument(spikes=10)),
    "drift on float32": ("force", Instrument(drift=30, offset=1e4, dtype=np.float32)),
    "gaps": ("force", Instrument(gaps=0.01)),
    "inverted int16 coil": (
        "coil",
        Instrument(scale=LAB["v"], noise=0.3, offset=0.25, gain=-20, dtype=np.int16),
    ),
}
OU_DELTA0 = 0.1881


def _analyze(record: Record) -> dpf.Analysis:
    with silenced():
        return dpf.analyze(record)


def _off(found: dpf.Quantity | None, true: float | None) -> float:
    """In per cent."""
    return 100 * (found.value / true - 1) if found and true else math.nan


def _pull(found: dpf.Quantity | None, true: float) -> float:
    return (found.value - true) / found.error if found else math.inf


def recovery(signal: Any, seed: int) -> Row:
    record = folded_record(signal=signal, seed=seed)
    result, truth = _analyze(record), record.truth
    assert truth is not None
    taus = {f"τ {name}": _off(tau, truth.tau) for name, tau in result.tau_by_method.items()}
    return {
        "Δ(0)": _off(result.delta0, truth.delta0),
        "slope": _off(result.slope, truth.slope),
        **taus,
        "warnings": len(result.warnings),
    }


def pulls(length: float, shape: str, seed: int) -> Row:
    """Deviations from the mean over landscapes, in statistical errors."""
    result = _analyze(folded_record(length=length, shape=shape, seed=seed))
    height = math.pi**2 / 6 if shape == "dpm" else 1.0
    at_rho = result.unfolding.delta_rows[:, np.searchsorted(result.unfolding.w, height)]
    return {
        "Δ(0)": _pull(result.delta0, height),
        "slope": _pull(result.slope, -1.0),
        "τ": _pull(result.tau, 0.05),
        "τ̃": _pull(result.tau_tilde, 0.05),
        "Δ(ρ)": _pull(dpf.Quantity.from_rows(at_rho), height * float(dpf.theory.SHAPES[shape](1.0))),
        "A": _pull(result.shape_ratio, height / 2 if shape == "dpm" else 1.0),
        "warned": bool(result.warnings),
        "rejected": shape not in result.compatible_shapes,
    }


def fault(name: str, seed: int) -> Row:
    signal, instrument = FAULTS[name]
    record = folded_record(signal=signal, seed=seed, **LAB)
    clean, dirty = _analyze(record), _analyze(instrument.measure(record, seed))
    return {key: _off(getattr(dirty, key), getattr(clean, key).value) for key in ("delta0", "slope", "tau")}


def kept_shapes(length: float, shape: str, seed: int) -> Row:
    kept = _analyze(folded_record(length=length, shape=shape, dt=0.01, seed=seed)).compatible_shapes
    return {name: 100.0 * (name in kept) for name in dpf.theory.SHAPES}


def ou_dynamics(seed: int) -> Row:
    row: Row = {}
    results = []
    for v in (0.1, 0.3):
        record = dpf.simulate.run(m2=0.01, v=v, length=2.5e5, dt=0.5, seed=seed)
        result, truth = _analyze(record), record.truth
        assert truth is not None
        near = result.delta.sel(w=slice(0, 100))
        taus = [tau.value for tau in result.tau_by_method.values() if tau]
        row |= {
            f"v = {v}: worst Δ(w ≤ 100), %": 100
            * np.abs(near.values - np.interp(near.w, truth.w, truth.delta)).max()
            / truth.delta0,
            f"v = {v}: slope, %": _off(result.slope, truth.slope),
            f"v = {v}: least τ": min(taus),
            f"v = {v}: greatest τ": max(taus),
            f"v = {v}: Δ(0) − {OU_DELTA0}, total errors": (result.delta0.value - OU_DELTA0)
            / result.delta0.total_error,
            f"v = {v}: Δ(0) − own truth, systematic errors": (result.delta0.value - truth.delta0)
            / result.delta0.systematic,
            f"v = {v}: warnings": len(result.warnings),
        }
        results.append(result)
    return row | {"extrapolated Δ(0), %": _off(dpf.extrapolate(results).delta0, truth.delta0)}


def slow_events(seed: int) -> Row:
    record = folded_record(length=2000, tau=0.003, dt=0.001, seed=seed)
    jumps = np.diff(folded_record(signal="position", length=2000, tau=1e-7, dt=0.001, seed=seed).values())
    with silenced():
        found = dpf.avalanches(Instrument(scale=1, noise=0.01).measure(record, seed))
    true = record.truth.s_m
    return {
        "found": 100 * found.count / np.sum(jumps > 1e-6),
        "S_m, events": _off(found.s_m, true),
        "S_m, cusp": _off(found.s_m_from_cusp, true),
    }


def abbm_exponent(v: float, length: float, du: float | None, seed: int) -> Row:
    """Without `du` the landscape has no grid."""
    solver = "ins" if du is None else "exact"
    record = dpf.simulate.run(
        disorder="abbm", m2=1, v=v, dt=0.01, length=length, du=du, solver=solver, seed=seed
    )
    with silenced():
        found = dpf.avalanches(record).size_exponent
    if found is None:
        return {"given": 0}
    off = found.value - (1.5 - v / 2)
    return {
        "given": 100,
        "100 × offset": 100 * off,
        "within 0.05": 100.0 * (abs(off) < 0.05),
        "within 1σ": 100.0 * (abs(off) < found.error),
        "within 3σ": 100.0 * (abs(off) < 3 * found.error),
    }


def _share(found: dpf.Quantity | None, true: float, source: str) -> float:
    """The offset over one contribution to the systematic error. NaN where there is none."""
    if found is None or source not in found.contributions:
        return math.nan
    return abs(found.value - true) / found.contributions[source]


def budget_terms(seed: int) -> Row:
    """Each tuned term of the budget, on records where it is the one that matters."""
    rng = np.random.default_rng(seed)
    fast = folded_record(length=4000, tau=rng.uniform(0.5, 1.2), dt=0.04, seed=seed)
    runaway = _analyze(fast)
    plain = folded_record(length=2000, dt=0.01, seed=seed)
    with silenced():
        short = dpf.unfold(dpf.correlate(plain), tau=rng.uniform(0.005, 0.03))
    coil = folded_record(signal="coil", length=2000, dt=0.01, seed=seed)
    noisy = Instrument(scale=1.0, noise=rng.uniform(0.05, 1.0)).measure(coil, seed)
    with silenced():
        known = dpf.analyze(noisy, baseline=0.0)
    force = Instrument(noise=rng.uniform(0.01, 0.2)).measure(plain, seed)
    return {
        "runaway, slope": _share(runaway.slope, fast.truth.slope, "runaway"),
        "runaway, τ": _share(runaway.tau, fast.truth.tau, "runaway"),
        "misfit, slope": _share(short.slope, plain.truth.slope, "misfit"),
        "baseline, slope": _share(_analyze(noisy).slope, known.slope.value, "baseline"),
        "hidden slips, m²": _share(_analyze(force).m2_from_stick, 1.0, "hidden slips"),
    }


def _spread(table: pd.DataFrame) -> pd.DataFrame:
    return table.agg(["count", "mean", "std", "min", "max"]).T


def _coverage(table: pd.DataFrame) -> pd.DataFrame:
    sizes = table.drop(columns=["warned", "rejected"]).abs()
    shares = {
        "within 1σ": (sizes < 1).mean(),
        "within 3σ": (sizes < 3).mean(),
        "seeds": table[["warned", "rejected"]].mean(),
    }
    return 100 * pd.DataFrame(shares)


def _studies() -> Iterator[
    tuple[str, str, Callable[[int], Row], int, Callable[[pd.DataFrame], pd.DataFrame]]
]:
    for signal in ("force", "position", "velocity"):
        yield "recovery", f"{signal}, % off the record's truth", partial(recovery, signal), 20, _spread
    for length, shape in ((1e3, "dpm"), (1e4, "dpm"), (1e3, "exponential")):
        yield "coverage", f"{shape}, {length:.0f} ρ_m, %", partial(pulls, length, shape), 400, _coverage
    for name in FAULTS:
        yield "faults", f"{name}, % off the clean result", partial(fault, name), 5, _spread
    for length in (30.0, 1e5):
        for shape in ("dpm", "exponential"):
            yield (
                "shapes",
                f"{shape}, {length:.0f} ρ_m, % kept",
                partial(kept_shapes, length, shape),
                20,
                _spread,
            )
    yield "avalanches", "slow exact records, %", slow_events, 10, _spread
    for v, length, du in ((0.02, 100, None), (0.05, 250, None), (0.02, 400, 1e-4)):
        title = f"size exponent of ABBM at vm² = {v}, length {length}, grid {du}, %"
        yield "avalanches", title, partial(abbm_exponent, v, length, du), 100, _spread
    yield "budget", "offset over its term of the budget", budget_terms, 40, _spread
    yield "ou", "Ornstein-Uhlenbeck dynamics", ou_dynamics, 20, _spread


@click.command(help=__doc__)
@click.argument(
    "parts",
    nargs=-1,
    type=click.Choice(["recovery", "coverage", "faults", "shapes", "avalanches", "budget", "ou"]),
)
def main(parts: tuple[str, ...]) -> None:
    with ProcessPoolExecutor() as pool:
        for part, title, study, seeds, summarise in _studies():
            if not parts or part in parts:
                table = summarise(pd.DataFrame(pool.map(study, range(seeds))))
                click.echo(f"\n{part}: {title} ({seeds} seeds)\n{table.round(2).to_string(na_rep='')}")


if __name__ == "__main__":
    main()
