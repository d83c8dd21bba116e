"""The demonstration: a synthetic measurement, written as a lab would, and analysed from that file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from depinfit.core.record import GroundTruth
from depinfit.core.summary import Summary
from depinfit.loaders import load
from depinfit.results.analysis import Analysis
from depinfit.simulate.folded import folded_record
from depinfit.simulate.instrument import Instrument
from depinfit.workflows.analyze import analyze

# A slider on a spring, in N, mm and s.
_SPEED, _STIFFNESS, _TAU, _DT, _RHO, _TRAVEL = 0.5, 2.0, 0.008, 0.001, 0.08, 400.0
_PRELOAD, _NOISE = 3.0, 0.01
FILE_NAME = "measurement.csv"


def run_demo(folder: Path) -> tuple[Analysis, Summary]:
    """Write the measurement into `folder`, and return its analysis and a comparison with the truth."""
    clean = folded_record(length=_TRAVEL, rho=_RHO, v=_SPEED, tau=_TAU, dt=_DT, m2=_STIFFNESS)
    force = Instrument(scale=1.0, offset=_PRELOAD, noise=_NOISE).measure(clean).values()
    table = pd.DataFrame({"Time (s)": np.arange(len(force)) * _DT, "Load (N)": force})
    table.round(4).to_csv(folder / FILE_NAME, index=False)
    record = load(folder / FILE_NAME, signal="force", v=_SPEED, m2=_STIFFNESS, length_unit="mm")
    result = analyze(replace(record, source={**record.source, "files": [FILE_NAME]}), avalanches=True)
    assert clean.truth is not None
    return result, _comparison(result, clean.truth)


def _comparison(result: Analysis, truth: GroundTruth) -> Summary:
    pairs = {
        "Δ(0)": (result.delta0, truth.delta0),
        "Δ′(0⁺)": (result.slope, truth.slope),
        "τ": (result.tau, truth.tau),
        "S_m": (result.s_m, truth.s_m),
    }
    rows = [
        (
            label,
            f"recovered {recovered.value:<10.4g} truth {true:<10.4g} {recovered.unit:<6} "
            f"({recovered.value / true - 1:+.1%})",
        )
        for label, (recovered, true) in pairs.items()
        if recovered and true
    ]
    return Summary("Recovered values beside the truth of this synthetic record", rows)
