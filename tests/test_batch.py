"""Work that is split, moved to other processes, or interrupted gives the result of doing it all here."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import depinfit as dpf
from depinfit.simulate import Instrument, folded_record

OPTIONS = {"signal": "force", "dt": 0.001, "v": 5.0}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweeps")
    for seed in range(24):
        record = folded_record(length=150 + 5 * seed, v=5.0, tau=0.01, dt=0.001, seed=seed)
        np.save(
            folder / f"{seed:02}.npy",
            Instrument(noise=0.05, spikes=10, drift=3, hum=0.1).measure(record, seed).values(),
        )
    return sorted(map(str, folder.iterdir()))


class EndsAWorker:
    """An executor that, at its 30th task, kills a process of the cluster that this test started."""

    def __init__(self, client):
        self.executor, self.submitted = client.get_executor(pure=False), 0
        self.victim = min(client.run(os.getpid).values())

    def submit(self, *arguments):
        self.submitted += 1
        future = self.executor.submit(*arguments)
        if self.submitted == 30:
            os.kill(self.victim, signal.SIGKILL)
        return future


def test_a_dask_cluster_gives_the_serial_result_even_when_a_worker_ends(files):
    def analysis(executor):
        result = dpf.analyze(dpf.load(files, executor=executor, **OPTIONS), executor=executor)
        assert {"hum", "spikes", "trend"} <= {step.name for step in result.record.steps}
        return np.concatenate([result.unfolding.delta_rows.ravel(), result.tau.rows, result.slope.rows])

    with ThreadPoolExecutor(1) as serial:
        # Vectorised sums depend in their last bit on where in memory an array lies.
        expected = pytest.approx(analysis(serial), rel=1e-7, abs=1e-8)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        interrupted = EndsAWorker(client)
        assert analysis(interrupted) == expected
        assert interrupted.submitted > 60
        assert interrupted.victim not in client.run(os.getpid, on_error="ignore").values()


def test_merged_correlators_equal_those_of_all_sweeps_at_once():
    sweeps = [folded_record(length=600 + 100 * seed, seed=seed).values() for seed in range(8)]
    parts = [dpf.correlate(dpf.load(sweep, **OPTIONS)) for sweep in sweeps]
    together, merged = dpf.correlate(dpf.load(sweeps, **OPTIONS)), dpf.merge(parts)
    regrouped = dpf.merge([dpf.merge(parts[:3]), dpf.merge(parts[:2:-1])])
    assert regrouped.delta_v.values[:2000] == pytest.approx(merged.delta_v.values[:2000], abs=1e-12)
    # Only the correction for each sweep's mean differs, being judged part by part.
    assert merged.delta_v.values[:2000] == pytest.approx(together.delta_v.values[:2000], abs=2e-3)
    assert merged.variance.error == pytest.approx(together.variance.error, rel=0.3)
    # The blocks differ too, and they weigh the lags.
    tau = dpf.unfold(together).tau
    assert dpf.unfold(merged).tau.value == pytest.approx(tau.value, abs=tau.total_error / 4)
    with pytest.raises(dpf.InputError, match="differs from part 0"):
        dpf.merge([parts[0], dpf.correlate(dpf.load(sweeps[1], signal="force", dt=1.0))])


def test_a_failing_record_is_named_and_finished_parts_are_kept(files, tmp_path):
    jobs = {name: partial(dpf.load, name, **OPTIONS) for name in [*files[:3], "absent.npy"]}
    first = dpf.correlate_all(jobs, keep=tmp_path)
    assert first.record.n_sweeps == 3
    assert "absent.npy" in first.warnings[0].message
    again = dpf.correlate_all(dict.fromkeys(files[:3], pytest.fail), keep=tmp_path)
    assert np.array_equal(again.delta_v_rows, first.delta_v_rows)


def test_a_bad_file_among_many_is_refused_or_skipped(files, tmp_path):
    (tmp_path / "cut.npy").write_bytes(b"\x93NUMPY")
    names = [*files[:2], tmp_path / "cut.npy"]
    with pytest.raises(dpf.InputError, match=r"(?s)cut\.npy.*--skip-bad"):
        dpf.load(names, **OPTIONS)
    record = dpf.load(names, skip_bad=True, **OPTIONS)
    assert record.n_sweeps == 2
    assert "cut.npy" in record.notes[0].message
