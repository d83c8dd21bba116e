import numpy as np
import pytest
from depinfit.estimators.avalanches.exponents import fit_power_law
from matplotlib.figure import Figure
from scipy import stats

import depinfit as dpf
from depinfit.core import chunks
from depinfit.estimators.avalanches import exponents
from depinfit.simulate import Instrument, folded_record

SLOW = {"length": 1000, "tau": 0.003, "dt": 0.001}


@pytest.fixture(scope="module")
def true_events():
    """Times and sizes, from the same landscape with instant jumps."""
    advance = np.diff(folded_record(signal="position", **{**SLOW, "tau": 1e-7}).values())
    return np.flatnonzero(advance > 1e-6) * 0.001, advance[advance > 1e-6]


@pytest.mark.parametrize(
    ("signal", "instrument"),
    [
        ("force", Instrument(scale=1, noise=0.01)),
        ("force", Instrument(scale=1, noise=0.01, hum=0.05, spikes=3, gain=-1)),
        ("position", Instrument(scale=1, noise=0.01)),
        ("velocity", Instrument(scale=1, noise=2.0)),
        ("coil", Instrument(scale=1, noise=0.3, offset=0.5, gain=-40, dtype=np.int32)),
    ],
)
def test_events_are_found_and_agree_with_the_cusp(true_events, signal, instrument):
    record, (times, sizes) = folded_record(signal=signal, **SLOW), true_events
    found = dpf.avalanches(instrument.measure(record))
    events = found.events
    nearest = np.abs(events["start"].values[:, None] - times).argmin(axis=1)
    assert np.mean(np.abs(events["start"] - times[nearest]) < 0.006) > 0.99
    assert len(set(nearest)) > 0.85 * len(times)
    assert np.median(events["size"] / sizes[nearest]) == pytest.approx(1, abs=0.03)
    assert found.s_m.value == pytest.approx(record.truth.s_m, rel=0.1)
    assert found.s_m_from_cusp.value == pytest.approx(record.truth.s_m, rel=0.1)


def slips(n=6000, every=300, duration=40, size=2.0):
    speed = np.where(np.arange(n) % every < duration, size / duration, 0.0)
    return np.cumsum(speed)


def test_sizes_include_the_advance_of_the_drive_and_edges_are_left_out():
    v = 2.0 / 300
    force = 5.0 * (v * np.arange(6000) - slips())
    force[1520] = np.nan
    events = dpf.avalanches(
        dpf.load([force[10:], force[100:3020]], signal="force", dt=1.0, v=v, m2=5.0), trend="none"
    ).events
    assert events.groupby("sweep").size().tolist() == [18, 8]
    assert events["size"].values == pytest.approx(2.0)
    assert events["duration"].values == pytest.approx(40)
    assert events["peak_velocity"].values == pytest.approx(0.05)
    assert events["waiting_time"].dropna().values == pytest.approx(260)
    assert events["waiting_time"].isna().sum() == 4


def test_chunks_do_not_cut_events(monkeypatch):
    record = Instrument(scale=1, noise=0.01).measure(folded_record(**{**SLOW, "length": 200}))
    whole = dpf.avalanches(record).columns
    monkeypatch.setattr(chunks, "CHUNK", 997)
    assert dpf.avalanches(record).columns == pytest.approx(whole, nan_ok=True)


def test_a_fast_drive_is_flagged_and_the_scan_shows_the_threshold():
    found = dpf.avalanches(folded_record(length=1000))
    assert "too_fast" in [note.code for note in found.warnings]
    assert found.scan["mean_size"].nunique() == 5


@pytest.mark.parametrize(("dw", "flagged"), [(0.05, False), (10.0, True)])
def test_a_quasi_static_drive_is_flagged_when_its_steps_hold_several_events(dw, flagged):
    found = dpf.avalanches(dpf.simulate.run(m2=0.01, v=0, dw=dw, length=2e4))
    assert any("Make dw" in note.message for note in found.warnings) == flagged


def test_curves_have_their_normalisation():
    found = dpf.avalanches(folded_record(signal="velocity", **SLOW))
    sizes, power = found.to_xarray("size"), found.to_xarray("spectrum").sel(frequency=slice(1, 100))
    middle = sizes.sel(size=slice(0.1, 4))
    assert np.all(np.abs(middle.density - np.exp(-middle["size"])) < 4 * middle.density_error)
    lorentzian = 4 * found.s_m.value / (1 + (2 * np.pi * power.frequency * 0.003) ** 2)
    assert power.power.values == pytest.approx(lorentzian.values, rel=0.3)


@pytest.mark.parametrize("exponent", [-1.0, 0.0, 0.6])
def test_exponents_below_one_have_calibrated_errors(exponent):
    fits = [fit_power_law(stats.gamma(1 - exponent).rvs(1500, random_state=seed), 0.02) for seed in range(60)]
    pulls = [(fit.exponent.value - exponent) / fit.exponent.error for fit in fits if not isinstance(fit, str)]
    assert len(pulls) > 55
    assert abs(np.mean(pulls)) < 0.4
    assert 0.75 < np.std(pulls) < 1.25


def test_a_bend_at_the_resolution_does_not_bias_a_large_sample(monkeypatch):
    # S^(−3/2) exp(−a/S − S/b): the exact sizes of ABBM after a finite kick.
    samples = [stats.invgauss(1000).rvs(20_000, random_state=seed) for seed in range(30)]

    def mean_pull():
        fits = [fit_power_law(sizes, 1.0).exponent for sizes in samples]
        return np.mean([(fit.value - 1.5) / fit.error for fit in fits])

    assert abs(mean_pull()) < 0.4
    monkeypatch.setattr(exponents, "_WIDEST_MARGIN", 1.0)
    assert mean_pull() < -0.8


def test_no_exponent_is_given_for_under_a_decade():
    assert "decade" in fit_power_law(np.random.default_rng(0).uniform(1, 8, 5000), 1.0)


def test_abbm_at_slow_drive_has_its_size_exponent():
    record = dpf.simulate.run(disorder="abbm", m2=1.0, v=0.04, dt=0.01, length=2000, solver="ins")
    exponent = dpf.avalanches(record).size_exponent
    assert abs(exponent.value - 1.48) < 3 * exponent.error < 0.05


@pytest.mark.parametrize("seed", range(8))
def test_a_force_that_walks_at_random_does_not_hide_events(seed):
    record = dpf.simulate.run(disorder="abbm", m2=1.0, v=0.02, dt=0.01, length=100, solver="ins", seed=seed)
    # Taking the walk for a trend would make the position creep.
    conditioned = dpf.condition(record)
    assert conditioned.facts.trend is None
    if seed == 0:
        assert dpf.avalanches(conditioned).count > 4000


def uneven_teeth(shortest):
    """A force that loads at a new rate before each drop, and the drops."""
    rng = np.random.default_rng(5)
    teeth = [rng.lognormal() * np.arange(n) for n in shortest + rng.geometric(0.03, 300)]
    return np.concatenate(teeth), np.array([tooth[-1] for tooth in teeth[:-1]])


@pytest.mark.parametrize(("gain", "noise"), [(1.0, 0.0), (-1e-6, 0.0), (40.0, 0.02)])
def test_without_stiffness_the_events_are_force_drops(gain, noise):
    force, drops = uneven_teeth(8)
    force = gain * (force + np.random.default_rng(0).normal(0, noise, len(force)))
    found = dpf.avalanches(force, signal="force", dt=0.5, v=3.0, unit="N", trend="none", spikes=False)
    assert found.events["size"].values / abs(gain) == pytest.approx(drops, rel=1e-12, abs=6 * noise)
    assert found.drop_scale.value / abs(gain) == pytest.approx(drops @ drops / (2 * drops.sum()), rel=1e-3)
    assert (found.mean_size.unit, found.events.attrs["units"]["peak_velocity"]) == ("N", "N/s")
    assert (found.s_m, found.s_m_from_cusp) == (None, None)
    assert found.missing["s_m"].startswith("needs m2 (--m2), since")


def test_force_drops_are_saved_and_drawn_as_forces(tmp_path):
    result = dpf.analyze(uneven_teeth(2)[0], signal="force", dt=1.0, m2=2.0, unit="N", avalanches=True)
    result.save(tmp_path / "drops.nc")
    found = dpf.open_result(tmp_path / "drops.nc").avalanches
    assert found.to_dict() == result.avalanches.to_dict()
    assert found.to_dict()["sizes_are_drops"]
    assert "needs v (--v)" in repr(found)
    assert found.plot(Figure().subplots()).get_xlabel() == "force drop $S$ (N)"


def test_noise_has_no_force_drops():
    assert dpf.avalanches(np.random.default_rng(0).normal(size=5000), signal="force", dt=1.0).count == 0
