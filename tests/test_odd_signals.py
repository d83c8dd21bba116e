"""Whatever the signal, the outcome is a refusal, or a result that says it is poor. Never a traceback."""

import json

import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record

SIGNALS = {
    "ramp": lambda t, rng: 1.0 * t,
    "parabola": lambda t, rng: t**2.0,
    "step": lambda t, rng: 1.0 * (t > len(t) // 2),
    "impulse": lambda t, rng: 1.0 * (t == len(t) // 3),
    "alternating": lambda t, rng: t % 2.0,
    "sine": lambda t, rng: 2 + np.sin(t / rng.uniform(1, 30)),
    "sawtooth": lambda t, rng: 1.0 * (t % rng.integers(3, 40)),
    "staircase": lambda t, rng: 1.0 * (t // 17),
    "walk": lambda t, rng: rng.normal(size=len(t)).cumsum(),
    "cauchy": lambda t, rng: rng.standard_cauchy(len(t)),
    "bits": lambda t, rng: 1.0 * (rng.random(len(t)) < 0.05),
    "teeth": lambda t, rng: folded_record(
        length=len(t) * 0.05, dt=0.05, tau=0.15, seed=rng.integers(99)
    ).values()[: len(t)],
    "pulses": lambda t, rng: folded_record(
        signal="coil", length=len(t) * 0.02, dt=0.02, seed=rng.integers(99)
    ).values()[: len(t)],
}


def odd_case(seed):
    rng = np.random.default_rng(seed)
    name = list(SIGNALS)[seed % len(SIGNALS)]
    samples = SIGNALS[name](np.arange(int(np.exp(rng.uniform(np.log(64), np.log(6000))))), rng)
    match rng.integers(6):
        case 0:
            samples[rng.random(len(samples)) < rng.uniform(0, 0.6)] = np.nan
        case 1:
            samples[:: rng.integers(2, 5)] = np.nan
        case 2:
            samples[rng.integers(len(samples)) :][: len(samples) // 2] = np.nan
    sweeps = np.split(samples, np.sort(rng.integers(1, len(samples), rng.choice([0, 0, 2, 20]))))
    signal = str(rng.choice(["force", "force", "position", "velocity", "coil"]))
    options = {"method": str(rng.choice(["forward", "ode", "boundary_layer", "ratio"]))}
    if rng.random() < 0.2:
        options["tau"] = rng.uniform(0, 0.004)
    return name, sweeps, signal, options


@pytest.mark.parametrize("seed", range(130))
def test_refused_or_flagged(seed):
    name, sweeps, signal, options = odd_case(seed)
    try:
        result = dpf.analyze(dpf.load(sweeps, signal=signal, dt=0.001), avalanches=True, **options)
    except dpf.InputError:
        return
    assert "nan" not in repr(result).replace("nant", "")
    assert None not in json.loads(json.dumps(result.to_dict(), allow_nan=False))["curves"]["delta"]
    assert result.warnings or name in ("teeth", "pulses")
