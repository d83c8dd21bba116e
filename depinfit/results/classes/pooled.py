"""The scales of a whole experiment, from which its regions are counted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.results.along import Along, Trace
from depinfit.results.classes.signatures import Scales, scales_of
from depinfit.results.unfolding import Unfolding


def _geometric_mean(traces: Sequence[Trace], record: RecordInfo) -> Quantity:
    """Of the size of a value over all places. They share its systematic errors, but for that of smoothing."""
    logarithms = np.mean([trace.rows.mean(axis=1) for trace in traces], axis=0)
    size = float(np.exp(logarithms[0]))
    sources = dict.fromkeys(source for trace in traces for source in trace.systematics)
    parts = {
        source: size * float(np.mean([np.mean(trace.systematics.get(source, 0.0)) for trace in traces]))
        for source in sources
        if source != "smoothing"
    }
    return record.quantity(size * (1 + logarithms - logarithms[0]), traces[0].unit, parts)


def pooled_scales(
    collapsed: Unfolding, branches: Mapping[str, Along], notes: Sequence[Note], *, is_steady: bool
) -> Scales:
    """Those of the collapse, unless m² must be read along the drive, since none is given or it may change.

    The collapse weighs the places in its own way, so then all three are averaged alike.
    """

    def mean(name: str) -> Quantity | None:
        traces = [along.traces[name] for along in branches.values() if name in along.traces]
        return _geometric_mean(traces, collapsed.correlators.record) if len(traces) == len(branches) else None

    given = scales_of(collapsed, None, notes)
    if (m2 := mean("m2_from_stick")) and not (given.m2 and is_steady):
        return Scales(mean("delta0"), mean("slope"), m2, is_m2_from_stick=True)
    return given
