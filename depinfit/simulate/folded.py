"""Records for which Δ, τ and the folding relation are all exact."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_choice, require_positive
from depinfit.core.record import SIGNAL_KINDS, GroundTruth, Record, SignalKind, Sweep
from depinfit.core.series import ArraySeries

_SHAPES = ("dpm", "exponential")
_TRUTH_POINTS_PER_RHO = 20


def _jumps(shape: str, first: float, last: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Where e = (w − u)/ρ_m drops, in w/ρ_m, and its value after each drop."""
    span = last - first
    # One row of draws for each jump, so that a longer record extends a shorter one.
    waits, draws = rng.exponential(size=(int(span + 10 * math.sqrt(span) + 20), 2)).T
    places = first + np.cumsum(waits) - waits[0]
    if shape == "exponential":
        return places, np.zeros(len(places))
    level, levels = 1.0, []
    for decay, draw in zip(np.exp(-waits).tolist(), draws.tolist(), strict=True):
        level = level * decay + draw
        levels.append(level)
    return places, -np.log(levels)


def _sawtooth(places: Floats, after: Floats, at: Floats) -> Floats:
    latest = np.repeat(np.arange(len(places)), np.diff(np.searchsorted(at, places), append=len(at)))
    values: Floats = (after - places)[latest] + at
    return values


def _spread_exponentially(times: Floats, sizes: Floats, n: int, tau: float) -> tuple[Floats, Floats]:
    """What is left of all jumps at each sample, and how fast it is made up, with times in samples."""
    from scipy.signal import lfilter

    following = np.maximum(np.ceil(times), 0).astype(int)
    arrivals = np.bincount(following, sizes * np.exp((times - following) / tau), n)[:n]
    left = np.asarray(lfilter([1.0], [1.0, -math.exp(-1 / tau)], arrivals))
    return left, left / tau


def _spread(times: Floats, sizes: Floats, n: int, t: Floats, response: Floats) -> tuple[Floats, Floats]:
    """As `_spread_exponentially`, for any normalised response."""
    done = np.concatenate([[0], np.cumsum(np.diff(t) * (response[1:] + response[:-1]) / 2)])
    left, rate = np.zeros((2, n))
    for offset in range(math.ceil(t[-1]) + 1):
        sample = np.ceil(times).astype(int) + offset
        inside = (sample >= 0) & (sample < n)
        delay = (sample - times)[inside]
        np.add.at(left, sample[inside], sizes[inside] * (1 - np.interp(delay, t, done)))
        np.add.at(rate, sample[inside], sizes[inside] * np.interp(delay, t, response, left=0, right=0))
    return left, rate


def _truth(
    places: Floats, after: Floats, sizes: Floats, length: float, rho: float, m2: float, tau: float
) -> GroundTruth:
    e = _sawtooth(places, after, np.arange(0, length, 1 / _TRUTH_POINTS_PER_RHO))
    n_lags = min(16 * _TRUTH_POINTS_PER_RHO, len(e))
    size = 1 << (len(e) + n_lags).bit_length()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(e - e.mean(), size)) ** 2, size)[:n_lags] / (
        len(e) - np.arange(n_lags)
    )
    inside = sizes[(places[1:] >= 0) & (places[1:] < length)]
    s_m = rho * float(np.sum(inside**2)) / (2 * length)
    delta = covariance * (m2 * rho) ** 2
    w = np.arange(n_lags) * rho / _TRUTH_POINTS_PER_RHO
    return GroundTruth(w, delta, float(delta[0]), -(m2**2) * s_m, s_m, tau)


def folded_record(
    *,
    signal: SignalKind = "force",
    length: float = 20_000.0,
    rho: float = 1.0,
    v: float = 1.0,
    tau: float = 0.05,
    dt: float = 0.005,
    m2: float = 1.0,
    shape: str = "dpm",
    response: tuple[ArrayLike, ArrayLike] | None = None,
    seed: int = 0,
) -> Record:
    r"""A sawtooth with a known correlator, each of whose jumps is spread in time by the response.

    The folding relation holds exactly, so this is the record on which to test a method or plan an experiment.
    With s = w/ρ_m, the mean correlator at zero speed is one of

    .. math::

        \Delta_\mathrm{dpm} = m^4 \rho_m^2 \left[\mathrm{Li}_2(e^{-s}) - s \ln(1 - e^{-s})\right], \qquad
        \Delta_\mathrm{exponential} = m^4 \rho_m^2 \, e^{-s}

    Any consistent units will do.

    Parameters
    ----------
    signal : {"force", "position", "velocity", "coil"}, default "force"
        What is recorded. A coil gives the velocity at a gain of 1.
    length : float, default 20000
        The travel of the drive.
    rho : float, default 1
        The length ρ_m, which is also S_m.
    v : float, default 1
        The speed of the drive, in length per time.
    tau : float, default 0.05
        The time τ of the response R = exp(−t/τ)/τ.
    dt : float, default 0.005
        The time between samples.
    m2 : float, default 1
        m², the stiffness of the spring, in force per length.
    shape : {"dpm", "exponential"}, default "dpm"
        The shape of Δ.
    response : (array_like, array_like), optional
        The times t and the samples R of another response, in place of `tau`. R need not be normalised.
    seed : int, default 0
        One seed gives one landscape at every v.

    Returns
    -------
    Record
        Its `truth` holds the quasi-static values of that landscape, which scatter about the mean.

    Examples
    --------
    >>> import depinfit as dpf
    >>> record = dpf.simulate.folded_record(length=1000, tau=0.02)
    >>> record.n_samples, record.truth.tau, round(record.truth.slope)
    (200000, 0.02, -1)
    """
    require_choice("signal", signal, [kind for kind in SIGNAL_KINDS if kind != "acoustic"])
    require_choice("shape", shape, _SHAPES)
    for name, value in {"length": length, "rho": rho, "v": v, "tau": tau, "dt": dt, "m2": m2}.items():
        require_positive(name, value)
    n = round(length / (v * dt))
    if n < 2 or length < rho:
        raise InputError("length holds under two samples or under one rho. Raise length.")
    step = v * dt / rho
    places, after = _jumps(shape, -50.0, length / rho, np.random.default_rng(seed))
    sizes = after[:-1] + np.diff(places) - after[1:]
    if response is None:
        left, rate = _spread_exponentially(places[1:] / step, sizes, n, tau / dt)
    else:
        t, values = np.asarray(response[0], dtype=float) / dt, np.asarray(response[1], dtype=float)
        values = values / np.trapezoid(values, t)
        tau = dt * float(np.trapezoid(t * values, t))
        left, rate = _spread(places[1:] / step, sizes, n, t, values)
    drive = np.arange(n) * step
    if signal in ("velocity", "coil"):
        samples = rate * (rho / dt)
    else:
        stretch = rho * (_sawtooth(places, after, drive) + left)
        samples = m2 * stretch if signal == "force" else rho * drive - stretch
    truth = _truth(places, after, sizes, length / rho, rho, m2, tau)
    return Record(signal, (Sweep(ArraySeries(samples)),), dt, v=v, m2=m2, truth=truth)
