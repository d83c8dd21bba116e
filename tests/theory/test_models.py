"""Each closed form against quadrature or high-precision arithmetic."""

import mpmath
import numpy as np
import pytest
from scipy import integrate

from depinfit.theory import abbm, dpm, folded_exponential, relations


def moment(density, n, low=-60, high=14):
    x = np.exp(np.linspace(low, high, 40_001))
    return integrate.simpson(x ** (n + 1) * density(x), x=np.log(x))


@pytest.mark.parametrize(("kick", "m2"), [(0.01, 1.0), (3.0, 0.2), (50.0, 2.0)])
def test_abbm_moments_equal_quadrature_of_the_densities(kick, m2):
    for n in (0, 1, 2, 3):
        assert moment(lambda s: abbm.size_pdf(s, kick, m2), n) == pytest.approx(abbm.size_moment(n, kick, m2))
        assert moment(lambda t: abbm.duration_pdf(t, kick, m2), n) == pytest.approx(
            abbm.duration_moment(n, kick, m2) if n else 1
        )
        assert moment(lambda u: abbm.velocity_pdf(u, 3.0, m2), n) == pytest.approx(
            abbm.velocity_moment(n, 3.0, m2)
        )
    assert abbm.size_moment(2, kick, m2) / (2 * kick) == pytest.approx(1 / m2**2 + kick / 2)
    assert moment(lambda t: abbm.duration_pdf(t, kick, m2), 0, high=1) == pytest.approx(
        abbm.duration_cdf(np.e, kick, m2)
    )
    assert moment(lambda t: abbm.response(t, m2), 1) == pytest.approx(1 / m2)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_abbm_durations_at_a_small_kick(n):
    expected = moment(lambda t: abbm.duration_pdf(t, 1e-6, 0.3), n)
    assert abbm.duration_moment_small_kick(n, 1e-6, 0.3) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "density",
    [abbm.size_pdf, abbm.duration_pdf, abbm.velocity_pdf, dpm.size_pdf, dpm.duration_pdf, dpm.velocity_pdf],
)
def test_densities_are_finite_over_the_whole_range(density):
    values = density([[-1.0, 0.0, 1e-300], [1.0, 1e300, np.inf]], 0.5, 0.01)
    assert np.all(np.isfinite(values) & (values >= 0))
    assert (values[0, 0], values[1, 1]) == (0, 0)


@pytest.mark.parametrize(
    ("m2", "reference"),
    [(1e-2, (3.034854, 3.196518, 32.95051, 10.85736)), (1e-4, (4.291932, 4.415374, 2329.953, 542.8681))],
)
def test_dpm_scales_equal_the_reference_values(m2, reference):
    found = (dpm.critical_force_series(m2, 0), dpm.critical_force(m2), dpm.rho(m2), dpm.tau(m2))
    assert found == pytest.approx(reference, rel=1e-6)


def test_dpm_critical_force_as_integral_and_series():
    for m2 in (0.5, 1e-3, 1e-12):
        points = [0, 1e-6, 1e-3, 1, min(1 / m2, 10), min(1 / m2, 80)]
        expected = mpmath.quad(lambda a, m2=m2: mpmath.sqrt(-2 * mpmath.log(a * m2)) * mpmath.exp(-a), points)
        assert dpm.critical_force(m2) == pytest.approx(float(expected.real), rel=1e-9)
    errors = [abs(dpm.critical_force_series(1e-40, order) - dpm.critical_force(1e-40)) for order in range(4)]
    assert np.all(np.divide(errors[1:], errors[:-1]) < 0.05)


def test_dpm_distributions():
    sizes = np.arange(1, 5000)
    assert sizes @ dpm.size_pdf(sizes, 0.1, 0.01) == pytest.approx(0.1)
    assert moment(lambda t: dpm.duration_pdf(t, 0.1, 0.01), 1) * 3.034854 == pytest.approx(0.1, rel=1e-6)
    assert dpm.delta([0, 1e-4], 0.01) @ [-1e4, 1e4] == pytest.approx(-1e-4 * 32.95051, rel=1e-4)
    assert dpm.response_time([0, 1, 9], 0.01) == pytest.approx([10.85736, 32.95051 / 2.034854, 100], rel=1e-6)
    integral = mpmath.quad(
        lambda a: mpmath.npdf(2.5 - mpmath.sqrt(-2 * mpmath.log(a * 0.01))) * mpmath.exp(-a),
        [0, 1e-6, 1e-3, 1, 10, 99],
    )
    assert dpm.velocity_pdf(2.5, 0.1, 0.01) == pytest.approx(0.1 / 2.5 * float(integral))


def test_the_relations_in_all_six_directions():
    w, constants = 30 * np.linspace(0, 1, 3000) ** 2, {"v": 0.4, "m2": 0.5}
    delta_v = folded_exponential(w, 1.0, 0.3)
    # From Δ = Δ_v − δ²Δ_v″, without any derivative.
    delta_udot = (0.4 / 0.5) ** 2 * (np.exp(-w) - delta_v) / 0.3**2
    curves = {"delta_v": delta_v, "delta_udot": delta_udot, "delta_f": delta_v + 2.0**2 * delta_udot}
    for target, expected in curves.items():
        for source in curves.keys() - {target}:
            friction = {"friction": 2.0} if "delta_f" in (source, target) else {}
            found = getattr(relations, f"{target}_from_{source}")(w, curves[source], **constants, **friction)
            assert found == pytest.approx(expected, abs=2e-3), (source, target)


def test_parameters_outside_the_theory_are_refused():
    with pytest.raises(ValueError, match="m2 < 1"):
        dpm.rho(2.0)
    with pytest.raises(ValueError, match="kick"):
        abbm.size_pdf(1.0, -1.0, 1.0)
