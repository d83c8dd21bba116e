"""What a version offers: its interface, and its results on varied records.

`python tests/released/offer.py FOLDER RELEASE`, run with that release installed, freezes both as JSON. The
files beside this one come from the releases that they name, or else from 6940420. Never regenerate them.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.simulate import Camera, Instrument, RedNoise, folded_record

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
WORDING = ("message", "summary", "reason", "text")
"""The keys of sentences, which a later version may reword."""

LAB = {"v": 5.0, "tau": 0.01, "dt": 0.001}
QUICK_LAB = {"v": 10.0, "tau": 0.006, "dt": 0.001}
TIMES = np.linspace(0, 0.2, 200)
HALF_SINE = (TIMES, np.sin(np.pi * TIMES / 0.2))


def teeth(seed, **options):
    return folded_record(**{"length": 1200, "seed": seed, **options})


def tilted_sweeps():
    parts = np.array_split(teeth(9, length=1500).values(), 20)
    tilted = [part + (i % 7 - 3) * np.linspace(-2, 2, len(part)) for i, part in enumerate(parts)]
    return dpf.load(tilted, signal="force", dt=0.005, v=1.0, unit="N", length_unit="mm")


def creeping_film():
    roughness = np.random.default_rng(24).normal(scale=0.4, size=(12, 128)).cumsum(axis=1)
    heights = 20 + 3 * np.arange(12)[:, None] + roughness - roughness.mean(axis=1, keepdims=True)
    return Camera().film(heights)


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
    # Since 9109859.
    "ringing": (lambda: Instrument(noise=0.03, ringing=(0.016, 0.04)).measure(teeth(18, **QUICK_LAB)), {}),
    "slow tail": (
        lambda: Instrument(noise=0.03, tail=(0.1, 0.07)).measure(teeth(21, length=2500, **QUICK_LAB)),
        {},
    ),
    "idle time": (
        lambda: Instrument(idle=15, preload=20, pauses=[(0.5, 8)], stop=8, noise=0.05).measure(
            teeth(19, length=600, **QUICK_LAB)
        ),
        {},
    ),
    "high-passed coil": (
        lambda: Instrument(highpass=0.5, noise=0.03).measure(teeth(20, signal="coil", length=400, **LAB)),
        {},
    ),
    "red noise": (
        lambda: Instrument(disturbances=[RedNoise(0.2, 0.006)]).measure(teeth(22, **QUICK_LAB)),
        {},
    ),
    "fronts": (lambda: dpf.simulate.line(sites=64, m2=0.1, length=300, dw=0.1, seed=23), {}),
    "undriven film": (lambda: dpf.load_fronts(creeping_film(), pixel="0.5 um", rate=10), {}),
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
    codes = " ".join(note.code for note in result.warnings)  # As text, so that none is thinned out.
    return thinned({**result.to_dict(), "avalanches": events, "codes": codes})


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


def reached():
    """The parts of results that users read, but never construct."""
    result, abbm, filmed, line = (
        dpf.open_result(FIXTURES / f"{name}-v2.nc")
        for name in ("analysis", "analysis-of-abbm", "analysis-of-fronts", "line")
    )
    parts = {
        "a summary": result.summary(),
        "a standing": result.verdict.standings["tau"],
        "a shape's fit": result.shape.fits["dpm"],
        "a fit of sizes": abbm.avalanches.size_fit,
        "an instrument's line": result.instrument.lines[0],
        "an instrument's trim": result.instrument.trims[0],
        "an instrument's slips": result.instrument.slips,
        "an instrument's response": result.instrument.response,
        "a result's fronts": filmed.fronts,
        "a sweep of fronts": line.sweeps[0],
        "an inspected channel": dpf.inspect(FIXTURES / "simulation-v2.nc").channels[0],
    }
    assert all(part is not None for part in parts.values())
    return {name: {"arguments": None, "members": members(type(part))} for name, part in parts.items()}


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
    return reached() | {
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
        for name, command in {"depinfit": depinfit, **depinfit.commands}.items()
    }


COMMANDS = {
    "analyze": ["simulation-v2.nc"],
    "avalanches": ["simulation-v2.nc"],
    "compare": ["analysis-of-abbm-v2.nc", "simulation-v2.nc"],
    "extrapolate": ["extrapolation-v2.nc"],
    "fronts": ["film-v2.tif"],
    "inspect": ["simulation-v2.nc"],
}


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            yield from key_paths(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, path)


def json_keys(command):
    """The keys that a command prints with --json."""
    with contextlib.chdir(FIXTURES), tempfile.TemporaryDirectory() as folder:
        files = COMMANDS[command]
        if command == "extrapolate":  # It takes the results of which the fixture was made.
            results = dpf.open_result(files[0]).results
            files = [str(Path(folder, f"{index}.nc")) for index in range(len(results))]
            for result, file in zip(results, files, strict=True):
                result.save(file)
        run = CliRunner().invoke(depinfit, [command, *files, "--json"], catch_exceptions=False)
    assert run.exit_code == 0, run.output
    return sorted(set(key_paths(json.loads(run.stdout))))


def warning_codes():
    """Those that the manual lists and the package's source names."""
    manual = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    source = "".join(path.read_text(encoding="utf-8") for path in Path(dpf.__file__).parent.rglob("*.py"))
    return sorted(
        {code for code in re.findall(r"^\| `(\w+)`", manual, re.MULTILINE) if f'"{code}"' in source}
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", dpf.DepinfitWarning)
    frozen = {
        "interface": {
            "names": names(),
            "flags": flags(),
            "json_keys": {command: json_keys(command) for command in COMMANDS},
            "warning_codes": warning_codes(),
        },
        "results": {case: outcome(case) for case in CASES},
    }
    for name, contents in frozen.items():
        Path(sys.argv[1], f"{name}-{sys.argv[2]}.json").write_text(
            json.dumps(contents, ensure_ascii=False), encoding="utf-8"
        )
