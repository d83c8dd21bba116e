"""One bench → how far its result is from the truth, and whether it says so."""

from __future__ import annotations

import math
from typing import Any

import depinfit as dpf
from depinfit.core.notes import silenced
from depinfit.core.warning_table import Warn
from synthetic.benches.panel import LIMITS, Bench


def _is_doubted(result: dpf.Analysis, name: str) -> bool:
    """Whether a warning spoils or qualifies the quantity. One that tells of a mended fault does neither."""
    entries = (Warn.of(note).value for note in result.warnings)
    return any(name in (*entry.spoils, *entry.qualifies) for entry in entries)


def score(bench: Bench, seed: int) -> dict[str, Any]:
    """Offsets are from the very landscape. Errors also claim to cover the mean over all landscapes."""
    record, options = bench.measure(seed)
    shape = bench.record.get("shape", "dpm")
    own, means = bench.expected(record)
    row: dict[str, Any] = {
        "seed": seed,
        "signal": record.signal,
        "faults": " ".join(bench.faults),
        "within": False,
        "silent": False,
    }
    try:
        with silenced():
            result = dpf.analyze(record, **options)
    except dpf.InputError as error:
        return row | {"warnings": f"refused: {error}"}
    quotable = result.verdict.quotable
    for name in LIMITS:
        measured, true = getattr(result, name), own[name]
        row[f"{name} quotable"] = name in quotable
        row[name] = measured.value / true - 1 if measured else math.nan
        row[f"{name} error"] = measured.total_error / abs(true) if measured else math.nan
        row[f"{name} pull"] = (measured.value - true) / measured.total_error if measured else math.nan
        row[f"{name} mean pull"] = (
            (measured.value - means[name]) / measured.total_error if measured else math.nan
        )
    codes = {note.code for note in result.warnings}
    return row | {
        "within": all(abs(row[name]) < limit for name, limit in (LIMITS | dict(bench.limits)).items()),
        "silent": any(abs(row[f"{name} pull"]) > 3.5 and not _is_doubted(result, name) for name in LIMITS),
        "shape kept": shape in result.compatible_shapes,
        "warnings": " ".join(sorted(codes)),
        "wrong causes": " ".join(sorted(codes - bench.causes)),
    }
