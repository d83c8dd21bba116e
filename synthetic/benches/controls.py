"""Records on which the model of the instrument must find nothing, or no slips."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.signal import butter, lfilter

import depinfit as dpf
from depinfit.core.notes import silenced
from depinfit.core.record import Record
from depinfit.simulate import Instrument, folded_record

NEW_WARNINGS = {"correlated_noise", "vibration", "ringing", "slow_tail", "trimmed", "no_slips", "ac_coupled"}
SWITCHED_OFF = {
    "trim": False,
    "vibration": False,
    "ringing": False,
    "correlated_noise": False,
    "response_model": "one_time",
}
WITHOUT_SLIPS = ("filtered noise", "its derivative as a coil", "√t front")


def _clean_record(seed: int) -> Record:
    rng = np.random.default_rng([seed, 4])
    if seed % 3 == 0:
        return dpf.simulate.run(
            m2=0.01, v=0.3 if seed % 2 else 0.1, length=rng.uniform(1e4, 6e4), dt=0.5, seed=seed
        )
    signal, shape = (
        ("force", "position", "velocity", "coil")[rng.integers(4)],
        ("dpm", "exponential")[seed % 2],
    )
    record = folded_record(
        signal=signal,
        shape=shape,
        length=10 ** rng.uniform(2.3, 3.6),
        v=5.0,
        dt=0.001,
        tau=rng.uniform(0.004, 0.016),
        seed=seed,
    )
    return Instrument(noise=rng.choice([0.0, 0.03, 0.1])).measure(record, seed + 1_000_000)


def clean(seed: int) -> dict[str, Any]:
    """The new warnings on a record with white noise at most, and its errors over those with the model off."""
    record = _clean_record(seed)
    with silenced():
        result, plain = dpf.analyze(record), dpf.analyze(record, **SWITCHED_OFF)
    pairs = [(getattr(result, name), getattr(plain, name)) for name in ("delta0", "slope", "tau")]
    return {
        "seed": seed,
        "warnings": " ".join(NEW_WARNINGS & {note.code for note in result.warnings}),
        "growth": max(
            (new.total_error / old.total_error - 1 for new, old in pairs if new and old), default=math.nan
        ),
    }


def without_slips(kind: str, seed: int) -> Record:
    rng = np.random.default_rng([seed, 5])
    n = int(10 ** rng.uniform(3.5, 5))
    if kind == "√t front":
        n //= 10
        front = np.sqrt((np.arange(n) + rng.choice([0, 1, n / 20])) / n)
        return dpf.load(front + rng.choice([0, 1e-5, 1e-3]) * rng.normal(size=n), signal="position", dt=0.001)
    noise = lfilter([1.0], [1.0, -math.exp(-1 / 10 ** rng.uniform(1.3, 2.7))], rng.normal(size=n + 3000))
    noise = lfilter(*butter(rng.choice([1, 2, 4]), 10 ** rng.uniform(-1.7, -0.7)), noise)[3000:]
    if kind == "filtered noise":
        return dpf.load(noise, signal="force", dt=0.001, v=1.0)
    slope = np.diff(noise)
    return dpf.load(slope + rng.choice([0, 3]) * slope.std(), signal="coil", dt=0.001)


def is_refused_a_cusp(kind: str, seed: int) -> bool:
    try:
        with silenced():
            result = dpf.analyze(without_slips(kind, seed))
    except dpf.InputError:
        return False
    named = "no_slips" in {note.code for note in result.warnings}
    return named and result.slope is None and result.tau is None and not result.compatible_shapes
