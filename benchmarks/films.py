"""Tracing a TIFF stack in a fresh process, beside reading it."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import depinfit as dpf

_SIDE, _NOISES = 1024, 7
_SMALL, _MANY = 128, 20_000
# A small film is traced first, so that compiling is not timed. The peak is read from Linux's /proc.
_TRACING = """
import os, sys, time
import numpy as np, tifffile
import depinfit as dpf

def read():
    with tifffile.TiffFile(sys.argv[1]) as file:
        for page in file.pages:
            page.asarray()

def timed(call, cached):
    if not cached:
        with open(sys.argv[1]) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    wall, cpu = time.perf_counter(), time.process_time()
    call()
    return time.perf_counter() - wall, time.process_time() - cpu

def trace():
    global found
    found = dpf.load_fronts(sys.argv[1]).sweeps[0].heights

dpf.load_fronts(dpf.simulate.Camera(bits=16).film(np.arange(20.0)[:, None] + np.zeros(64)))
times = [[[timed(call, cached) for call in (read, trace)] for _ in range(3)] for cached in (False, True)]
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
error = found - np.load(sys.argv[2])
print(*np.min(times, axis=1).ravel(), int(peak) / 1024, np.sqrt(np.nanmean(error**2)), np.isnan(error).mean())
"""


def _write(path: Path, heights: np.ndarray) -> None:
    """A few patterns of noise take turns, since drawing it anew would take longer than all the rest."""
    import tifffile
    from scipy.ndimage import gaussian_filter

    random, side = np.random.default_rng(0), heights.shape[1]
    camera = dpf.simulate.Camera(noise=0, flicker=0, direction="down", bits=16, extent=side)
    ahead, swept = camera.film(np.array([[-1.0], [side + 1.0]]) + np.zeros(side)).astype(np.float32)
    contrast = np.median(ahead - swept)
    noises = 0.15 * contrast * random.standard_normal((_NOISES, side, side), np.float32)
    rows = np.arange(side)[:, None]
    with tifffile.TiffWriter(path, bigtiff=True) as file:
        for index, front in enumerate(heights):
            band = slice(max(int(front.min()) - 8, 0), int(front.max()) + 8)
            grey = np.concatenate([swept[: band.start], ahead[band.start :]])
            grey[band] += gaussian_filter(np.clip(front - rows[band], 0, 1), 1.2, mode="nearest") * (
                swept[band] - ahead[band]
            )
            grey += noises[index % _NOISES]
            grey += 0.05 * contrast * random.normal()
            file.write(grey.clip(0, 65535).astype(np.uint16), contiguous=True)


def _growth(folder: Path) -> str:
    """On small frames, where learning the levels takes too little time to hide a cost that grows faster.

    On one thread, since the CPU time of several depends on how many cores happen to be free.
    """
    u = np.asarray(dpf.simulate.line(sites=_SMALL, m2=0.01, v=0, length=60, dw=60 / _MANY, seed=1).u)[:_MANY]
    times = []
    for heights in (u[::10], u):
        _write(folder / "small.tif", heights - u.min() + 15)
        with ThreadPoolExecutor(1) as thread:
            trace = partial(dpf.load_fronts, folder / "small.tif", executor=thread)
            times.append(min(timeit.repeat(trace, timer=time.process_time, number=1, repeat=3)))
    few, many = times
    return (
        f"{len(u):,} frames of {_SMALL} × {_SMALL}: {many:.2f} s of CPU, against {few:.2f} s for a tenth of "
        f"them: {many / few:.1f} times (target 12: {'met' if many <= 12 * few else 'MISSED'})"
    )


def stack(folder: Path, gigabytes: float = 4.0) -> Iterator[str]:
    n = max(round(gigabytes * 1e9 / (2 * _SIDE**2)), 2)
    u = np.asarray(dpf.simulate.line(sites=_SIDE, m2=0.01, v=0, length=900, dw=900 / n, seed=1).u)[:n]
    np.save(folder / "exact.npy", u := u - u.min() + 15)
    _write(folder / "film.tif", u)
    os.sync()
    command = [sys.executable, "-c", _TRACING, folder / "film.tif", folder / "exact.npy"]
    *times, peak, error, lost = map(float, subprocess.check_output(command, text=True).split())
    yield (
        f"{(folder / 'film.tif').stat().st_size / 1e9:.1f} GB in {n} frames: peak {peak:.0f} MB, error "
        f"{error:.2f} pixels rms, {lost:.3%} lost, load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores"
    )
    for source, own in zip(("disk", "cache"), np.reshape(times, (2, 2, 2)), strict=True):
        for clock, (reading, tracing) in zip(("wall", "CPU"), own.T, strict=True):
            yield (
                f"from the {source}, {clock} time: tracing {tracing:.2f} s, reading {reading:.2f} s: "
                f"{tracing / reading:.1f} times as long"
            )
    yield _growth(folder)
