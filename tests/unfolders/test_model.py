import numpy as np
import pytest

from depinfit import theory
from depinfit.unfolders.cusp_model import CuspModel


@pytest.mark.parametrize("rounding", [0.3, 4.0, 14.0])
def test_closed_form_folding_equals_the_operator(rounding):
    model, w = CuspModel(50.0), np.array([0.0, 1, 5, 20, 80])
    numerical = theory.fold(model.sharp, w, v=1.0, tau=rounding)
    assert model.gap(rounding) == pytest.approx(numerical[:, 0], rel=1e-3)
    assert model.folded(w, rounding) == pytest.approx(numerical - numerical[:, :1], rel=1e-3, abs=1e-5)
