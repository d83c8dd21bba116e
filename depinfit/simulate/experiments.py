"""A knit on a tensile machine, and a magnet in a coil."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_positive
from depinfit.simulate import cycling
from depinfit.simulate.cycling import Amplifier, Law, SimulatedExperiment

_SUBSTEPS = 4
"""A load cell's filter is analogue, so it runs at this multiple of the rate."""
_TRAINED = 1.1
"""The factor on Δ below which a cycle counts as trained."""
_VOLTS = 1.7e-3
"""Of the coil, per A/m/s."""
_ENVELOPES: dict[str, Law] = {
    "plateau": lambda s: 1 / (1 + np.exp((np.abs(s - 0.55) - 0.3) / 0.015)),
    "bell": lambda s: np.exp(-(((s - 0.55) / 0.18) ** 2)),
    "lopsided": lambda s: np.exp(-(((s - 0.35) / np.where(s < 0.35, 0.1, 0.26)) ** 2)),
}


def knit(
    *,
    cycles: int | Sequence[int] = 12,
    speeds: float | Sequence[float] = 0.1,
    change: str | Law = "geometric",
    travel: float = 40.0,
    m2: float = 0.2,
    s_m: float = 0.25,
    tau: float = 0.1,
    unloading: float = 0.7,
    curve: float = 12.0,
    creep: float = 0.005,
    training: float = 0.25,
    training_cycles: float = 1.2,
    stuck: float = 2.5,
    rate: float = 50.0,
    noise: float = 0.003,
    lowpass: float | None = 10.0,
    seed: int = 0,
) -> SimulatedExperiment:
    """Load and unload a knit, whose slips ride on a J-shaped curve. The units are N, mm and s.

    The slips are those of the DPM behind a soft spring, whose motion is solved without a time step. In a
    steady sample the truth is exact at v → 0, and a speed changes it by about vτ/S_m. In a changing one it is
    that of the local scales, which holds where they change little over one ρ.

    Parameters
    ----------
    cycles : int or sequence of int, default 12
        The number of cycles at each speed.
    speeds : float or sequence of float, default 0.1
        The speeds, in the order in which they are run.
    change : {"geometric", "humps", "none"} or callable, default "geometric"
        A factor g, as a function of the extension over `travel`. m² and Δ(0) go as g, S_m as 1/√g and τ as
        1/g. "geometric" rises from 1/2 to 2, and "humps" is 2^sin(3πs). A function may also return three
        factors: those of m², S_m and τ.
    travel : float, default 40
        The largest extension.
    m2 : float, default 0.2
        m² while loading, where g = 1.
    s_m : float, default 0.25
        S_m there.
    tau : float, default 0.1
        τ there.
    unloading : float, default 0.7
        A factor on m² and 1/τ while unloading.
    curve : float, default 12
        The elastic load at the largest extension.
    creep : float, default 0.005
        The share by which that curve falls for each unit of ln(1 + cycle).
    training : float, default 0.25
        The share by which the curve starts too high. m² and 1/τ do so by twice that.
    training_cycles : float, default 1.2
        The cycles over which that excess falls by a factor e.
    stuck : float, default 2.5
        The travel without slips after each turn, over which the friction changes sign.
    rate : float, default 50
        Samples per second.
    noise : float, default 0.003
        The rms of the white noise in a sample, as it would be without the low-pass.
    lowpass : float or None, default 10
        The cutoff of a Butterworth filter of order 2, in Hz.
    seed : int, default 0
        It fixes the pins and the noise. Each sweep has pins of its own.

    Returns
    -------
    SimulatedExperiment
        Its `table` has "Time (s)", "Extension (mm)" and "Load (N)".

    Examples
    --------
    >>> import depinfit as dpf
    >>> made = dpf.simulate.knit(cycles=4, speeds=0.4)
    >>> len(made.table), made.training, made.truth(20.0).tau
    (40000, (0, 1, 2), 0.1)
    """
    import pandas as pd

    from depinfit.simulate.slipping import stretches

    positive = {"travel": travel, "m2": m2, "s_m": s_m, "tau": tau, "unloading": unloading, "rate": rate}
    for name, value in {**positive, "training_cycles": training_cycles}.items():
        require_positive(name, value)
    if not (0 <= stuck < travel and training >= 0):
        raise InputError("stuck must be from 0 to less than travel, and training must be 0 or more.")

    def scales(share: Floats, branch: str) -> Floats:
        factor = 1.0 if branch == "loading" else unloading
        return cycling.local_scales(change, share, m2 * factor, s_m, tau / factor)

    @lru_cache(2)
    def along(branch: str, n: int) -> tuple[Floats, Floats, Floats, Floats]:
        done = np.arange(n) / n
        share = done if branch == "loading" else 1 - done
        return done, share, scales(share, branch), curve * np.expm1(3.5 * share) / np.expm1(3.5)

    sweeps, rng = cycling.schedule(cycles, speeds), np.random.default_rng(seed)
    stiffening = 1 + 2 * training * np.exp(-np.arange(len(sweeps) // 2) / training_cycles)
    amplifier = Amplifier(rate * _SUBSTEPS, noise * _SUBSTEPS**0.5, lowpass, None)
    extensions, loads, last = [], [], 0.0
    for sweep, (cycle, branch, v) in enumerate(sweeps.itertuples(index=False)):
        n = cycling.sweep_samples(travel / v, rate) * _SUBSTEPS
        done, share, local, elastic = along(branch, n)
        pull, coast = cycling.reduced_steps(travel / n, 1 / (rate * _SUBSTEPS), local)
        e = stretches(pull, coast * stiffening[cycle], rng)[:-1] - np.euler_gamma
        friction = (-1) ** sweep * stiffening[cycle] * local[0] * (local[1] * e + stuck / 2)
        held = int(n * stuck / travel)
        friction[:held] = np.linspace(last, friction[held], held, endpoint=False)
        last = friction[-1]
        age = (sweep + done) / 2  # In cycles. It runs on within a sweep, so that the load has no step.
        load = elastic * (1 + training * np.exp(-age / training_cycles) - creep * np.log1p(age)) + friction
        loads.append(amplifier(load, rng)[::_SUBSTEPS].copy())
        extensions.append(travel * share[::_SUBSTEPS])
    x = np.concatenate(extensions)
    table = pd.DataFrame(
        {"Time (s)": np.arange(len(x)) / rate, "Extension (mm)": x, "Load (N)": np.concatenate(loads)}
    )
    untrained = tuple(np.flatnonzero(stiffening**2 > _TRAINED).tolist())
    return SimulatedExperiment(table, sweeps, (0.0, travel), untrained, scales)


def barkhausen(
    *,
    cycles: int | Sequence[int] = 20,
    speeds: float | Sequence[float] = 20.0,
    change: str | Law = "none",
    envelope: str | Law = "plateau",
    amplitude: float = 100.0,
    s_m: float = 1.0,
    tau: float = 0.002,
    air_flux: float = 0.4,
    offset: float = 0.005,
    rate: float = 5000.0,
    noise: float = 0.007,
    field_noise: float = 0.05,
    lowpass: float | None = 1500.0,
    highpass: float | None = None,
    seed: int = 0,
) -> SimulatedExperiment:
    """Drive a domain wall with a triangular field, and record it with a coil. The units are V, A/m and s.

    The wall is the particle of `knit`, and its truth is as exact. The drive advances by the envelope times
    the change of the field. So lengths are in A/m at the envelope's peak, and Δ stands for Δ/m⁴. A pulse has
    a flat top, and there are no eddy currents. The coil gives 1.7 mV per A/m/s, averaged over each sample.

    Parameters
    ----------
    cycles : int or sequence of int, default 20
        The number of cycles at each speed. Each has two half-cycles, and starts at the lowest field.
    speeds : float or sequence of float, default 20
        The rates of the field, in the order in which they are run.
    change : {"none", "geometric", "humps"} or callable, default "none"
        As for `knit`, but a function of the share of the half-cycle that is done, and m² stays 1.
    envelope : {"plateau", "bell", "lopsided"} or callable, default "plateau"
        dM/dH, as a function of that share. Its peak is scaled to 1.
    amplitude : float, default 100
        The largest field.
    s_m : float, default 1
        S_m, where the factor of `change` is 1.
    tau : float, default 0.002
        τ there.
    air_flux : float, default 0.4
        The signal of the empty coil, as a share of the wall's mean signal at the peak.
    offset : float, default 0.005
        The voltage that is added after the filters.
    rate : float, default 5000
        Samples per second.
    noise : float, default 0.007
        The rms of the white noise on the coil, before the filters.
    field_noise : float, default 0.05
        The same on the field.
    lowpass : float or None, default 1500
        The cutoff of a Butterworth filter of order 2, in Hz.
    highpass : float, optional
        The cutoff of an RC filter, in Hz.
    seed : int, default 0
        It fixes the pins and the noise. Each half-cycle has pins of its own.

    Returns
    -------
    SimulatedExperiment
        Its `table` has "Time (s)", "H (A/m)" and "Coil (V)".

    Examples
    --------
    >>> import depinfit as dpf
    >>> made = dpf.simulate.barkhausen(cycles=1, envelope="bell")
    >>> len(made.table), made.truth().slope
    (100000, -1.0)
    """
    import pandas as pd

    from depinfit.simulate.slipping import stretches

    for name, value in {"amplitude": amplitude, "s_m": s_m, "tau": tau, "rate": rate}.items():
        require_positive(name, value)

    def scales(share: Floats, branch: str) -> Floats:
        local = cycling.local_scales(change, share if branch == "loading" else 1 - share, 1.0, s_m, tau)
        local[0] = 1.0
        return local

    @lru_cache(1)
    def along(n: int) -> tuple[Floats, Floats, Floats, Floats]:
        done = (np.arange(n) + 0.5) / n
        local, height = scales(done, "loading"), cycling.chosen_law("envelope", envelope, _ENVELOPES)(done)
        require_positive("the peak of envelope", float(height.max()))
        steps = cycling.reduced_steps(height / height.max() * 2 * amplitude / n, 1 / rate, local)
        return amplitude * (2 * done - 1), local[1], *steps

    sweeps, rng = cycling.schedule(cycles, speeds), np.random.default_rng(seed)
    amplifier = Amplifier(rate, noise, lowpass, highpass)
    ends = np.cumsum([0, *(cycling.sweep_samples(2 * amplitude / v, rate) for v in sweeps["v"])])
    columns = np.empty((3, ends[-1]))
    columns[0] = np.arange(ends[-1]) / rate
    for sweep, v in enumerate(sweeps["v"]):
        field, coil = columns[1:, ends[sweep] : ends[sweep + 1]]
        ramp, size, pull, coast = along(len(field))
        velocity = size * rate * (pull - np.diff(stretches(pull, coast, rng)))
        sign = (-1) ** sweep
        coil[:] = amplifier(sign * _VOLTS * (velocity + air_flux * v), rng) + offset
        field[:] = sign * ramp + field_noise * rng.standard_normal(len(field))
    table = pd.DataFrame(columns.T, columns=["Time (s)", "H (A/m)", "Coil (V)"], copy=False)
    return SimulatedExperiment(table, sweeps, (-amplitude, amplitude), (), scales)
