"""The demonstration: a synthetic measurement, written as a lab would, and analysed from that file."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from depinfit.core.paths import called_from
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Row, Summary
from depinfit.loaders import load
from depinfit.results.analysis import Analysis
from depinfit.simulate.folded import folded_record
from depinfit.simulate.instrument import Instrument
from depinfit.workflows.analyze import analyze

# A slider on a spring, in N, mm and s.
_SPEED, _STIFFNESS, _TAU, _DT, _RHO, _TRAVEL = 0.5, 2.0, 0.008, 0.001, 0.08, 400.0
_PRELOAD, _NOISE = 3.0, 0.01
FILE_NAME = "measurement.csv"
_Value = TypeVar("_Value", covariant=True)


class _Values(Protocol[_Value]):
    @property
    def delta0(self) -> _Value | None: ...
    @property
    def slope(self) -> _Value | None: ...
    @property
    def tau(self) -> _Value | None: ...
    @property
    def s_m(self) -> _Value | None: ...


def run_demo(folder: Path) -> tuple[Analysis, Summary]:
    """Write the measurement into `folder`, and return its analysis and a comparison with the truth."""
    clean = folded_record(length=_TRAVEL, rho=_RHO, v=_SPEED, tau=_TAU, dt=_DT, m2=_STIFFNESS)
    force = Instrument(scale=1.0, offset=_PRELOAD, noise=_NOISE).measure(clean).values()
    table = pd.DataFrame({"Time (s)": np.arange(len(force)) * _DT, "Load (N)": force})
    table.round(4).to_csv(folder / FILE_NAME, index=False)
    with called_from(folder):
        record = load(FILE_NAME, signal="force", v=_SPEED, m2=_STIFFNESS, length_unit="mm")
    result = analyze(record, avalanches=True)
    assert clean.truth is not None
    title = "Recovered values beside the truth of this synthetic record"
    return result, Summary(title, beside_truth(result, clean.truth))


def beside_truth(result: _Values[Quantity], truth: _Values[float]) -> list[Row]:
    """A row for each value that both have."""
    pairs = {
        "Δ(0)": (result.delta0, truth.delta0),
        "Δ′(0⁺)": (result.slope, truth.slope),
        "τ": (result.tau, truth.tau),
        "S_m": (result.s_m, truth.s_m),
    }
    return [
        (
            label,
            f"recovered {recovered.value:<10.4g} truth {true:<10.4g} {recovered.unit:<6} "
            f"({recovered.value / true - 1:+.1%})",
        )
        for label, (recovered, true) in pairs.items()
        if recovered and true
    ]
