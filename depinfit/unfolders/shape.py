"""Which theoretical shapes the unfolded Δ is compatible with."""

from __future__ import annotations

import math
from dataclasses import replace

import lmfit
import numpy as np
from scipy import optimize

from depinfit.core.arrays import Floats, fingerprint
from depinfit.core.errors import require_kind
from depinfit.core.jackknife import jackknife_error
from depinfit.core.quantity import Quantity
from depinfit.core.variogram import interpolate_rows
from depinfit.core.warning_table import Warn
from depinfit.results.extrapolation import Extrapolation
from depinfit.results.fitting.falls import nodes_between, p_value, usual_count, whitening
from depinfit.results.shape import LEVEL, ShapeFit, ShapeTest
from depinfit.results.unfolding import FEWEST_LENGTHS, Unfolding
from depinfit.theory.line_shapes import SimulatedShape
from depinfit.theory.shapes import CANDIDATES, SHAPES
from depinfit.theory.two_loop import two_loop_shape

# The shapes span c = 0 to 4. With an error beyond half of that, c says nothing, and its fit is not linear.
_VAGUEST_TWO_LOOP = 2.0


def _ratio(unfolding: Unfolding, w: Floats, rows: Floats) -> Quantity | None:
    """A = 1 + (ln Δ)″/(ln Δ)′² at 0, from a cubic in ln Δ, which is nearly straight for every shape."""
    if unfolding.rho is None or unfolding.delta0 is None:
        return None

    def fitted(reach: float) -> Floats:
        x = np.linspace(0, 1, 40)
        curves = interpolate_rows(w, rows, x * min(reach * rho, w[-1]))
        if not np.all(curves > 0):
            return np.full(len(rows), np.nan)
        _, first, second, _ = np.polynomial.polynomial.polyfit(x, np.log(curves).T, 3)
        return np.asarray(1 + 2 * second / np.minimum(first, -1e-6) ** 2)

    rho = min(unfolding.rho.value, 2 * unfolding.correlators.profile.length * unfolding.correlators.record.dw)
    ratio = fitted(0.8)
    if not np.all(np.abs(ratio) < 10):
        return None  # The curve does not fall steadily from 0.
    # A is proportional to Δ(0), and the cubic is only an approximation.
    height = ratio[0] * unfolding.delta0.systematic / unfolding.delta0.value
    contributions = {"height": height, "fit": float(np.nan_to_num(fitted(0.6)[0] - ratio[0]))}
    return unfolding.correlators.record.quantity(ratio, "", contributions)


def _fit_shape(name: str, w: Floats, rows: Floats, length: float, doubts: Floats | None = None) -> ShapeFit:
    """Generalised least squares on the falls between lags, which the overall level does not enter."""
    shape, falls = SHAPES[name], np.diff(rows)
    whiten = whitening(falls, doubts)
    data = whiten @ falls[0]

    def misfit(log_length: float) -> tuple[float, float]:
        model = whiten @ np.diff(shape(w / (length * math.exp(log_length)))) * scale
        height = max(float(model @ data / max(model @ model, 1e-300)), 0.0)
        return float(np.sum((data - height * model) ** 2)), height * scale

    best, parameters, scale = 0.0, 1, float(np.abs(falls[0]).max())
    if CANDIDATES[name].levels_off:
        start = min(np.linspace(-2, 6, 17), key=lambda point: misfit(point)[0])
        search = optimize.minimize_scalar(
            lambda point: misfit(point)[0], bounds=(start - 0.5, start + 0.5), method="bounded"
        )
        best, parameters = float(search.x), 2
    (square, height), fitted = misfit(best), length * math.exp(best)
    if isinstance(shape, SimulatedShape) and doubts is None:
        # Its own errors count as well, and this first fit says how large they are at these lags.
        return _fit_shape(name, w, rows, length, height * np.diff(shape.deviations(w / fitted)))
    chance = p_value(square, len(w) - 1 - parameters, len(rows) - 1)
    return ShapeFit(chance, height, fitted, float(rows[0, 0] - height * shape(w[0] / fitted)))


def _fit_two_loop(
    w: Floats, rows: Floats, systematic: Floats, start: ShapeFit
) -> tuple[Floats, float] | None:
    """Rows of c, and its shift when Δ moves by `systematic`. None if c is not fixed, or none fits."""
    falls, n_blocks, freedom = np.diff(rows), len(rows) - 1, len(w) - 4
    whiten = whitening(falls)

    def residuals(trial: lmfit.Parameters) -> Floats:
        model = two_loop_shape(w / (start.length * math.exp(trial["log_length"].value)), trial["c"].value)
        return np.asarray(whiten @ (trial["height"].value * start.height * np.diff(model) - falls[0]))

    parameters = lmfit.create_params(
        height={"value": 1.0, "min": 0}, log_length={"value": 0.0, "min": -2, "max": 2}, c=1.0
    )
    with np.errstate(invalid="ignore", divide="ignore"):  # The covariance of a degenerate fit has no root.
        fit = lmfit.minimize(residuals, parameters, method="least_squares", scale_covar=False, max_nfev=400)
    if fit.aborted:  # A flat valley has no end, and such a fit has no Jacobian.
        return None
    slopes = np.asarray(fit.jac)
    if not fit.success or fit.active_mask.any() or np.linalg.matrix_rank(slopes) < 3:
        return None
    if freedom and p_value(fit.chisqr, freedom, n_blocks) < LEVEL:
        return None
    weights = np.linalg.pinv(slopes)[fit.var_names.index("c")] @ whiten
    # Weights from the same blocks fit their noise, which raises the true error and lowers the apparent one.
    widening = math.sqrt(
        (n_blocks - 1) * (n_blocks - 2) / ((n_blocks - 1 - freedom) * (n_blocks - 2 - freedom))
    )
    c: Floats = fit.params["c"].value + widening * (falls - falls[0]) @ weights
    return (c, float(abs(np.diff(systematic) @ weights))) if jackknife_error(c) < _VAGUEST_TWO_LOOP else None


def _at_zero_speed(limit: Extrapolation) -> Unfolding:
    """The limit in the form of its slowest run, with the travel of all runs and the widest rounding."""
    runs = [result.unfolding for result in limit.results]
    slowest, size = runs[0], len(limit.w)
    profile, record = slowest.correlators.profile, slowest.correlators.record
    gains = [limit._gains(result).length for result in limit.results]
    travel = np.dot(gains, [run.correlators.profile.n_valid * run.correlators.record.dw for run in runs])
    roundings = [run.rounding.to(record.units.length) for run in runs if run.rounding]
    correlators = replace(
        slowest.correlators,
        n_lags=size,
        profile=replace(profile, pairs=profile.pairs * travel / (profile.n_valid * record.dw)),
        record=replace(record, origin=fingerprint(limit.delta_rows)),
    )
    return replace(
        slowest,
        correlators=correlators,
        delta_rows=limit.delta_rows,
        delta_v_rows=slowest.delta_v_rows[:, :size],
        delta_systematic=slowest.delta_systematic[:size],
        delta0=limit.delta0,
        slope=limit.slope,
        rho=limit.rho,
        tau=limit.tau,
        rounding=max(roundings, key=lambda one: one.value, default=None),
        missing={
            name: "it is known at under two speeds" for name, one in limit.quantities().items() if not one
        },
        warnings=limit._concerns,
    )


def compare_shapes(unfolding: Unfolding | Extrapolation) -> ShapeTest:
    r"""Test Δ against each of `theory.SHAPES` with a free height and length, and fit the 2-loop family.

    .. math::

        A = \frac{\Delta(0) \, \Delta''(0^+)}{\Delta'(0^+)^2}

    The ratio A sums up a shape in one number. The shapes differ by a few per cent of Δ(0), so telling them
    apart takes some 10⁴ to 10⁵ correlation lengths. Under 100 there is no verdict.

    Parameters
    ----------
    unfolding : Unfolding, Analysis or Extrapolation
        Δ, from `unfold`, `analyze` or `extrapolate`.

    Returns
    -------
    ShapeTest
        A, and the fit and the p-value of each shape.

    Examples
    --------
    >>> import depinfit as dpf
    >>> record = dpf.simulate.folded_record(length=2000, dt=0.02, shape="dpm")
    >>> test = dpf.compare_shapes(dpf.unfold(dpf.correlate(record)))
    >>> "dpm" in test.compatible, "abbm" in test.compatible
    (True, False)
    """
    unfolding = getattr(unfolding, "unfolding", unfolding)
    require_kind(
        "compare_shapes", unfolding, Unfolding | Extrapolation, "what unfold, analyze or extrapolate returns"
    )
    if isinstance(unfolding, Extrapolation):
        unfolding = _at_zero_speed(unfolding)
    if unfolding.slope is None:
        return ShapeTest(unfolding, None, {}, unfolding.missing["slope"], candidates=())
    correlators = unfolding.correlators
    curve, profile = unfolding._unfolded_curve(), correlators.profile
    ratio = _ratio(unfolding, unfolding.w, unfolding.delta_rows)
    if profile.scales.decay and profile.n_lengths < FEWEST_LENGTHS:
        return ShapeTest(unfolding, ratio, {}, f"the record spans under {FEWEST_LENGTHS} correlation lengths")
    nodes = nodes_between(curve.w, curve.first, curve.last, usual_count(correlators.n_blocks))
    if curve.last < 2 * curve.first or len(nodes) < 4:
        return ShapeTest(unfolding, ratio, {}, "too few lags lie outside the boundary layer")
    w, rows = unfolding.w[nodes], unfolding.delta_rows[:, nodes]
    fits = {name: _fit_shape(name, w, rows, curve.length) for name in SHAPES}
    if any(note.code == "too_fast" for note in unfolding.warnings):
        return ShapeTest(unfolding, ratio, fits, "the drive is too fast")
    if any(Warn.of(note) is Warn.SPEEDS_DISAGREE for note in unfolding.warnings):
        return ShapeTest(unfolding, ratio, fits, "the speeds disagree")
    c_and_shift = _fit_two_loop(w, rows, unfolding.delta_systematic[nodes], fits["short_range_line"])
    two_loop = c_and_shift and correlators.record.quantity(c_and_shift[0], "", {"curve": c_and_shift[1]})
    return ShapeTest(unfolding, ratio, fits, two_loop=two_loop)
