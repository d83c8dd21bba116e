import numpy as np
import pytest
from scipy.signal import lfilter

import depinfit as dpf
from depinfit.simulate import Instrument, folded_record


@pytest.mark.parametrize("instrument", [Instrument(), Instrument(noise=0.05), Instrument(noise=0.2, gain=-1)])
def test_stick_slope_stands_in_for_m2(instrument):
    made = instrument.measure(folded_record(length=3000, m2=7.0))
    result = dpf.analyze(dpf.load(made.values(), signal="force", dt=0.005, v=1.0))
    assert abs(result.m2_from_stick.value - 7.0) < result.m2_from_stick.total_error < 0.7
    assert result.s_m.value == pytest.approx(made.truth.s_m, rel=0.1)


def test_a_signal_that_never_sticks_gives_none():
    gaussian = lfilter([1.0], [1, -0.99], np.random.default_rng(0).normal(size=200_000))
    result = dpf.analyze(dpf.load(gaussian, signal="force", dt=1.0), slip_test=False)
    assert result.m2_from_stick is None
    assert "stick" in result.missing["s_m"]
