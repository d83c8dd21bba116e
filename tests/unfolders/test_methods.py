"""Each method on a curve that is folded in closed form, where nothing is left to chance."""

from dataclasses import replace

import numpy as np
import pytest

from depinfit.core.variogram import Profile, Scales
from depinfit.theory import folded_exponential
from depinfit.unfolders import forward
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Problem
from depinfit.unfolders.unfold import METHODS

RHO, NOISE = 300.0, 0.02
LAGS = np.arange(2049)
# The ansatz and the ratio are right only to first order in δ/ρ.
TOLERANCES = {"forward": 0.003, "ode": 0.005, "boundary_layer": 0.005, "ratio": 0.06}
# In units of the gap Δ(0) − Δ_v(0).
CURVE = {"forward": 0.01, "ode": 0.02, "boundary_layer": 0.2, "ratio": 0.08}


def problem(rounding):
    """The replicates have δ larger and smaller by 1%."""
    curves = np.array([folded_exponential(LAGS, RHO, rounding * factor) for factor in (1, 1.01, 0.99)])
    rows = curves[:, :1] - curves + NOISE * (LAGS > 0)
    steepest = float(np.argmax(np.diff(rows[0, 1:])))
    return Problem(Profile(LAGS, rows, Scales(1, steepest, RHO), np.full(len(LAGS), 1e7))), curves


@pytest.mark.parametrize("rounding", [4.0, 12.0])
@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_undoes_the_folding(method, known, rounding):
    task, folded = problem(rounding)
    task = Problem(task.profile, rounding=rounding if known else None)
    cusp, tolerance = METHODS[method](task, forward.fit(task)), TOLERANCES[method]
    assert cusp.rounding[0] == pytest.approx(rounding, rel=tolerance)
    assert cusp.slope[0] == pytest.approx(1 / RHO, rel=min(tolerance, 0.01))
    assert cusp.noise[0] == pytest.approx(NOISE, rel=1e-3)
    gap = 1 - folded[0, 0]
    assert folded[0] + cusp.correction[0] == pytest.approx(np.exp(-LAGS / RHO), abs=CURVE[method] * gap)
    # Far out, the correction is the curvature alone.
    assert cusp.correction[0, 900] == pytest.approx(np.exp(-3) - folded[0, 900], rel=0.05 + 2 * tolerance)
    if not known:
        assert cusp.rounding[1:] / cusp.rounding[0] == pytest.approx([1.01, 0.99], abs=0.002)
        assert cusp.correction[1:, 0] / cusp.correction[0, 0] == pytest.approx([1.01, 0.99], abs=0.003)


@pytest.mark.parametrize("method", ["ode", "boundary_layer", "ratio"])
def test_a_method_measures_for_itself(method):
    """It takes only its ranges from the forward fit, so a guide that is 15% off hardly moves it."""
    guide = forward.fit(problem(11.5)[0])
    assert METHODS[method](problem(10.0)[0], guide).rounding[0] == pytest.approx(10.0, rel=0.06)


def test_the_outer_curve_gives_the_width():
    outer = fit_outer(problem(10.0)[0], 10.0)
    assert outer.width(np.full(3, NOISE))[0] == pytest.approx(10.0, rel=0.04)


def test_a_fit_that_ran_away_falls_back_on_the_outer_curve():
    task, _ = problem(10.0)
    wild = replace(forward.fit(task), rounding=np.full(3, 90.0))
    cusp = forward._from_outer_curve(task, wild)
    assert cusp.runaway
    assert (cusp.rounding[0], cusp.slope[0]) == pytest.approx((10.0, 1 / RHO), rel=0.1)
