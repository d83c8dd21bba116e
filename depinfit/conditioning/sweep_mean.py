"""Removing a background that repeats in every sweep."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import with_signals
from depinfit.core.errors import InputError
from depinfit.core.notes import Step
from depinfit.core.record import Record
from depinfit.core.series import Affine, ArraySeries, Difference


def remove_sweep_mean(record: Record, plan: Plan) -> Record:
    """Subtract the mean over sweeps at each w. Disorder that repeats from sweep to sweep goes with it.

    Each sweep is 1/N of that mean, which takes 1/N off Δ. Scaling by √(N/(N − 1)) puts it back.
    """
    if plan.options["trend"] != "mean":
        return record
    lengths = np.sort([len(sweep) for sweep in record.sweeps])
    if record.signal != "force" or len(lengths) < 3:
        raise InputError(
            "trend='mean' needs a force signal in three sweeps or more. Split the cycles, or use "
            "trend='auto'."
        )
    # All sweeps must cover the same stretch. Take the one that keeps the most samples.
    length = int(lengths[np.argmax((lengths * np.arange(len(lengths), 0, -1))[:-2])])
    sweeps = tuple(sweep.part(0, length, record.step) for sweep in record.sweeps if len(sweep) >= length)
    total, count, means = np.zeros(length), np.zeros(length), []
    for sweep in sweeps:
        values = sweep.signal.values()
        valid = np.isfinite(values)
        means.append(float(values[valid].sum() / max(valid.sum(), 1)))
        total += np.where(valid, values - means[-1], 0.0)
        count += valid
    background = ArraySeries(np.where(count > 1, total / np.maximum(count, 1), np.nan))
    factor = (len(sweeps) / (len(sweeps) - 1)) ** 0.5
    signals = [
        Affine(Difference(sweep.signal, background), factor, (1 - factor) * mean)
        for sweep, mean in zip(sweeps, means, strict=True)
    ]
    share = length * len(sweeps) / record.n_samples
    summary = f"Removed the mean over {len(sweeps)} sweeps, cut to one length ({share:.0%} of the samples)."
    return record.knowing(sweep_mean_removed=True).logged(
        Step("sweep_mean", summary, {"kept": share}),
        sweeps=with_signals(replace(record, sweeps=sweeps), signals),
    )
