"""Every kind of file that a version stores, and what it reads from each.

`python tests/released/stored.py FOLDER`, run with release 9109859 installed, wrote the fixtures of format 2.
Never regenerate them. The parts in a `keep` folder are not among them: only the code that wrote those reads
them.
"""

import contextlib
import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.simulate import Instrument, Tone, folded_record

RESULTS = ("analysis", "analysis-of-abbm", "analysis-of-fronts", "undriven-front", "extrapolation")
FRONTS = ("fronts", "line")
SETTINGS = ("settings", "settings-of-fronts")


def digest(values):
    """A few values, and sums to which all contribute."""
    values = np.asarray(values, float).ravel()
    known = values[np.isfinite(values)]
    return {
        "size": values.size,
        "some": known[:: 1 + known.size // 12].tolist(),
        "sums": [float(np.abs(known).sum()), float(np.abs(known) @ np.linspace(0, 1, known.size))],
    }


def table(part):
    return {name: digest(column) for name, column in part.to_pandas().select_dtypes("number").items()}


def notes(found):
    return [{"code": note.code, "kind": note.kind, "size": note.size} for note in found]


def of_result(result):
    quantities = {name: quantity for name, quantity in result.quantities().items() if quantity}
    first = next(iter(quantities.values()))
    contents = {
        "to_dict": result.to_dict(),
        "warnings": notes(result.warnings),
        # The error of a product shows whether the replicates of both factors came back, and in step.
        "products": {
            name: dpf.derive(np.multiply, first, each).to_dict() for name, each in quantities.items()
        },
        "table": table(result),
    }
    if getattr(result, "avalanches", None):
        contents |= {"avalanches": result.avalanches.to_dict(), "events": table(result.avalanches)}
    for name in ("correlators", "unfolding", "spectrum", "roughness"):
        if part := getattr(result, name, None):
            contents[name] = table(part)
    if isinstance(result, dpf.Analysis) and result.record.n_sweeps > 1:
        contents["sweeps"] = table(result.by_sweep())
    return contents


def of_source(source):
    """What a record and fronts have in common."""
    return {
        **{name: getattr(source, name) for name in ("step", "axis", "v", "m2", "friction")},
        "units": [source.units.length, source.units.time, source.units.force],
        "warnings": notes(source.notes),
        "steps": [step.name for step in source.steps],
        "n_sweeps": len(source.sweeps),
    }


def of_fronts(fronts):
    names = ("dx", "comoving", "whole_line", "direction", "overhang_share", "n_frames", "n_columns")
    return {
        **of_source(fronts),
        **{name: getattr(fronts, name) for name in names},
        "u": digest(fronts.u),
        "truth": [getattr(fronts.truth, name, None) for name in ("delta0", "slope", "s_m", "f_c")],
    }


def of_record(record):
    companions = {name: digest(series.values()) for name, series in record.sweeps[0].companions.items()}
    return {**of_source(record), "signal": record.signal, "values": digest(record.values()), **companions}


def read(name):
    """What this version reads from a fixture in the working folder, as JSON values."""
    if name in SETTINGS:
        path = f"{name}-v2.toml"
        contents = {"settings": dpf.read_settings(path), "repeated": dpf.repeat(path).to_dict()}
        contents["repeated"].pop("curves")
    elif name in RESULTS:
        contents = of_result(dpf.open_result(f"{name}-v2.nc"))
    elif name in FRONTS:
        contents = of_fronts(dpf.load_fronts(f"{name}-v2.nc"))
    else:
        contents = of_record(dpf.load(f"{name}-v2.nc"))
    return json.loads(json.dumps(contents))


def faulty_sweeps():
    bench = Instrument(noise=0.03, ringing=(0.016, 0.04), hum=0.05, disturbances=[Tone(0.05, 137.0)], idle=3)
    lab = {"length": 250, "v": 10.0, "dt": 0.001, "tau": 0.006}
    sweeps = [bench.measure(folded_record(seed=seed, **lab), seed=seed).values() for seed in range(4)]
    return dpf.load(sweeps, signal="force", dt=0.001, v=10.0, m2=1.0, unit="N", length_unit="mm")


def write():
    dpf.analyze(faulty_sweeps(), avalanches=True, max_w=4.0).save("analysis-v2.nc")
    # It has several channels, and avalanches whose sizes follow a power law.
    abbm = dpf.simulate.run(disorder="abbm", m2=1, v=0.1, length=400, dt=0.04)
    dpf.analyze(abbm, avalanches=True, max_w=1.0).save("analysis-of-abbm-v2.nc")

    dpf.simulate.save(dpf.simulate.run(m2=0.1, v=0.3, length=600, dt=1.0, seed=1), "simulation-v2.nc")
    dpf.simulate.save(dpf.simulate.run(m2=0.1, v=0, length=500, dw=1, seed=2), "quasi-static-v2.nc")
    dpf.analyze("simulation-v2.nc", method="ode", max_w=40.0, hum=False).save_settings("settings-v2.toml")

    runs = [dpf.analyze(folded_record(length=200, v=v, dt=0.025, seed=v), max_w=4.0) for v in (1, 2)]
    dpf.extrapolate(runs).save("extrapolation-v2.nc")

    dpf.simulate.save(dpf.simulate.line(sites=32, m2=0.2, length=30, dw=0.5, seed=3), "line-v2.nc")
    line = dpf.simulate.line(sites=128, m2=0.04, length=400, dw=0.4, seed=3)
    dpf.analyze(line).save("analysis-of-fronts-v2.nc")

    # The files of an output folder, whose result also holds checksums.
    dpf.simulate.save_film(dpf.simulate.line(sites=96, m2=0.02, length=12, dw=1, seed=4), "film-v2.tif")
    with tempfile.TemporaryDirectory() as out:
        options = ["--pixel", "0.5 um", "--rate", "10", "--out", out]
        run = CliRunner().invoke(depinfit, ["fronts", "film-v2.tif", *options], catch_exceptions=False)
        assert run.exit_code == 0, run.output
        shutil.copy(Path(out, "result.nc"), "undriven-front-v2.nc")
        shutil.copy(Path(out, "fronts.nc"), "fronts-v2.nc")
        shutil.copy(Path(out, "settings.toml"), "settings-of-fronts-v2.toml")


NAMES = (*RESULTS, *FRONTS, *SETTINGS, "simulation", "quasi-static")


def freeze(version, write, read, names):
    """Write the files of a format into the folder on the command line, each with what is read from it."""
    warnings.simplefilter("ignore", dpf.DepinfitWarning)
    with contextlib.chdir(sys.argv[1]):
        write()
        for name in names:
            text = json.dumps(read(name), ensure_ascii=False)
            Path(f"{name}-v{version}.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    freeze(2, write, read, NAMES)
