"""Real measurements, against values that owe nothing to this package."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

import depinfit as dpf

MECHANICAL_TAU_TILDE = np.pi / 4 * np.sqrt(0.0307 / 168)


def codes(result):
    return {note.code for note in result.warnings}


@cache
def slider(real_data, speed):
    path = real_data(f"paper-friction/k168Nm_v{speed}.mat")
    return dpf.analyze(dpf.load(path, signal="force", v=speed * 1e-6))


def test_slider_gives_the_time_that_mechanics_predicts(real_data):
    result = slider(real_data, 42)
    assert result.tau_tilde.value == pytest.approx(MECHANICAL_TAU_TILDE, rel=0.2)
    assert result.slope.value == pytest.approx(-13.7, rel=0.15)


def test_barkhausen_trace_is_short_but_gives_tau(real_data):
    result = dpf.analyze(
        dpf.load(real_data("barkhausen-durin/F64ac_0.03_time_200.dat"), signal="coil", dt=2e-5)
    )
    assert 0.4e-3 < result.tau.value < 2.5e-3
    assert "short_record" in codes(result)


def test_slider_stiffness_and_faults(real_data):
    result = slider(real_data, 42)
    assert result.m2_from_stick.value == pytest.approx(590, rel=0.05)
    assert {"hum", "spikes", "nonstationary"} <= codes(result)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("paper-friction/k168Nm_v4300.mat", {}, {"oscillating"}),
        ("slider-teaching/Force7.txt", {"dt": 0.25}, {"gaps", "unresolved"}),
        ("plc-serrations/serrationData.mat", {"column": "EnggStress", "dt": 1.0}, {"nonstationary"}),
        (
            "labquake-marone/newDF_TimeToFailure_from_3800_to_4100_WITHOUT_subwindows.csv",
            {"column": "ShearStress", "dt": 0.1},
            {"oscillating"},
        ),
    ],
)
def test_records_that_need_a_warning_get_it(real_data, name, options, expected):
    assert expected <= codes(dpf.analyze(dpf.load(real_data(name), signal="force", **options)))


def test_both_slow_sliders_and_the_coil_have_slips(real_data):
    for speed in (42, 1100):
        result = slider(real_data, speed)
        assert result.instrument.slips.found
        assert result.tau_tilde.value == pytest.approx(MECHANICAL_TAU_TILDE, rel=0.2)
        assert result.tau.value < 2 * MECHANICAL_TAU_TILDE
    coil = dpf.load(real_data("barkhausen-durin/F64ac_0.03_time_200.dat"), signal="coil", dt=2e-5)
    assert dpf.condition(coil).facts.slips.found


@pytest.mark.parametrize("window", [None, (0.0, 5.0), (10.9, 11.95)])
def test_snow_has_slips_and_no_hum(real_data, window):
    counts = np.fromfile(real_data("snow-penetrometer/S37M0876.pnt"), ">i2", offset=512)
    result = dpf.analyze(0.00129316 * counts, signal="force", dt=0.00413223 / 20, v=20.0, window=window)
    in_air = window == (0.0, 5.0)  # The line shows before the tip meets the snow.
    assert codes(result) & {"no_slips", "hum"} == ({"no_slips"} if in_air else set())
    if in_air:
        assert 240 in [round(line.frequency, -1) for line in result.instrument.lines]


def test_slider_avalanches_agree_with_its_cusp(real_data):
    found = dpf.avalanches(
        dpf.load(real_data("paper-friction/k168Nm_v42.mat"), signal="force", v=42e-6, m2=557.8)
    )
    assert (found.s_m.value, found.s_m_from_cusp.value) == pytest.approx((42e-6, 42e-6), rel=0.2)
    assert found.count == pytest.approx(240, rel=0.1)


def test_serrations_are_found_and_their_fracture_is_not(real_data):
    path = real_data("plc-serrations/serrationData.mat")
    sizes = dpf.avalanches(path, signal="force", column="EnggStress", dt=1).events["size"]
    assert 150 <= len(sizes) <= 400
    assert sizes.max() < 15


def test_the_fracture_is_no_part_of_the_serrations(real_data):
    record = dpf.load(
        real_data("plc-serrations/serrationData.mat"), signal="force", column="EnggStress", dt=1
    )
    assert dpf.condition(record).values().var() == pytest.approx(2, rel=0.2)


def test_pop_ins_stay_in_the_run(real_data):
    record = dpf.load(
        real_data("pop-ins/grain10_6um_indent02_HL_QS_LC.txt"), signal="position", column="Depth"
    )
    approach, hold = dpf.condition(record).facts.trims
    assert (approach.end, hold.start) == pytest.approx((9.5, 69), abs=1)


def test_ringing_that_hides_the_cusp_of_snow_makes_its_slope_rough(real_data):
    counts = np.fromfile(real_data("snow-penetrometer/S37M0876.pnt"), ">i2", offset=512)[67_760:77_440]
    force, pole = 0.00129316 * (counts - counts[0]), np.exp(2 * np.pi / 5 * (1j - 0.1))
    poles = np.poly([pole, pole.conjugate()]).real
    force = 0.8 * force + 0.2 * signal.lfilter([poles.sum()], poles, force)
    result = dpf.analyze(force, signal="force", dt=1.0, v=1.0, trim=False, vibration=False, avalanches=False)
    assert result.budget["slope"]["ringing"] > 0.2 * abs(result.slope.value)
    assert "slope" not in result.verdict.quotable


def test_pop_ins_are_the_largest_events_of_an_indentation(real_data):
    path = real_data("pop-ins/grain10_6um_indent02_HL_QS_LC.txt")
    largest = dpf.avalanches(path, signal="position", column="Depth").events.nlargest(4, "size")
    assert largest["size"].tolist() == pytest.approx([20, 16, 7, 5], rel=0.3)
    assert largest["start"].tolist() == pytest.approx([25.8, 52.0, 51.1, 35.9], abs=0.1)
