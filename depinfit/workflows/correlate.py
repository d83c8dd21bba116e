"""From a record to its correlators, with the calibration that it may still lack."""

from __future__ import annotations

from concurrent.futures import Executor

from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.slips import check_slips
from depinfit.core.errors import require_kind
from depinfit.core.options import Amount
from depinfit.core.record import Record
from depinfit.estimators.correlators import measure_correlators
from depinfit.results.correlators import Correlators


def correlate(
    record: Record, *, max_w: Amount | None = None, executor: Executor | None = None
) -> Correlators:
    r"""Measure Δ_v, Δ_u̇ and Δ_F, with errors from a jackknife over blocks of the record.

    .. math::

        \Delta_v(w) = \langle f(w_0) \, f(w_0 + w) \rangle^c, \qquad f = m^2 (w - u)

    Δ_u̇ and Δ_F are the same connected correlator of the velocity and of the pinning force.

    Parameters
    ----------
    record : Record
        It is calibrated if need be, but not cleaned: pass it through `condition` first, as `analyze` does.
    max_w : float or str, optional
        The longest lag to report, in the record's units of length or with its own, as "2 mm". By default
        eight correlation lengths.
    executor : concurrent.futures.Executor, optional
        Where to run the work. By default it runs on local threads.

    Returns
    -------
    Correlators
        The curves at the speed of the record, for `unfold` or `merge`.

    Examples
    --------
    >>> import depinfit as dpf
    >>> correlators = dpf.correlate(dpf.simulate.folded_record(length=200), max_w=3)
    >>> round(float(correlators.w[-1]), 3)
    3.0
    >>> correlators.to_pandas()["delta_v"].to_csv("delta_v.csv")
    """
    require_kind("correlate", record, Record, "the Record that load or condition returns")
    plan = Plan.of(executor)
    record = calibrate(record, plan)
    if record.facts.slips is None:
        record = check_slips(record, plan)
    return measure_correlators(record, max_w, executor)
