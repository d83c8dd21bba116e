"""Films, series and benches give the serial result on a cluster, and resume only what is still valid."""

import csv
import json
import os
import shutil
import signal
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from click.testing import CliRunner
from distributed import Client, LocalCluster

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.fronts.tracing import stretches
from depinfit.results.cache import parts
from depinfit.results.cache.keys import cache_key
from depinfit.simulate import Camera, folded_record
from synthetic.benches.campaign import on_drawn
from synthetic.benches.controls import is_refused_a_cusp
from synthetic.runner import Runner

OPTIONS = {"signal": "force", "dt": 0.01}
N_STRETCHES = 10


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


class EndsAWorker:
    """Dask's executor, but it kills a worker of this module's cluster that is busy with a task."""

    def __init__(self, client):
        client.wait_for_workers(2)
        self._client, self.executor, self.victim = client, client.get_executor(pure=False), None
        self.processes, self.submitted = client.run(os.getpid), 0

    def submit(self, *arguments):
        future, self.submitted = self.executor.submit(*arguments), self.submitted + 1
        while self.submitted > 1 and self.victim is None and not future.done():
            for address, tasks in self._client.processing().items():
                if tasks and self.victim is None:
                    os.kill(self.processes[address], signal.SIGKILL)
                    self.victim = self.processes[address]
            time.sleep(0.001)
        return future


class Counting:
    """Does each task at once, and is interrupted after `most`."""

    def __init__(self, most=None):
        self.count, self.most = 0, most

    def submit(self, work, task):
        if self.count == self.most:
            raise KeyboardInterrupt
        self.count += 1
        (future := Future()).set_result(work(task))
        return future


@pytest.fixture(autouse=True)
def _short_stretches(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(stretches, "_CHUNK_PIXELS", 1)
    monkeypatch.setattr(stretches, "_FEWEST_FRAMES", 16)


@pytest.fixture(scope="module")
def frames():
    u = np.linspace(12, 50, 16 * N_STRETCHES)[:, None] + 3 * np.sin(np.arange(64) / 5)
    film = Camera(direction="down").film(u)
    film[32] = film[31]  # A copy across the border of two stretches.
    return film


def traced(source, **options):
    fronts = dpf.load_fronts(source, **options)
    return fronts.u.values, [note.message for note in fronts.notes]


def assert_same(found, expected):
    np.testing.assert_allclose(found[0], expected[0], atol=1e-4)
    assert found[1] == expected[1]


def write_video(path, frames, key_frames):
    with av.open(path, "w") as file:
        stream = file.add_stream("mpeg4", rate=25, options={"g": str(key_frames), "qmax": "2"})
        stream.height, stream.width = frames.shape[1:]
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray")))
        file.mux(stream.encode())


def test_a_cluster_traces_a_film_as_this_process_does_even_when_a_worker_ends(client, frames):
    tifffile.imwrite("film.tif", frames)
    expected, interrupted = traced("film.tif"), EndsAWorker(client)
    assert_same(traced("film.tif", executor=interrupted, keep="parts"), expected)
    assert interrupted.victim
    assert_same(traced("film.tif", executor=Counting(most=0), keep="parts"), expected)

    write_video("film.mp4", frames, key_frames=20)
    for source in (frames, "film.mp4"):
        assert_same(traced(source, executor=client.get_executor(pure=False)), traced(source))
    traced("film.mp4", executor=(split := Counting()))
    assert split.count == 2


def test_tracing_resumes_with_what_is_missing_or_damaged(frames):
    tifffile.imwrite("film.tif", frames)
    with pytest.raises(KeyboardInterrupt):
        traced("film.tif", executor=Counting(most=7), keep="parts")
    cut, flipped, *_ = Path("parts").iterdir()
    cut.write_bytes(cut.read_bytes()[:-200])
    contents = bytearray(flipped.read_bytes())
    contents[len(contents) // 2] ^= 1
    flipped.write_bytes(contents)
    assert_same(traced("film.tif", executor=(rest := Counting()), keep="parts"), traced("film.tif"))
    assert rest.count == N_STRETCHES - 7 + 2


def test_a_film_that_is_read_in_one_pass_resumes_too(frames):
    np.savez_compressed("film.npz", frames=frames)
    expected = traced("film.npz", keep="parts")
    parts = sorted(Path("parts").iterdir())
    for part in parts[::2]:
        part.unlink()
    left = [part.stat().st_ino for part in parts[1::2]]
    assert_same(traced("film.npz", keep="parts"), expected)
    assert [part.stat().st_ino for part in parts[1::2]] == left


def test_a_changed_film_or_option_or_code_is_not_resumed(frames, monkeypatch):
    def redone(source, **options):
        traced(source, executor=(executor := Counting()), keep="parts", **options)
        return executor.count / N_STRETCHES

    np.save("film.npy", frames)
    assert [redone("film.npy"), redone("film.npy"), redone("film.npy", pixel="2 um")] == [1, 0, 0]
    assert redone("film.npy", crop=(0, 60, 0, 48)) == 1
    before = os.stat("film.npy")
    np.save("film.npy", frames[:, :, ::-1])
    os.utime("film.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert redone("film.npy") == 1
    touched = frames.copy()
    touched[77, 3, 3] ^= 1
    assert [redone(frames), redone(frames.copy()), redone(touched)] == [1, 0, 1]
    monkeypatch.setattr(parts, "code_key", lambda package: "another version")
    assert redone("film.npy") == 1


def test_fingerprints_tell_apart_what_differs():
    def values():
        x = np.arange(6.0)
        arrays = [x, x[::-1], x.reshape(2, 3), x.reshape(3, 2).T, x.view(int), np.ma.masked_less(x, 1)]
        tables = [pd.Series(x), pd.Series(x, 2 * x), pd.DataFrame({"a": x}), pd.DataFrame({"b": x})]
        labelled = [xr.DataArray(x, attrs={"units": unit}) for unit in ("N", "mN")]
        calls = [partial(folded_record, seed=seed) for seed in (0, 1)]
        return [1, 1.0, True, "1", None, *arrays, *tables, *labelled, *calls, folded_record(length=50)]

    found = list(map(cache_key, values()))
    assert len(set(found) - {None}) == len(found)
    assert found == list(map(cache_key, values()))
    assert [cache_key(each) for each in (lambda: 1, partial(traced, 1), [Counting()])] == [None] * 3


@pytest.fixture
def speeds():
    for v in (1, 2):
        np.save(f"v{v}.npy", folded_record(length=300, v=v, dt=0.01, seed=v).values())
    return {v: {"source": f"v{v}.npy", "v": v} for v in (1, 2)}


def test_a_series_on_a_cluster_names_what_fails_and_resumes(client, speeds):
    sources = {**speeds, "lost": "absent.npy", "odd": partial(np.zeros, "many")}
    with pytest.warns(dpf.DepinfitWarning, match=r"2 of 4 records .* lost: absent\.npy.* odd: TypeError"):
        found = dpf.analyze_all(sources, executor=client.get_executor(pure=False), keep="parts", **OPTIONS)
    assert list(found) == dpf.extrapolate(found).speeds == list(dpf.compare(found).index) == [1, 2]
    assert found[2].tau.rows == pytest.approx(dpf.analyze("v2.npy", v=2, **OPTIONS).tau.rows, rel=1e-6)

    again = dpf.analyze_all(speeds, executor=Counting(most=0), keep="parts", **OPTIONS)
    assert again[2].to_dict() == found[2].to_dict()
    assert np.array_equal(again[2].unfolding.delta_rows, found[2].unfolding.delta_rows)
    shutil.copy("v2.npy", "v1.npy")
    changed = dpf.analyze_all({**speeds, 2: {"source": "v2.npy", "v": 4}}, keep="parts", **OPTIONS)
    assert changed[1].delta0.value == pytest.approx(found[2].delta0.value, rel=1e-3)
    assert changed[2].slope.value == pytest.approx(found[2].slope.value / 2, rel=1e-3)


def test_a_function_of_the_user_is_analysed_anew():
    with pytest.warns(UserWarning, match="Not kept.*: mine"):
        dpf.analyze_all({"mine": lambda: folded_record(length=100)}, keep="parts")
    assert not os.listdir("parts")
    with pytest.raises(dpf.InputError, match=r"No record could be analysed\. a\.npy: "):
        dpf.analyze_all(["a.npy"], **OPTIONS)


@pytest.mark.usefixtures("speeds")
def test_correlators_are_not_resumed_after_a_change():
    def redone(make, **options):
        dpf.correlate_all({"run": make}, executor=(executor := Counting()), keep="parts", **options)
        return executor.count

    load = partial(dpf.load, "v1.npy", **OPTIONS)
    assert [redone(load), redone(load), redone(partial(load, v=3)), redone(load, hum=False)] == [1, 0, 1, 1]
    with pytest.warns(UserWarning, match="would go unseen"):
        assert redone(lambda: load(), hum=False) == 0
    shutil.copy("v2.npy", "v1.npy")
    assert redone(lambda: load(), hum=False) == 1


@pytest.mark.usefixtures("speeds", "blank_figures")
def test_the_command_compares_measurements_settings_and_results():
    def run(*words):
        return CliRunner().invoke(depinfit, ["compare", *words], catch_exceptions=False)

    first = dpf.analyze("v1.npy", v=1, **OPTIONS)
    first.save("=saved.nc")
    first.save_settings("run.toml")
    files = ["v2.npy", "run.toml", "=saved.nc", "absent.npy"]
    flags = ["--signal", "force", "--rate", "100", "--v", "2", "--keep", "parts", "--by", "@run"]
    found = json.loads(run(*files, *flags, "--out", "out", "--json").stdout)
    assert [row["label"] for row in found["failed"]] == ["absent.npy"]
    # The flag overrides the speed of the settings, and cannot change what is saved.
    slopes = [row["slope"]["value"] for row in found["results"]]
    assert slopes[1:] == pytest.approx([first.slope.value / 2, first.slope.value], rel=1e-3)
    with open("out/comparison.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["'@run"] for row in rows] == ["v2.npy", "run.toml", "'=saved.nc"]
    assert [float(row["slope"]) for row in rows] == pytest.approx(slopes)
    assert Path("out/comparison.png").exists()

    assert "  4.2  Δ(0) = " in run("=saved.nc", "--label", "4.2").stdout
    assert "1 different labels" in run("v?.npy", "--label", "a").stderr
    assert "would replace" in run("=saved.nc", "out/*.csv", "--out", "out").stderr


def test_a_cluster_gives_the_serial_benches_even_when_a_worker_ends(client, tmp_path):
    cases = [{"seed": seed} for seed in range(2)]
    expected = pd.DataFrame(on_drawn(**case) for case in cases)
    interrupted = EndsAWorker(client)
    for executor in (interrupted, Counting(most=0)):
        rows = Runner(tmp_path, executor).each(on_drawn, cases, "Benches")
        pd.testing.assert_frame_equal(pd.DataFrame(rows), expected, rtol=1e-5)
    assert interrupted.victim
    other = Runner(tmp_path, Counting())
    for _ in range(2):
        assert other.each(is_refused_a_cusp, [{"seed": 0, "kind": "filtered noise"}], "Controls") == [True]
    assert other.executor.count == 1
