"""One bench → how far its result is from the truth, and whether it says so."""

from __future__ import annotations

import math
from typing import Any

import depinfit as dpf
from depinfit.core.notes import silenced
from synthetic.benches.panel import LIMITS, Bench

# How a warning names each quantity.
_WORDS = {"delta0": "Δ(0)", "slope": "slope", "tau": "τ"}
# These say that a fault was mended, and so excuse nothing.
_MENDED = {"correlated_noise", "vibration", "hum", "ringing", "trimmed", "spikes"}


def _doubts(result: dpf.Analysis, name: str) -> bool:
    mended = _MENDED | (
        set() if result.unfolding.response and result.unfolding.response.misfit else {"slow_tail"}
    )
    return any(_WORDS[name] in note.message for note in result.warnings if note.code not in mended)


def score(bench: Bench, seed: int) -> dict[str, Any]:
    """Offsets are from the very sawtooth. Errors also claim to cover the mean over all sawteeth."""
    record, options = bench.measure(seed)
    shape = bench.record.get("shape", "dpm")
    means = {"delta0": math.pi**2 / 6 if shape == "dpm" else 1.0, "slope": -1.0, "tau": record.truth.tau}
    row: dict[str, Any] = {"seed": seed, "signal": record.signal, "within": False, "silent": False}
    try:
        with silenced():
            result = dpf.analyze(record, **options)
    except dpf.InputError as error:
        return row | {"warnings": f"refused: {error}"}
    for name in LIMITS:
        found, true = getattr(result, name), getattr(record.truth, name)
        row[name] = found.value / true - 1 if found else math.nan
        row[f"{name} error"] = found.total_error / abs(true) if found else math.nan
        row[f"{name} pull"] = (found.value - true) / found.total_error if found else math.nan
        row[f"{name} mean pull"] = (found.value - means[name]) / found.total_error if found else math.nan
    codes = {note.code for note in result.warnings}
    return row | {
        "within": all(abs(row[name]) < limit for name, limit in (LIMITS | dict(bench.limits)).items()),
        "silent": any(abs(row[f"{name} pull"]) > 3.5 and not _doubts(result, name) for name in LIMITS),
        "shape kept": shape in result.compatible_shapes,
        "warnings": " ".join(sorted(codes)),
        "wrong causes": " ".join(sorted(codes - bench.causes)),
    }
