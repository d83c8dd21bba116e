import mpmath
import numpy as np
import pytest
from scipy import integrate

from depinfit import theory
from depinfit.theory.folding import response_kernel


@pytest.mark.parametrize("rounding", [0.05, 0.7, 2.0, 2.0 + 1e-9, 5.0])
def test_folded_exponential_equals_quadrature(rounding):
    for w in (0.0, 0.3, 4.0):

        def integrand(y, w=w):
            return (np.exp(-abs(w - y) / 2) + np.exp(-(w + y) / 2)) * np.exp(-y / rounding) / (2 * rounding)

        expected = integrate.quad(integrand, 0, w)[0] + integrate.quad(integrand, w, np.inf)[0]
        assert theory.folded_exponential(w, 2.0, rounding) == pytest.approx(expected, rel=1e-7)


def test_operator_reproduces_the_closed_form():
    w = np.linspace(0, 5, 30)
    folded = theory.fold(theory.exponential_shape, w, v=0.5, tau=0.6)
    assert folded == pytest.approx(theory.folded_exponential(w, 1.0, 0.3), abs=2e-5)


def test_half_sine_has_the_tau_tilde_of_mechanics_whatever_its_delay():
    t = np.linspace(0, np.pi, 400)
    delays, weights = response_kernel(t + 7, np.sin(t))
    assert delays @ weights == pytest.approx(np.pi / 4, rel=1e-4)


def test_folding_needs_exactly_one_response():
    with pytest.raises(ValueError, match="exactly one"):
        theory.fold(theory.dpm_shape, [0.0], v=1.0)


@pytest.mark.parametrize("x", [1e-6, 0.009, 0.011, 0.5, 1.8, 1.9, 8.0, 30.0])
def test_shapes_equal_high_precision_values(x):
    with mpmath.workdps(260):
        s = mpmath.mpf(x) * mpmath.pi**2 / 6
        dpm = (s**2 / 2 + mpmath.polylog(2, 1 - mpmath.exp(s)).real + mpmath.pi**2 / 6) / (mpmath.pi**2 / 6)
        one_loop = -mpmath.lambertw(-mpmath.exp(-1 - mpmath.mpf(x) ** 2 / 2)).real
    assert theory.dpm_shape(x) == pytest.approx(float(dpm), rel=1e-11, abs=0)
    assert theory.one_loop_shape(x) == pytest.approx(float(one_loop), rel=1e-11, abs=0)
