"""From the raw files of a cycled experiment to Δ and τ along its drive, in one call."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from depinfit.conditioning.condition import planned
from depinfit.conditioning.plan import Plan
from depinfit.core.arguments import in_units, number_in, with_text
from depinfit.core.errors import InputError, require_positive
from depinfit.core.info import RecordInfo
from depinfit.core.inputs import together
from depinfit.core.notes import emit
from depinfit.core.option_schema import filled, takes
from depinfit.core.options import AllOptions, AnalyzeOptions, ConditionOptions, DetectOptions, SourcesOptions
from depinfit.core.record import Record
from depinfit.core.repeats import each_once
from depinfit.core.units import per
from depinfit.estimators.stiffness import needs_stiffness, stiffness_notes
from depinfit.experiments import assembly, log
from depinfit.experiments.apparatus import Apparatus, measure_apparatus
from depinfit.experiments.cells import blocks_of, measure_cells
from depinfit.experiments.collapse import Collapsed, collapse
from depinfit.experiments.events import Stiffness, experiment_avalanches
from depinfit.experiments.separation import Separated, separate
from depinfit.experiments.sorting import sort_sweeps
from depinfit.experiments.steadiness import Fits, fit_branches, misfit_notes
from depinfit.experiments.stiffness import stick_slopes
from depinfit.loaders.loading import load_runs
from depinfit.results.along import Along
from depinfit.results.experiment import Experiment
from depinfit.results.shape import ShapeTest
from depinfit.results.unfolding import Unfolding
from depinfit.unfolders.shape import compare_shapes
from depinfit.unfolders.unfold import unfold_quietly
from depinfit.workflows.analyze import as_record, with_response
from depinfit.workflows.steps import chosen_settings

_NO_STICK = "the signal shows no stick phases of one slope"


def _records(source: object, given: Mapping[str, Any], executor: Executor | None) -> list[Record]:
    if isinstance(source, Record):
        return [as_record(source, given, executor)]
    if isinstance(source, list | tuple) and source and all(isinstance(each, Record) for each in source):
        records = [as_record(each, given, executor) for each in source]
        files = [name for record in records for name in record.source.get("files") or [None]]
        inputs = together(record.inputs for record in records)
        kept, notes = each_once(records)
        return [
            replace(each, source={**each.source, "files": files}, inputs=inputs, notes=(*each.notes, *notes))
            for each in kept.values()
        ]
    return load_runs(source, filled(SourcesOptions, given), executor)


def _fitted(
    separated: Separated,
    by_record: Mapping[int, Apparatus],
    info: RecordInfo,
    options: AnalyzeOptions,
    executor: Executor | None,
) -> Fits:
    cells = list(measure_cells(separated, by_record, executor))
    apparatus, tick = by_record[cells[0].ramp.record], cells[0].ramp.tick
    # A rounded cusp is steepest at some three times its rounding.
    tau = apparatus.scales.steepest / 3 * tick
    is_known = info.v == 0 or options["tau"] is not None
    if is_known:
        given = number_in("tau", options["tau"] or 0.0, info.units.time)
        tau = require_positive("tau", given, or_zero=True) or 1e-3 * tick
    n_blocks = len(set(blocks_of(separated.cycles).values()))
    rho = (apparatus.scales.decay or math.inf) * apparatus.dw
    return fit_branches(cells, rho, tau, n_blocks, is_tau_known=is_known, are_mirrored=info.signal == "coil")


def _branches(
    fits: Fits,
    unfolding: Unfolding,
    collapsed: Collapsed,
    separated: Separated,
    is_tau_known: bool,
    executor: Executor | None,
) -> dict[str, Along]:
    record, made = unfolding.correlators.record, {}
    for fit in dict.fromkeys(fits.by_branch.values()):
        made[fit] = assembly.traces(
            fit, unfolding, collapsed, separated.gain_uncertainty, is_tau_known=is_tau_known
        )
        if record.signal == "force" and (stick := stick_slopes(separated, fit, fits.is_steady, executor)):
            unit = per(record.units.force, record.units.length)
            made[fit]["m2_from_stick"] = assembly.trace_of(stick[0], unit, {"hidden slips": stick[1]})
    return {branch: assembly.along(branch, made[fit], separated) for branch, fit in fits.by_branch.items()}


def _shape(unfolding: Unfolding) -> ShapeTest:
    if unfolding.slope and unfolding.correlators.n_blocks < log.FEW_SWEEPS:
        return ShapeTest(unfolding, None, {}, f"there are under {log.FEW_SWEEPS} sweeps")
    return compare_shapes(unfolding)


def _stiffness(study: Experiment, separated: Separated) -> Stiffness | None:
    """Of a force, as it was given or as the stick phases show it on every branch."""
    given, by_branch = study.record.stiffness, {}
    for rises in {ramp.rises for ramp in separated.cycles.kept}:
        m2 = study.profile("loading" if rises else "unloading")["m2_from_stick"]
        by_branch[rises] = m2.index.to_numpy(), np.full(len(m2), given) if given else m2.to_numpy()
    return by_branch if np.isfinite([m2 for _, m2 in by_branch.values()]).all() else None


def _with_avalanches(
    study: Experiment,
    separated: Separated,
    by_record: Mapping[int, Apparatus],
    options: AnalyzeOptions,
    executor: Executor | None,
) -> Experiment:
    info, here = study.record, study.at()
    is_one = study.steady and (len(study.branches) == 1 or "both" in study.branches)
    changes = "it changes along the drive or between the branches; see profile()"
    known = {
        "tau": here.tau if is_one else None,
        "s_m_from_cusp": (here.s_m or study.missing["s_m"]) if is_one else changes,
    }
    stiffness = _stiffness(study, separated) if info.signal == "force" else None
    if info.signal == "force" and not stiffness:
        known["s_m"] = needs_stiffness(info, _NO_STICK)
    chosen = in_units(filled(DetectOptions, options), info.units)
    found = experiment_avalanches(separated, by_record, info, stiffness, known, chosen, executor)
    return replace(study, avalanches=found, settings={**study.settings, "avalanches": True})


def _analysed(
    records: Sequence[Record], plans: Sequence[Plan], options: AnalyzeOptions, with_events: bool
) -> Experiment:
    executor, window = plans[0].executor, plans[0].options["window"]
    cycles = sort_sweeps(records, plans, window if plans[0].window_on_drive else None)  # type: ignore[arg-type]
    separated = separate(cycles, records, plans)
    cycles = separated.cycles
    by_record = {
        index: measure_apparatus(separated, index, plans[index]) for index in {r.record for r in cycles.kept}
    }
    info = log.record_info(records[0], separated, by_record)
    fits = _fitted(separated, by_record, info, options, executor)
    stiffness = 1.0 if info.signal == "force" else info.stiffness or 1.0
    collapsed = collapse(fits.distinct, info, info.dt or info.dw, stiffness)
    facts = by_record[min(cycles.kept, key=lambda ramp: ramp.speed).record].record.facts
    unfolding = unfold_quietly(replace(collapsed.correlators, creep=facts.creep, tail=facts.tail), options)
    is_tau_known = options["tau"] is not None or options["response"] is not None
    branches = _branches(fits, unfolding, collapsed, separated, is_tau_known, executor)
    shape, values = _shape(unfolding), [each.values_at(each.middle, info) for each in branches.values()]
    missing = {**unfolding.missing, **shape.missing}
    if not all(each["s_m"] for each in values):
        missing["s_m"] = missing.get("slope") or needs_stiffness(info, _NO_STICK)
    if info.signal == "force" and not all(each["m2_from_stick"] for each in values):
        missing["m2_from_stick"] = _NO_STICK
    notes = (
        *(note for apparatus in by_record.values() for note in apparatus.record.notes),
        *log.cut_notes(cycles, info.units.length),
        *separated.notes,
        *log.length_notes(
            collapsed, [len({b for c in fit.cells for b in c.blocks}) for fit in fits.distinct]
        ),
        *misfit_notes(fits, info.speed_unit, is_tau_known=is_tau_known),
        *unfolding.warnings,
        *stiffness_notes(info.stiffness, values[0]["m2_from_stick"]),
    )
    study = Experiment(
        info,
        shape,
        fits.p_steady,
        chosen_settings(options, records[0]),
        missing,
        tuple(dict.fromkeys(notes)),
        log.sweep_table(cycles, info.v is not None),
        cycles.span,
        branches,
        tuple(assembly.runs(fits, unfolding, collapsed, separated)),
    )
    return _with_avalanches(study, separated, by_record, options, executor) if with_events else study


@takes(AllOptions)
def experiment(
    source: object,
    *,
    avalanches: bool = False,
    executor: Executor | None = None,
    **options: Unpack[AllOptions],
) -> Experiment:
    """Analyse many sweeps of a cycled drive, along which the sample may change, at one speed or several.

    It sorts the sweeps, takes out their mean curve, and gives Δ(w) and τ along the drive at v → 0. It needs
    the drive's channel as `drive`, or the period as `cycles`. Each rise and each fall of the drive is a
    sweep, and `sweeps` and `exclude` count them from 0. Each warning of the result is also raised as a
    `DepinfitWarning`.

    Parameters
    ----------
    source : source, Record or list of Record
        Anything that `load` takes. Its files may differ in their speed and their sampling rate.
    avalanches : bool, default False
        Find the events too, each with its place on the drive.
    executor : concurrent.futures.Executor, optional
        Where to run the work. By default it runs on local threads.
    {options}

    Returns
    -------
    Experiment
        Its `at` gives the values at one place, and its `profile` those along the drive.

    Examples
    --------
    >>> import depinfit as dpf
    >>> made = dpf.simulate.knit(cycles=16, speeds=0.2, lowpass=None)
    >>> study = dpf.experiment(made.table, signal="force", column="Load", drive="Extension")
    >>> here = study.at("20 mm", branch="unloading")
    >>> study.steady, abs(here.slope.value - made.truth(20, "unloading").slope) < 3 * here.slope.total_error
    (False, True)
    """
    given = with_text(options)
    if given.get("noise") is not None:
        raise InputError("An experiment needs no level of its white noise. Leave noise (--noise) out.")
    prepared = [
        planned(with_response(each, given), filled(ConditionOptions, given), executor)
        for each in _records(source, given, executor)
    ]
    records, plans = zip(*prepared, strict=True)
    study = _analysed(records, plans, filled(AnalyzeOptions, given), avalanches)
    emit(study.warnings)
    return study
