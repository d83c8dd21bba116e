"""The short cuts of the passes over a large record, each against the plain way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import depinfit as dpf
from depinfit.conditioning import signals
from depinfit.core.boxes import box_means, whole_box_means
from depinfit.core.series import ArraySeries
from depinfit.estimators.splines import fill_polynomial

INTEGERS = ["int8", "uint8", "int16", ">i2", "uint16", "int32", "uint32"]


@pytest.mark.parametrize("dtype", INTEGERS)
@pytest.mark.parametrize("box", [3, 100, 1 << 15, 70_000])
def test_box_means_of_integers_do_not_overflow(dtype, box):
    limits = np.iinfo(dtype)
    samples = np.repeat([limits.max, limits.min, 7], 70_001).astype(dtype)
    expected = np.add.reduceat(samples.astype(float), np.arange(0, len(samples), box))
    (boxes,) = box_means([ArraySeries(samples)], box)
    assert_allclose(boxes.means * boxes.counts, expected, rtol=1e-15)
    assert_array_equal(whole_box_means([ArraySeries(samples)], box)[0], expected[: len(samples) // box] / box)


def test_boxes_with_gaps():
    samples = np.array([1, np.nan, 4, np.nan, np.nan, np.nan, np.nan, 2, 6, 5])
    (boxes,) = box_means([ArraySeries(samples)], 3)
    assert_array_equal(
        [boxes.centres, boxes.means, boxes.counts], [[1, np.nan, 7.5, 9], [2.5, np.nan, 4, 5], [2, 0, 2, 1]]
    )
    means = whole_box_means([ArraySeries(samples), ArraySeries(samples[:2])], 3)
    assert_array_equal(means[0], [2.5, np.nan, 4])
    assert not len(means[1])


@pytest.mark.parametrize("dtype", ["int16", ">u2", "int32"])
def test_stored_integers_are_conditioned_as_their_floats(dtype, monkeypatch):
    monkeypatch.setattr(signals, "_MOST_IN_MEMORY", 0)
    bench = dpf.simulate.Instrument(noise=0.05, hum=0.2, drift=3)
    force = bench.measure(dpf.simulate.folded_record(length=400, v=5, dt=0.001, tau=0.01, seed=4), 5).values()
    limits = np.iinfo(dtype)
    samples = np.rint(
        limits.min + (limits.max - limits.min) * (0.01 + 0.1 * (force - force.min()) / np.ptp(force))
    )
    # The steps to these spikes overflow the type.
    samples[1000::5000] = (
        limits.max - 2 - np.arange(len(samples[1000::5000])) * ((limits.max - limits.min) // 60)
    )
    narrow, wide = (
        dpf.condition(dpf.load(own, signal="force", dt="1 ms")) for own in (samples.astype(dtype), samples)
    )
    assert {"spikes", "hum", "trend"} <= {step.name for step in narrow.steps}
    assert narrow.detail("spikes", "count") == len(samples[1000::5000])
    assert_array_equal(narrow.values(), wide.values())


@pytest.mark.parametrize("size", [3, 512, 5000])
@pytest.mark.parametrize("powers", [[2.0], [1e-3, 4.0], [3e-18, -2e-12, 1e-6, 5.0]])
def test_a_filled_polynomial(size, powers):
    fill_polynomial(out := np.empty(size), np.array(powers), 1e6 + 0.5)
    assert_allclose(out, np.polyval(powers, 1e6 + 0.5 + np.arange(size)), rtol=1e-13)


@pytest.mark.filterwarnings("ignore::depinfit.DepinfitWarning")
@pytest.mark.parametrize("faults", [{"hum": 0.2}, {"spikes": 8}])
def test_the_spectrum_is_that_of_the_loaded_signal_whoever_measures_it(faults):
    clean = dpf.simulate.folded_record(length=300, v=5, dt=0.001, tau=0.01, seed=2)
    record = dpf.simulate.Instrument(noise=0.05, **faults).measure(clean, 3)
    searched, unsearched = dpf.analyze(record), dpf.analyze(record, hum=False, vibration=False)
    assert_array_equal(searched.spectrum.measured, unsearched.spectrum.measured)


@pytest.mark.filterwarnings("ignore::depinfit.DepinfitWarning")
def test_the_events_of_a_position_ignore_its_trend():
    clean = dpf.simulate.folded_record(length=300, tau=0.01, signal="position", seed=2)
    detrended, plain = (dpf.avalanches(clean, trend=trend) for trend in ("cubic", "none"))
    assert detrended.s_m.value == pytest.approx(plain.s_m.value, rel=1e-9)
