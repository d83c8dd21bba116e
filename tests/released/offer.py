"""What a version offers: its interface, and its results on varied records.

`python tests/released/offer.py FOLDER`, run with a release installed, freezes both as JSON. The files beside
this one come from release 6940420. Never regenerate them.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import sys
import warnings
from pathlib import Path

import numpy as np

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.simulate import Instrument, folded_record

LAB = {"v": 5.0, "tau": 0.01, "dt": 0.001}
TIMES = np.linspace(0, 0.2, 200)
HALF_SINE = (TIMES, np.sin(np.pi * TIMES / 0.2))


def teeth(seed, **options):
    return folded_record(**{"length": 1200, "seed": seed, **options})


def tilted_sweeps():
    parts = np.array_split(teeth(9, length=1500).values(), 20)
    tilted = [part + (i % 7 - 3) * np.linspace(-2, 2, len(part)) for i, part in enumerate(parts)]
    return dpf.load(tilted, signal="force", dt=0.005, v=1.0, unit="N", length_unit="mm")


CASES = {
    "force": (lambda: teeth(1), {"avalanches": True}),
    "position": (lambda: teeth(2, signal="position", m2=3.0), {"method": "ode"}),
    "velocity": (lambda: teeth(3, signal="velocity", shape="exponential"), {"method": "ratio"}),
    "coil": (
        lambda: Instrument(scale=5.0, noise=0.3, offset=0.25, gain=-20).measure(
            teeth(4, signal="coil", **LAB)
        ),
        {},
    ),
    "noise and gaps": (
        lambda: Instrument(noise=0.2, gaps=0.01).measure(teeth(5)),
        {"method": "boundary_layer"},
    ),
    "hum and spikes": (lambda: Instrument(hum=0.1, spikes=10, noise=0.02).measure(teeth(6, **LAB)), {}),
    "wander": (lambda: Instrument(wander=4, wander_periods=8).measure(teeth(7)), {"max_w": 5.0}),
    "low-pass": (lambda: Instrument(lowpass=25.0).measure(teeth(8, **LAB)), {"lowpass": 25.0}),
    "sweeps": (tilted_sweeps, {"exclude": [3]}),
    "given tau": (lambda: teeth(10), {"tau": 0.05, "window": (100.0, 1100.0), "fit_range": (0.01, 0.6)}),
    "given response": (lambda: teeth(11, response=HALF_SINE), {"response": HALF_SINE}),
    "short": (lambda: teeth(12, length=60), {}),
    "unresolved": (lambda: teeth(13, tau=0.01, dt=0.02), {}),
    "too fast": (lambda: teeth(14, tau=0.4, dt=0.02, length=6000), {}),
    "white": (lambda: dpf.load(np.random.default_rng(15).normal(size=20_000), signal="force", dt=0.01), {}),
    "ou": (lambda: dpf.simulate.run(m2=0.01, v=0.3, length=3e4, dt=0.5, seed=16), {}),
    "quasi-static": (lambda: dpf.simulate.run(m2=0.01, v=0, length=2e4, dw=0.2, seed=17), {}),
}


def thinned(value):
    """The same JSON, with a few points of each long list."""
    if isinstance(value, dict):
        return {key: thinned(item) for key, item in value.items()}
    if isinstance(value, list):
        return [thinned(item) for item in value[:: 1 + len(value) // 12]]
    return value


def outcome(case):
    make, options = CASES[case]
    result = dpf.analyze(make(), **options)
    events = result.avalanches.to_dict() if result.avalanches else None
    return thinned({**result.to_dict(), "avalanches": events})


def arguments(function):
    """Name, kind and default of each. The default is None where there is none."""
    return [
        [name, own.kind.name, None if own.default is own.empty else repr(own.default)]
        for name, own in inspect.signature(function).parameters.items()
    ]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {name for base in kind.__mro__ if base.__module__.startswith("depinfit") for name in vars(base)}
    return {
        name: arguments(getattr(kind, name)) if inspect.isroutine(getattr(kind, name, None)) else None
        for name in sorted({*fields, *own})
        if not name.startswith("_")
    }


def names():
    modules = {"depinfit": dpf, "depinfit.simulate": dpf.simulate, "depinfit.theory": dpf.theory}
    public = {f"{path}.{name}": getattr(own, name) for path, own in modules.items() for name in own.__all__}
    for found in pkgutil.iter_modules(dpf.theory.__path__, "depinfit.theory."):
        for name, item in vars(importlib.import_module(found.name)).items():
            if not name.startswith("_") and getattr(item, "__module__", "") == found.name:
                public[f"{found.name}.{name}"] = item
    # What users reach through a record or a result.
    record = teeth(0, length=100)
    result = dpf.analyze(record)
    public |= {
        "a sweep": type(record.sweeps[0]),
        "a truth": type(record.truth),
        "a record's units": type(record.units),
        "a result's record": type(result.record),
        "a step": type(result.record.steps[0]),
        "a warning": type(result.warnings[0]),
    }
    return {
        name: {
            "arguments": arguments(item)
            if inspect.isfunction(item) or dataclasses.is_dataclass(item)
            else None,
            "members": members(item) if inspect.isclass(item) else {},
        }
        for name, item in public.items()
    }


def flags():
    return {
        name: {
            flag: {
                "values": 0 if getattr(option, "is_flag", False) else option.nargs,
                "repeats": option.multiple,
                "required": option.required,
                "choices": list(getattr(option.type, "choices", getattr(option.type, "words", ()))),
            }
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, command in depinfit.commands.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", dpf.DepinfitWarning)
    frozen = {
        "interface": {"names": names(), "flags": flags()},
        "results": {case: outcome(case) for case in CASES},
    }
    for name, contents in frozen.items():
        Path(sys.argv[1], f"{name}.json").write_text(
            json.dumps(contents, ensure_ascii=False), encoding="utf-8"
        )
