"""The mean of a coil's signal along its sweeps, counted from their ends, where a magnet is saturated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.core.arrays import Floats
from depinfit.core.boxes import box_means
from depinfit.core.cycling import experiment_advice
from depinfit.core.errors import InputError, require_positive
from depinfit.core.facts import Saturation
from depinfit.core.notes import Step
from depinfit.core.record import Record, sweep_numbers
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import companions_of, signals_of

FEWEST_SWEEPS = 8
# Enough to place the ends of a plateau, and few enough to average the pulses.
_BOXES_PER_SWEEP = 40
# The peak is a mean over so many boxes, which lowers that of a bell by 1%.
_PEAK_BOXES = 3
# A mean speed under this share of the peak raises Δ(0) by over 10%.
_NEAR_PEAK = 0.95
# The ends are near saturation if the wall keeps less than this share of its peak speed there.
_QUIET_ENDS = 0.2
# The outer two boxes at each end.
_ENDS = [0, 1, -2, -1]


@dataclass(frozen=True, eq=False)
class Envelope:
    """Rows of `means` over `box` samples, one for each sweep, and the `signs` of their pulses.

    `speeds` are those means less their ends, with the pulses up.
    """

    box: int
    means: Floats
    signs: Floats
    speeds: Floats

    @classmethod
    def of(cls, record: Record, plan: Plan) -> Envelope:
        shortest = min(len(sweep) for sweep in record.sweeps)
        box = max(1, shortest // _BOXES_PER_SWEEP)
        size = shortest // box
        means = np.array([boxes.means[:size] for boxes in box_means(signals_of(record), box, plan.executor)])
        speeds = np.nan_to_num([row - np.nanmedian(row[[0, -1]]) for row in means])
        if (cutoff := plan.options["highpass"]) is not None and record.dt:
            # An RC stage takes rate × ∫y. An offset adds a line to that integral, which the ends fix.
            rate = 2 * math.pi * require_positive("highpass", cutoff) * record.dt * box
            speeds += rate * (np.cumsum(speeds, axis=1) - speeds / 2)
            speeds -= np.linspace(speeds[:, 0], speeds[:, -1], size, axis=1)
        signs = np.sign(speeds.sum(axis=1))
        return cls(box, means, signs, speeds * signs[:, None])

    def flat_part(self, record: Record) -> tuple[float, float]:
        """Where, counted from the start of a sweep, the mean speed over sweeps stays near its top."""
        profile, scatter = self.speeds.mean(axis=0), self.speeds.std(axis=0)
        top = profile > 0.7 * profile.max()
        level, error = np.median(profile[top]), np.median(scatter[top]) / len(self.speeds) ** 0.5
        if not level > 6 * error:
            raise InputError(
                "The mean speed shows no plateau above its value at the ends of a sweep. Give the window as "
                "two numbers, or none."
            )
        flat = np.flatnonzero(profile > level - max(0.03 * level, error))
        # Pulses are what makes one sweep differ from the next.
        if np.median(scatter[flat]) < np.quantile(scatter, 0.8) / 2:
            raise InputError(
                "The mean signal is largest where there are few pulses, as behind a high-pass, so it does "
                "not show their plateau. Give the −3 dB frequency as highpass= (--highpass), or use "
                f"{experiment_advice(record)}."
            )
        # The outermost boxes may reach into the flanks.
        width = self.box * record.step
        return (flat[0] + 0.5) * width, max(flat[-1] + 0.5, flat[0] + 1) * width

    def left_at_ends(self) -> float:
        """At most this share of the peak speed is left at the ends, since pulses scatter as their number."""
        profile, variance = self.speeds.mean(axis=0), self.speeds.var(axis=0)
        at_top = float(variance[profile >= 0.7 * profile.max()].mean()) if profile.max() > 0 else 0.0
        return float(variance[_ENDS].mean()) / at_top if at_top > 0 else 1.0

    def saturation(self, peak: float, numbers: Sequence[int]) -> Saturation:
        """The level at the ends of the sweeps whose pulses point up, or of all if none do."""
        is_up = self.signs == self.signs.max()
        ends = np.nanmean(self.means[is_up][:, _ENDS], axis=0)
        uncertainty = math.hypot(np.ptp(ends) / 2, self.left_at_ends() * peak)
        return Saturation(float(ends.mean()), uncertainty, frozenset(np.array(numbers)[~is_up].tolist()))


def read_saturation(record: Record, plan: Plan, kept: Sequence[tuple[int, int]]) -> Record:
    """For a cycled coil: note its level at saturation, and warn if the `kept` samples are off the peak."""
    lengths = [len(sweep) for sweep in record.sweeps]
    if record.signal != "coil" or plan.options["cycles"] is None or len(lengths) < FEWEST_SWEEPS:
        return record
    if min(lengths) < max(0.9 * max(lengths), _BOXES_PER_SWEEP):
        return record
    envelope = Envelope.of(record, plan)
    smooth = np.lib.stride_tricks.sliding_window_view(envelope.speeds, _PEAK_BOXES, axis=1).mean(axis=2)
    at_peak = smooth[:, np.argmax(smooth.mean(axis=0))]
    peak = float(at_peak.mean())
    if not (peak > 0 and envelope.left_at_ends() < _QUIET_ENDS):
        return record
    record = record.knowing(saturation=envelope.saturation(peak, sweep_numbers(record.sweeps)))
    travel = np.cumsum([0, *envelope.speeds.mean(axis=0)])
    spans = np.array(kept) / envelope.box
    share = (
        float(np.diff(np.interp(spans, np.arange(len(travel)), travel)).sum() / np.diff(spans).sum()) / peak
    )
    # The highest of many noisy means is some two errors too high.
    allowance = 2 * float(at_peak.std()) / peak / math.sqrt(len(at_peak))
    if share > _NEAR_PEAK - allowance or not (record.v or companions_of(record, "drive")):
        return record
    seen = f"The mean signal in the kept part of the sweeps is {share:.0%} of that at its peak"
    message = (
        f"{seen}. The gain takes it for the speed v, so Δ(0) is too high by the square of that ratio, and "
        f"the slope by the ratio. {experiment_advice(record)} follows the envelope and uses all of it. Or "
        "keep only the top with window='flat' (--flat)."
    )
    return record.logged(Step("envelope", f"{seen}.", {"share": share}), Warn.OFF_PEAK.note(message))
