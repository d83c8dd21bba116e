"""The files that the manual's examples take for granted, written into the working folder."""

from functools import cache
from pathlib import Path

import h5py
import nptdms
import numpy as np
import pandas as pd
import scipy.io
import tifffile

from depinfit import simulate

CYCLES, CRACKS = 6, 40


def force(seed=0, length=100, **options):
    return simulate.folded_record(length=length, dt=0.01, seed=seed, **options).values()


def write_csv(path, dt, columns):
    table = pd.DataFrame(columns)
    table.insert(0, "Time (s)", dt * table.index)
    table.to_csv(path, index=False, float_format="%.7g")


def for_formats():
    write_csv("run.csv", 0.01, {"Extension (mm)": np.arange(len(force())) / 1200, "Load (N)": force()})
    write_csv("runs.csv", 0.01, {"F1": force(), "F2": force(1)})
    Path("runs").mkdir()
    for seed, name in enumerate("ab"):
        scipy.io.savemat(f"{name}.mat", {"force": force(seed), "dt": 0.01})
        np.savetxt(f"runs/{name}.txt", force(seed, signal="coil"))


def for_binary_files():
    samples = force()
    with h5py.File("indent.h5", "w") as file:
        file["Test 1/force"], file["Test 2/force"] = samples, force(1)
        file.attrs["dt"] = 0.01
    scipy.io.savemat("run.mat", {"run": {"data": np.column_stack([np.arange(len(samples)) / 100, samples])}})
    np.round(1000 * np.column_stack([samples, force(1)])).astype("<i2").tofile("coil.bin")


def for_conditioning():
    clean = simulate.folded_record(length=300, v=2, dt=0.004)
    write_csv(
        "run.csv", 0.004, {"Load (N)": simulate.Instrument(hum=0.3, noise=0.02).measure(clean).values()}
    )
    knit = simulate.knit(cycles=CYCLES, speeds=0.4, change="none", training=0, lowpass=None)
    knit.table.to_csv("knit.csv", index=False, float_format="%.7g")


@cache
def short_line():
    return simulate.line(sites=64, m2=0.04, v=0, length=40, dw=1)


def for_films():
    tifffile.imwrite("wall.tif", simulate.Camera().film(short_line()))


def for_avalanches():
    rng, t = np.random.default_rng(0), np.arange(200)
    sound = 0.01 * rng.normal(size=2000 * (CRACKS + 1))
    for start in 2000 * np.arange(CRACKS) + rng.integers(1000, 2000, CRACKS):
        sound[start : start + len(t)] += rng.uniform(0.3, 1) * np.exp(-t / 30) * np.sin(0.6 * t)
    scipy.io.wavfile.write("crackle.wav", 44_100, sound.astype(np.float32))


def for_clusters():
    Path("runs").mkdir()
    for seed, (name, tau) in enumerate({"cold": 0.1, "warm": 0.05}.items()):
        write_csv(f"{name}.csv", 0.01, {"Load (N)": force(seed, 300, tau=tau)})
        coil = nptdms.ChannelObject("run", "coil", force(seed, 300, signal="coil"), {"wf_increment": 0.01})
        with nptdms.TdmsWriter(f"runs/{name}.tdms") as file:
            file.write_segment([coil])
