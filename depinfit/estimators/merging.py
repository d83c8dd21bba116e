"""Correlators of independent records, pooled as if they had been sweeps of one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from depinfit.core.arrays import Floats, Ints, fingerprint
from depinfit.core.creep import Creep
from depinfit.core.errors import InputError, require_kind
from depinfit.core.facts import Findings, Tail
from depinfit.core.inputs import together
from depinfit.core.jackknife import combine_independent
from depinfit.core.notes import Note, Step, by_case, emit
from depinfit.core.quantity import Quantity
from depinfit.core.repeats import repeat_notes
from depinfit.core.variogram import Profile, find_scales, interpolate_rows
from depinfit.core.warning_table import Warn
from depinfit.estimators.diagnostics import length_notes, sweep_notes
from depinfit.estimators.variogram.block_sums import MOST_BLOCKS
from depinfit.results.correlators import Correlators

_VERDICTS = ("fails", "holds", "not_testable")


def _require_alike(parts: Sequence[Correlators]) -> None:
    if not parts:
        raise InputError("There are no correlators to merge. Give at least one.")
    first = parts[0].record
    for number, part in enumerate(parts):
        other = part.record
        constants = np.array(
            [[info.dw, info.dt, info.m2, info.friction, info.extent] for info in (first, other)], dtype=float
        )
        if (other.signal, other.units) != (first.signal, first.units) or not np.allclose(
            constants[0], constants[1], rtol=1e-3, atol=0, equal_nan=True
        ):
            raise InputError(
                f"Part {number} ({other.describe()}) differs from part 0 ({first.describe()}) in its signal, "
                "units, step or constants. Merge only records of one experiment, and give v where it would "
                "be fitted to each."
            )


def repeated_parts(parts: Sequence[Correlators]) -> dict[int, int]:
    """For the place of each part whose sweeps all came before, the place of one that has some of them.

    The samples are gone, so a sweep is known by their number and their sum of squares.
    """
    seen: dict[object, int] = {}
    repeats = {}
    for number, part in enumerate(parts):
        sweeps = {pair for pair in zip(part.sweep_sizes, part.sweep_squares, strict=True) if pair[1] > 0}
        earlier = [seen[sweep] for sweep in sweeps if sweep in seen]
        if (origin := part.record.origin) in seen or (earlier and len(earlier) == len(sweeps)):
            repeats[number] = seen.get(origin, min(earlier, default=0))
        elif earlier:
            raise InputError(
                f"Results {earlier[0]} and {number}, counted from 0, share some sweeps, which would shrink "
                "the errors. Give each sweep in one of them only."
            )
        else:
            seen |= dict.fromkeys([*sweeps, *filter(None, [origin])], number)
    return repeats


def _pooled(all_rows: Sequence[Floats], counts: Sequence[Floats | float]) -> Floats:
    total = np.array(counts).sum(axis=0)
    return combine_independent([count / total for count in counts], all_rows, MOST_BLOCKS)


def _profile(parts: Sequence[Correlators]) -> Profile:
    lags = reduce(np.intersect1d, [part.profile.lags for part in parts])
    shared = [np.searchsorted(part.profile.lags, lags) for part in parts]
    pairs = [part.profile.pairs[columns] for part, columns in zip(parts, shared, strict=True)]
    rows = _pooled(
        [part.profile.rows[:, columns] for part, columns in zip(parts, shared, strict=True)], pairs
    )
    # The parts have told the slips from noise and wander already, so take the rise nearest to theirs.
    steepest = float(np.median([part.profile.scales.steepest for part in parts]))
    scales = find_scales(
        lags, rows, np.sum(pairs, axis=0), lambda lag: float(steepest / 5 < lag < 5 * steepest)
    )
    scales = replace(scales, start=max(scales.start, min(part.profile.scales.start for part in parts)))
    return Profile(lags, rows, scales, np.sum(pairs, axis=0))


def _findings(parts: Sequence[Correlators]) -> Findings:
    """Those of a part that has slips, and rings as most of those do."""
    findings = [part.record.findings for part in parts if not part.record.findings.lacks_slips]
    findings.sort(key=lambda each: each.ringing.period if each.ringing else 0.0)
    return findings[len(findings) // 2] if findings else parts[0].record.findings


def _ringing_notes(parts: Sequence[Correlators]) -> Iterator[Note]:
    periods = [ringing.period if (ringing := part.record.findings.ringing) else 0.0 for part in parts]
    if max(periods) > 1.1 * min(periods):
        yield Warn.MIXED_RESPONSES.note(
            "The parts were not all damped for the same ringing, so they do not share one response, and the "
            "slope and τ may be off. Load them as the sweeps of one record, so that it is found once for "
            "all."
        )


def _noise_doubt(parts: Sequence[Correlators], lags: Ints, sizes: Sequence[float]) -> Floats | None:
    if all(part.noise_doubt is None for part in parts):
        return None
    doubts = [
        np.zeros(len(lags))
        if part.noise_doubt is None
        else np.interp(lags, part.profile.lags, part.noise_doubt)
        for part in parts
    ]
    return np.asarray(np.average(doubts, axis=0, weights=sizes))


def _tail(parts: Sequence[Correlators]) -> Tail | None:
    """The mean tail, if most parts show one."""
    tails = [(part.tail, part.profile.n_valid) for part in parts if part.tail]
    if 2 * len(tails) < len(parts):
        return None
    rows = _pooled(
        [np.column_stack([tail.share, tail.time]) for tail, _ in tails], [size for _, size in tails]
    )
    open_ended, is_certain = np.any(
        [(tail.open_ended, tail.is_certain) for tail, _ in tails], axis=0
    ).tolist()
    return Tail(rows[:, 0], rows[:, 1], open_ended, is_certain)


def _creep_rank(creep: Creep) -> tuple[float, float]:
    """What limits it is what feigns a tail, which all parts share. So that of the longest stands for all."""
    return creep.n_samples, float(creep.rows[0, 0])


def merge(parts: Sequence[Correlators], notes: Sequence[Note] = ()) -> Correlators:
    """Pool correlators, each lag by its number of pairs. The values do not depend on the order or grouping.

    Parameters
    ----------
    parts : sequence of Correlators
        From independent records of one experiment, with the same signal, units, step and constants. One
        that is given twice counts once.
    notes : sequence of Note, optional
        Added to the warnings. By default none.

    Returns
    -------
    Correlators
        Those of all parts together.

    Examples
    --------
    >>> import depinfit as dpf
    >>> parts = [dpf.correlate(dpf.simulate.folded_record(length=200, seed=seed)) for seed in (0, 1)]
    >>> dpf.merge(parts).record.n_samples
    80000
    """
    parts = list(parts) if isinstance(parts, Iterable) else [parts]
    for part in parts:
        require_kind("merge", part, Correlators, "a list of the Correlators that correlate returns")
    _require_alike(parts)
    repeats = repeated_parts(parts)
    emit(left_out := repeat_notes(repeats, [f"part {number}" for number in range(len(parts))]))
    parts = [part for number, part in enumerate(parts) if number not in repeats]
    profile, sizes, first = _profile(parts), [part.profile.n_valid for part in parts], parts[0]
    last_lag = np.median([part.profile.lags[part.n_lags - 1] for part in parts])
    n_lags = int(np.searchsorted(profile.lags, last_lag, side="right"))

    def scalar(quantities: list[Quantity], rows: list[Floats]) -> Quantity:
        sources = dict.fromkeys(name for quantity in quantities for name in quantity.contributions)
        contributions = {
            name: float(np.average([each.contributions.get(name, 0.0) for each in quantities], weights=sizes))
            for name in sources
        }
        return record.quantity(_pooled(rows, sizes), quantities[0].unit, contributions)

    def curve(name: str) -> Floats | None:
        if any(getattr(part, name) is None for part in parts):
            return None
        # Beyond its own last lag, a part's correlator has died out.
        rows = [
            interpolate_rows(part.profile.lags[: part.n_lags], getattr(part, name), profile.lags[:n_lags])
            for part in parts
        ]
        return _pooled(rows, sizes)

    step = Step("merge", f"Pooled {len(parts)} records. The steps above are those of the first.")
    record = replace(
        first.record,
        n_samples=sum(part.record.n_samples for part in parts),
        n_sweeps=sum(part.record.n_sweeps for part in parts),
        sweep_names=tuple(name for part in parts for name in part.record.sweep_names),
        origin=fingerprint(*(part.sweep_squares for part in parts)),
        findings=_findings(parts),
        inputs=together(part.record.inputs for part in parts),
        steps=(*first.record.steps, step),
    )
    variance = scalar(
        [part.variance for part in parts],
        [part.profile.widened(part.variance.rows, undo=True) for part in parts],
    )
    forces = [part.f_c for part in parts if part.f_c]
    merged = Correlators(
        record=record,
        profile=profile,
        variance=record.quantity(profile.widened(variance.rows), variance.unit, variance.contributions),
        n_lags=n_lags,
        delta_udot_rows=curve("delta_udot_rows"),
        delta_f_rows=curve("delta_f_rows"),
        f_c=scalar(forces, [force.rows for force in forces]) if len(forces) == len(parts) else None,
        relations={
            name: min(
                (part.relations[name] for part in parts),
                key=lambda relation: _VERDICTS.index(relation.status),
            )
            for name in first.relations
        },
        missing={name: why for part in parts for name, why in part.missing.items()},
        warnings=(),
        noise_doubt=_noise_doubt(parts, profile.lags, sizes),
        tail=_tail(parts),
        creep=max(filter(None, (part.creep for part in parts)), key=_creep_rank, default=None),
        sweep_sizes=np.concatenate([part.sweep_sizes for part in parts]),
        sweep_squares=np.concatenate([part.sweep_squares for part in parts]),
    )
    repeated = []
    for largest, inherited in by_case((str(number), part.warnings) for number, part in enumerate(parts)):
        if largest.code != "short_record":  # That is judged anew, on the whole.
            number, (earliest, *_) = next(iter(inherited.items()))
            where = f"In {len(inherited)} of {len(parts)} parts, first in part {number}"
            repeated.append(replace(largest, message=f"{where}: {earliest.message}"))
    on_length = length_notes(profile, merged.variance.rows, merged.sweep_sizes.astype(int).tolist())
    return replace(
        merged,
        warnings=(
            *notes,
            *left_out,
            *repeated,
            *on_length,
            *_ringing_notes(parts),
            *sweep_notes(merged.by_sweep()),
        ),
    )
