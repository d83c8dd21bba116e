"""What the instrument did to the jerks, found by the steps for a steady record on the steadiest part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.polynomial import Polynomial

from depinfit.conditioning.condition import correct_jerks
from depinfit.conditioning.creep import note_creep
from depinfit.conditioning.noise import measure_noise
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import Filtered
from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.record import Record, Sweep, is_integrated
from depinfit.core.samples import coarsened, finite
from depinfit.core.series import ArraySeries, Series
from depinfit.core.variogram import Scales
from depinfit.estimators.force import measure_force
from depinfit.experiments.separation import GRID, Jerks, Separated
from depinfit.experiments.sorting import Ramp

# These show the slips, the ringing and the noise as well as more would.
_MOST_SAMPLES = 1 << 20
# The part of an envelope that is steady enough, as a share of its peak.
_STEADY_SPEED = 0.6
# A sweep is cut into so many stretches, of which those count as steady whose strength is within this
# logarithm.
_STRETCHES, _STEADY = 30, 0.25


@dataclass(frozen=True, eq=False)
class Apparatus:
    """The `record` of that part, with its log and its filters, and its `scales` in samples of `dw`.

    `noise` is what noise adds to the variogram at `lags`, but for a constant, at a coil's `gain`.
    """

    record: Record
    scales: Scales
    dw: float
    lags: Floats
    noise: Floats
    gain: float

    def filtered(self, signal: Series) -> Series:
        return reduce(Filtered, self.record.facts.filters, signal)

    def noise_at(self, lags: Floats, gain: float) -> Floats:
        """Beyond its last lag, the noise of a velocity goes on adding up."""
        walk = max(self.noise[-1] - self.noise[-2], 0) / (self.lags[-1] - self.lags[-2])
        beyond = walk * is_integrated(self.record) * np.maximum(lags - self.lags[-1], 0)
        return np.asarray((np.interp(lags, self.lags, self.noise) + beyond) * (self.gain / gain) ** 2)


def _steady_part(jerks: Jerks) -> Floats:
    inside = (jerks.used[0] <= GRID) & (jerks.used[1] >= GRID)
    speed = np.gradient(jerks.w) * inside
    fast = GRID[speed > _STEADY_SPEED * np.quantile(speed[inside], 0.9)]
    return fast[[0, -1]]


def _noise_at_rest(apparatus: Apparatus, ramps: Sequence[Ramp], separated: Separated) -> Apparatus:
    """A saturated magnet shows the coil's noise directly."""
    boxes: list[Floats] = []
    for ramp in ramps:
        if sum(map(len, boxes)) < _MOST_SAMPLES / 4:
            samples = apparatus.filtered(ramp.signal).values()
            boxes += [samples[first:stop] for first, stop in separated.saturated[ramp.number].astype(int)]
    if len(boxes) < 16:
        return apparatus
    noise, size = finite(np.concatenate(boxes)), max(len(boxes[0]), 8)
    path = np.cumsum(noise - noise.mean()) * ramps[0].tick
    lags = np.unique(np.r_[1 : min(size // 2, 16), np.geomspace(1, size // 2, 24).astype(int), size])
    variogram = np.array([np.mean((path[lag:] - path[:-lag]) ** 2) / 2 for lag in lags])
    return replace(apparatus, lags=lags.astype(float), noise=variogram)


def _with_noise(record: Record, ramps: Sequence[Ramp], plan: Plan) -> Record:
    """A slope between slips that changes would pass for noise with memory, so take the steadiest stretch."""
    sweeps = [sweep for sweep, ramp in zip(record.sweeps, ramps, strict=True) if ramp.rises == ramps[0].rises]
    slips, size = record.facts.slips, int(np.median([len(sweep) for sweep in sweeps]))
    sweeps = [sweep for sweep in sweeps if len(sweep) >= 0.98 * size]
    size, lag = min(map(len, sweeps)), max(round(((slips and slips.length) or 0) / 4), 1)
    paths = np.nan_to_num([coarsened(sweep.signal.read(0, size), lag) for sweep in sweeps])
    if paths.shape[1] > 2 * _STRETCHES and not is_integrated(record):
        strengths = [np.mean(part**2) for part in np.array_split(np.diff(paths), _STRETCHES, axis=1)]
        x = np.linspace(0, 1, _STRETCHES)
        strength = Polynomial.fit(x, np.log(np.add(strengths, 1e-300)), 6)(x)
        stretches = [(a, b) for a in range(_STRETCHES) for b in range(a + _STRETCHES // 6, _STRETCHES + 1)]
        first, stop = min(stretches, key=lambda s: (max(np.ptp(strength[slice(*s)]), _STEADY), s[0] - s[1]))
        sweeps = [
            sweep.part(first * size // _STRETCHES, stop * size // _STRETCHES, record.step) for sweep in sweeps
        ]
    return replace(measure_noise(replace(record, sweeps=tuple(sweeps)), plan), sweeps=record.sweeps)


def measure_apparatus(separated: Separated, index: int, plan: Plan) -> Apparatus:
    """For the record of that `index`, at the speed that has most of its samples."""
    cycles, record = separated.cycles, separated.records[index]
    sizes: Counter[float] = Counter()
    for ramp in cycles.kept:
        sizes[ramp.speed] += len(ramp.signal) * (ramp.record == index)
    speed = sizes.most_common(1)[0][0]
    sweeps: list[Sweep] = []
    ramps, advances = [], []
    for jerks in separated.jerks:
        part = _steady_part(jerks)
        for ramp, signal in zip(jerks.ramps, jerks.signals, strict=True):
            room = _MOST_SAMPLES - sum(map(len, sweeps))
            if (ramp.record, ramp.speed) == (index, speed) and room > _MOST_SAMPLES // 64:
                first, stop = cycles.samples(ramp, part).astype(int)
                advances.append(np.ptp(np.interp(part, GRID, jerks.w)) / (stop - first))
                samples = signal.read(max(first, 0), min(stop, first + room, len(signal)))
                # A velocity must have a mean, which its running sum then loses again.
                sweeps.append(Sweep(ArraySeries(samples + is_integrated(record) * advances[0] / ramp.tick)))
                ramps.append(ramp)
    dw, gain = float(np.mean(advances)), separated.gains[index, speed]
    v = dw / record.step if record.axis == "time" else record.v
    kind = "velocity" if is_integrated(record) else "force"
    record = replace(record, signal=kind, sweeps=tuple(sweeps), v=v, m2=None)  # type: ignore[arg-type]
    record = correct_jerks(record.knowing(gain=gain, calibration=None), plan)
    record = _with_noise(record, ramps, plan)
    record = note_creep(record, plan)
    measurement = measure_force(record, executor=plan.executor)
    profile = measurement.profile
    if profile.scales.flat or record.facts.findings().lacks_slips:
        raise InputError(
            "What is left of the sweeps without their mean curve shows no slips, so there is no Δ to "
            "measure. Check the column (--column) and the kind of signal. If there are slips, but very many "
            "at once, overrule the test with slip_test=False (--no-slip-test)."
        )
    noise = measurement.sums.variogram()[0] - profile.rows[0]
    apparatus = Apparatus(record, profile.scales, dw, profile.lags.astype(float), noise, gain)
    return _noise_at_rest(apparatus, ramps, separated)
