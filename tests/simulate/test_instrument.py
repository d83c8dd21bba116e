import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import Instrument, folded_record


@pytest.fixture(scope="module")
def record():
    return folded_record(length=200, dt=0.001)


@pytest.mark.parametrize(
    ("instrument", "rms"),
    [
        (Instrument(noise=0.2), 0.2),
        (Instrument(hum=0.1), 0.1),
        (Instrument(spikes=10), 10 * 0.0005**0.5),
        (Instrument(drift=3), 3 / 12**0.5),
        (Instrument(creep=(-2, 0.1)), 2 * (0.1 / 2 - 0.1**2) ** 0.5),
    ],
)
def test_faults_have_their_stated_size(record, instrument, rms):
    added = instrument.measure(record).values() - record.values()
    assert added.std() / record.values().std() == pytest.approx(rms, rel=0.01)


def test_the_low_pass_is_3_db_down_at_its_cutoff():
    sine = dpf.load(np.sin(2 * np.pi * 20 * 0.001 * np.arange(5000)), signal="force", dt=0.001)
    assert Instrument(lowpass=20.0, lowpass_order=3).measure(sine).values()[1000:].std() == pytest.approx(
        0.5, rel=0.01
    )


def test_storage_faults(record):
    assert np.isnan(Instrument(gaps=0.01).measure(record).values()).mean() == pytest.approx(0.01, rel=0.05)
    assert Instrument(gain=1e5, dtype=np.int16).measure(record).values().max() == 32767
    with pytest.raises(dpf.InputError, match="float dtype"):
        Instrument(gaps=0.01, dtype=np.int16)
