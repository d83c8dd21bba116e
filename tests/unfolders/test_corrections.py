"""What a correction leaves open, against shot noise whose cusp is known in closed form."""

import numpy as np
import pytest
from scipy import signal

import depinfit as dpf
from depinfit.core.quantity import Quantity
from depinfit.results.verdict.standing import standing_of

RATE = 0.05


def test_ringing_that_carries_a_part_of_the_signal():
    rng = np.random.default_rng(1)
    slips = -rng.exponential(size=100_000) * (rng.random(100_000) < RATE)
    force = signal.lfilter([1], [1, -np.exp(-1 / 60)], slips)
    pole = np.exp(2 * np.pi / 20 * (1j - 1 / 4))
    poles = np.poly([pole, pole.conjugate()]).real
    force = (0.7 * force + 0.3 * signal.lfilter([poles.sum()], poles, force))[2000:]
    record = dpf.load(force + rng.normal(0, 0.03, len(force)), signal="force", dt=1.0, v=1.0)
    record = dpf.condition(record, spikes=False)
    assert record.facts.ringing.period == pytest.approx(20, rel=0.05)
    result = dpf.unfold(dpf.correlate(record))
    assert result.slope.value == pytest.approx(-slips.var() / 2, rel=0.08)
    assert result.slope.total_error < 0.12 * abs(result.slope.value)
    assert result.tau is None  # The slips are instantaneous.


@pytest.mark.parametrize(
    ("source", "size", "status"),
    [
        ("ringing", 0.15, "rough"),
        ("noise", 0.15, "rough"),
        ("ringing", 0.08, "quotable"),
        ("fit", 0.15, "quotable"),
    ],
)
def test_a_number_that_rests_on_a_correction_is_rough(source, size, status):
    quantity = Quantity(1.0, 0.05, size, contributions={source: size})
    assert standing_of("slope", quantity, []).status == status
