"""Measuring the response R(t) from kicks of the drive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depinfit.core.arguments import number_in
from depinfit.core.arrays import Floats, fingerprint
from depinfit.core.errors import InputError, require_finite, require_kind, require_positive
from depinfit.core.jackknife import jackknife_error, leave_one_out
from depinfit.core.notes import emit
from depinfit.core.options import Amount
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record, is_integrated
from depinfit.core.warning_table import Warn
from depinfit.estimators.between_slips import BLOCKS
from depinfit.results.response import Response

# Fewer give no error.
_FEWEST_KICKS = 4


def response_from_blocks(
    advance: Floats, dt: float, n_kicks: int, unit: str, *, later: float = 0.0, first: float = 0.5
) -> Response:
    """From the advance owed to the kicks in each block and time bin, and the total that came `later`.

    The first bin is centred at `first` × dt.
    """
    sums = leave_one_out(advance)
    totals = sums.sum(axis=1, keepdims=True)
    if not np.all(totals * totals[0] > 0):
        raise InputError(
            "The kicks leave no advance that stands out of the noise. Check their times, or average more "
            "kicks."
        )
    shares = sums / totals
    t = (np.arange(advance.shape[1]) + first) * dt
    done = np.cumsum(shares, axis=1)
    tail = shares[:, -max(1, len(t) // 8) :].sum(axis=1)
    missing = max(abs(later / totals[0, 0]), abs(tail[0]) - 2 * float(jackknife_error(tail)))
    notes = []
    if missing > 0.01:
        message = (
            f"The response has not died out by t = {t[-1]:.3g} {unit}: {missing:.0%} of it comes at the end "
            "or later, so τ and τ̃ are too small. Follow each kick at least 2 times longer, and check the "
            "baseline."
        )
        notes.append(Warn.SHORT_RECORD.note(message))
    tau, tau_tilde = (
        Quantity.from_rows(rows, unit, origin=fingerprint(advance), contributions={"tail": missing * t[-1]})
        for rows in (shares @ t, 2 * dt * np.sum(done * (1 - done), axis=1))
    )
    emit(notes)
    return Response(t, shares / dt, tau, tau_tilde, n_kicks, tuple(notes))


def _traces(record: Record, kicks: Sequence[float] | None, duration: float | None) -> tuple[Floats, Floats]:
    """The rate of advance after each kick, up to a factor, and its mean just before that kick."""
    starts = []
    for sweep in record.sweeps:
        times = [sweep.start] if kicks is None else [require_finite("kicks", time) for time in np.sort(kicks)]
        onsets = [int(np.ceil((time - sweep.start) / record.step - 1e-6)) for time in times]
        if not all(0 <= start < len(sweep) for start in onsets):
            raise InputError(
                f"A kick lies outside its sweep, which starts at {sweep.start:g}. Give times on the "
                "record's own axis."
            )
        starts += [
            (sweep.signal, start, stop) for start, stop in zip(onsets, [*onsets[1:], len(sweep)], strict=True)
        ]
    room = min((stop - start for _, start, stop in starts), default=0)
    length = room if duration is None else round(require_positive("duration", duration) / record.step)
    if len(starts) < _FEWEST_KICKS or not 8 <= length <= room:
        raise InputError(
            f"There are {len(starts)} kicks with {room} samples of room each. At least {_FEWEST_KICKS} are "
            "needed, with a duration from 8 samples up to that room. Give each kick as a sweep, or their "
            "times as kicks."
        )

    def rate(values: Floats) -> Floats:
        return np.diff(values) if record.signal in ("force", "position") else values

    before = [rate(signal.read(max(start - max(length // 4, 2), 0), start)) for signal, start, _ in starts]
    baselines = np.array([np.nanmean(rates) if np.isfinite(rates).any() else np.nan for rates in before])
    known = np.isfinite(baselines)
    baselines[~known] = baselines[known].mean() if known.any() else 0.0
    after = np.array([rate(signal.read(start, start + length)) for signal, start, _ in starts])
    return after, baselines


def measure_response(
    record: Record,
    *,
    kicks: Sequence[Amount] | None = None,
    duration: Amount | None = None,
    reference: Record | None = None,
) -> Response:
    r"""Measure the response on a record in which the drive was kicked by δw again and again.

    .. math::

        R(t) = \frac{\langle \dot u(t) \rangle - v}{\delta w}, \qquad \int dt \, R(t) = 1

    Parameters
    ----------
    record : Record
        Of any signal kind, on a time axis. Its gain and δw drop out, since R is normalised.
    kicks : sequence of float or str, optional
        The times of the kicks, the same in each sweep, in the record's units of time or with their own. By
        default each sweep starts with one.
    duration : float or str, optional
        The time for which each is followed. By default up to the next, but noise grows with it.
    reference : Record, optional
        The same sweeps without kicks, to be subtracted. By default the level before the kicks is, and where
        there are no such samples the system is taken to start from rest.

    Returns
    -------
    Response
        R(t), τ and τ̃. It can be given to `analyze` or `unfold` as `response`.

    Examples
    --------
    >>> import numpy as np
    >>> import depinfit as dpf
    >>> t = np.arange(0, 0.5, 0.001)
    >>> pulses = [size * np.exp(-t / 0.05) for size in np.linspace(1, 2, 20)]
    >>> response = dpf.measure_response(dpf.load(pulses, signal="velocity", dt=0.001))
    >>> round(response.tau.value, 2)
    0.05
    """
    for each in (record, reference or record):
        require_kind("measure_response", each, Record, "the Record that load returns")
    if record.axis != "time":
        raise InputError("A response needs a time axis. Load the record with dt, or with its time column.")
    times = number_in("kicks", kicks, record.units.time)
    span = number_in("duration", duration, record.units.time)
    traces, baselines = _traces(record, times, span)
    if reference is None:
        traces = traces - baselines[:, None]  # Kick by kick, so that their noise enters the errors.
    else:
        if reference.n_sweeps == 1:  # One reference may serve all sweeps, and load keeps no copies of it.
            reference = replace(reference, sweeps=reference.sweeps * record.n_sweeps)
        unkicked = _traces(reference, times, span)[0]
        if unkicked.shape != traces.shape or reference.signal != record.signal:
            raise InputError(
                "The reference must have the same signal, sweeps and lengths as the record. Cut both alike."
            )
        traces = traces - unkicked
    traces = traces[np.isfinite(traces).all(axis=1)]
    if len(traces) < _FEWEST_KICKS:
        raise InputError(
            f"Under {_FEWEST_KICKS} kicks are free of gaps. Shorten the duration, or record more kicks."
        )
    first = 0.5
    if is_integrated(record):
        traces[:, 0] /= 2  # The sample at the kick stands for half a step.
        first = 0.0
    blocks = np.array([block.sum(axis=0) for block in np.array_split(traces, min(len(traces), BLOCKS))])
    response = response_from_blocks(blocks, record.step, len(traces), record.units.time, first=first)
    return replace(response, inputs=(*record.inputs, *(reference.inputs if reference else ())))
