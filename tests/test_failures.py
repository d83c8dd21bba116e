"""A failure is one line and status 2, and leaves the folder as it was."""

import os
import subprocess
import sys
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.output.files import staged_folder
from depinfit.results.storage.files import write_stored
from depinfit.workflows import folder

OPTIONS = {"signal": "force", "dt": 0.02, "v": 1.0}


@pytest.fixture(scope="module")
def force():
    return dpf.simulate.folded_record(length=60, tau=0.05, dt=0.02, seed=1).values()


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(name):
    return {path.name: path.read_bytes() for path in Path(name).iterdir()}


def refusal(*words):
    outcome = CliRunner().invoke(depinfit, words, catch_exceptions=False)
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    return outcome.stderr


@pytest.mark.parametrize(
    "flags", ["--m2 1e300", "--noise 1e300", "--dt 1e-300 --v 1e-300", "--dt 1e300 --v 1e300"]
)
def test_extreme_arguments_are_refused(force, flags):
    np.save("run.npy", force)
    assert "to compute with" in refusal(*f"analyze run.npy --signal force --dt 0.02 --v 1 {flags}".split())


def test_an_integer_beyond_all_floats_is_refused(force):
    with pytest.raises(dpf.InputError, match="m2"):
        dpf.load(force, m2=10**400, **OPTIONS)


def test_lack_of_memory_is_refused(force, monkeypatch):
    monkeypatch.setattr("depinfit.loaders.loading.read_table", lambda *_: np.empty(1 << 58))
    with pytest.raises(dpf.InputError, match="memory"):
        dpf.load(force, **OPTIONS)
    monkeypatch.setattr("depinfit.loaders.inspect", lambda *_: np.empty(1 << 58))
    assert "memory" in refusal("inspect", "run.npy")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_full_disk_does_not_crash_hdf5():
    code = """
import resource, numpy as np, xarray as xr, depinfit as dpf
from dataclasses import replace
from depinfit.results.storage.files import write_stored
ramp = dpf.load(np.arange(20_000.0), signal="position", dw=0.1, v=0)
sweep = replace(ramp.sweeps[0], companions=dict.fromkeys(("drive", "disorder"), ramp.sweeps[0].signal))
record = replace(ramp, sweeps=(sweep,), steps=(), source={"simulation": {}})
for room in (100, 5_000, 400_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for save in (
        lambda: dpf.simulate.save(record, "new/run.nc"),
        lambda: write_stored("noise", np.random.default_rng(0).random(10**5), xr.Dataset(), "result.nc"),
    ):
        try:
            save()
        except dpf.InputError as error:
            print(error)
"""
    Path("result.nc").write_text("earlier")
    environment = {**os.environ, "PYTHONPATH": str(Path(dpf.__file__).parents[1])}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr, done.stdout.count("Make room")) == (0, "", 6)
    assert contents(".") == {"result.nc": b"earlier"}


@pytest.mark.parametrize("locked", ["a", "c", "d"])
@pytest.mark.parametrize("failure", [PermissionError, KeyboardInterrupt])
def test_a_locked_file_leaves_all_files_old(monkeypatch, locked, failure):
    Path("out").mkdir()
    for name in "abd":
        Path("out", name).write_text(f"old {name}")
    before, move = contents("out"), Path.replace

    def move_unless_locked(self, target):
        if target.name == locked:
            raise failure
        return move(self, target)

    monkeypatch.setattr(Path, "replace", move_unless_locked)
    with pytest.raises((dpf.InputError, KeyboardInterrupt)), staged_folder("out", stale=["b"]) as scratch:  # noqa: PT012
        for name in "acd":
            (scratch / name).write_text("new")
    assert contents("out") == before


def write_run(*names):
    import xarray as xr

    with folder.result_folder("out") as scratch:
        write_stored("nothing", {}, xr.Dataset(), scratch / "result.nc")
        for name in names:
            (scratch / name).write_text("ours")


def test_stale_files_go_and_the_users_own_stay():
    write_run("events.csv", "avalanches.png", "settings.toml", "measurement.csv")
    Path("out/settings.toml").write_text("edited")
    with pytest.warns(UserWarning, match=r"stale: settings\.toml in out"):
        write_run()
    assert sorted(contents("out")) == ["measurement.csv", "result.nc", "settings.toml"]


def test_results_never_replace_the_measurement(force, monkeypatch):
    np.savetxt("delta.csv", force)
    before = contents(".")
    monkeypatch.setattr(folder, "write_analysis", lambda _, scratch, **__: (scratch / "delta.csv").touch())
    assert "is an input: the measurement" in refusal(
        "analyze", "*.csv", "--signal=force", "--dt=1", "--out=."
    )
    assert contents(".") == before


class Mortal(Executor):
    """Runs tasks here, and reports a death for those that exit and for the one queued after the first."""

    def __init__(self, death):
        self.death, self.submitted = death, 0

    def submit(self, work, task):
        future = Future()
        self.submitted += 1
        try:
            if self.submitted == 2:
                sys.exit()
            future.set_result(work(task))
        except SystemExit:
            future.set_exception(self.death)
        return future


def test_a_job_that_kills_its_worker_is_left_out(force):
    distributed = pytest.importorskip("distributed")
    jobs = {"fatal": sys.exit, "sound": partial(dpf.load, force, **OPTIONS)}
    for death in (distributed.KilledWorker("task", None, 0), BrokenExecutor()):
        found = dpf.correlate_all(jobs, executor=Mortal(death))
        assert found.record.n_samples == len(force)
        assert any("fatal: A worker died" in note.message for note in found.warnings)


def test_a_dead_worker_is_otherwise_refused(force, monkeypatch):
    monkeypatch.setattr("depinfit.loaders.loading.read_table", lambda *_: sys.exit())
    with pytest.raises(dpf.InputError, match="worker died"):
        dpf.load(force, executor=Mortal(BrokenExecutor()), **OPTIONS)


@pytest.mark.parametrize("size", [1e100, 1e-100])
def test_a_signal_whose_powers_overflow_is_refused(size):
    force = np.random.default_rng(0).normal(size=500).cumsum()
    with pytest.raises(dpf.InputError, match=r"range of the signal.*use units"):
        dpf.load(force * size, signal="force", dt=1.0)
