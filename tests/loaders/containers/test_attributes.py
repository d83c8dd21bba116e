import pytest

from depinfit.loaders.containers.attributes import steps_in


@pytest.mark.parametrize(
    "attributes",
    [
        {"dt": 0.002},
        {"dt": "2 ms"},
        {"dt_us": 2000},
        {"dt": 2, "dt_units": "ms"},
        {"Sample Rate (kHz)": 0.5},
        {"samplingFrequency": "500Hz"},
        {"Fs": 500},
    ],
)
def test_steps(attributes):
    assert list(steps_in(attributes).values()) == pytest.approx([0.002])


@pytest.mark.parametrize(
    "attributes",
    [
        {"rate": 5},
        {"dtype": 5},
        {"dt": 0},
        {"dt": True},
        {"dt": "fast"},
        {"dt": "2 mm"},
        {"Fs": 3, "Fs_unit": "N"},
    ],
)
def test_what_is_no_step(attributes):
    assert steps_in(attributes) == {}
