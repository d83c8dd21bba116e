"""The statistics of avalanches, against closed forms and the powerlaw package."""

import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import depinfit as dpf
from depinfit.core.jackknife import jackknife_error
from depinfit.estimators.avalanches import laws
from depinfit.simulate import folded_record


@pytest.mark.parametrize("exponent", [-1.0, 0.0, 0.6])
def test_exponents_below_one_have_calibrated_errors(exponent):
    samples = [stats.gamma(1 - exponent).rvs(1500, random_state=seed) for seed in range(40)]
    rows = [laws.fit_law(sample, 0.04, laws.POWER_LAWS[0]).rows[:, 0] for sample in samples]
    pulls = [(each[0] - exponent) / jackknife_error(each) for each in rows]
    assert abs(np.mean(pulls)) < 0.4
    assert 0.75 < np.std(pulls) < 1.25


def test_a_bend_at_the_resolution_does_not_bias_a_large_sample(monkeypatch):
    # S^(−3/2) exp(−a/S − S/b): the exact sizes of ABBM after a finite kick.
    samples = [stats.invgauss(1000).rvs(20_000, random_state=seed) for seed in range(24)]

    def mean_pull():
        fits = [laws.from_resolved(sizes, 1.0).exponent for sizes in samples]
        return np.mean([(rows[0] - 1.5) / jackknife_error(rows) for rows in fits])

    assert abs(mean_pull()) < 0.6
    monkeypatch.setattr(laws, "_WIDEST_MARGIN", 1.0)
    assert mean_pull() < -0.8


@pytest.mark.parametrize(
    "law", [stats.invgauss(300), stats.lognorm(1.5, scale=1.0)], ids=["power", "lognormal"]
)
@pytest.mark.parametrize("rival", laws.ALTERNATIVES)
def test_likelihood_ratios_are_those_of_the_powerlaw_package(law, rival):
    import powerlaw

    values = law.rvs(2000, random_state=3)
    fits = (laws.fit_law(values, 3.0, form) for form in (laws.POWER_LAWS[0], laws.ALTERNATIVES[rival]))
    ratio, chance = laws.likelihood_ratio(*fits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = powerlaw.Fit(values, xmin=3.0, verbose=False).distribution_compare(
            "truncated_power_law", rival, nested=rival == "exponential"
        )
    assert ratio == pytest.approx(theirs[0], rel=0.005, abs=0.05)
    assert chance == pytest.approx(theirs[1], abs=0.02)


@cache
def abbm():
    record = dpf.simulate.run(disorder="abbm", m2=1.0, v=0.04, dt=0.01, length=1200, solver="ins", seed=2)
    return dpf.analyze(record, avalanches=True)


def test_abbm_has_its_exponents_and_its_cutoff():
    found = abbm().avalanches
    true = {"size_exponent": 1.5, "duration_exponent": 2, "mean_size_exponent": 2, "spectrum_exponent": 2}
    for name, value in true.items():
        exponent = getattr(found, name)
        assert abs(exponent.value - value) < 2.5 * exponent.total_error < 0.25 * value, name
    assert found.relation_p_value > 0.02
    assert abs(found.size_cutoff.value - 4) < 3 * found.size_cutoff.total_error < 2
    assert found.laws["size"].name == "power law"
    assert all(ratio > 0 and chance < 0.01 for ratio, chance in found.laws["size"].ratios.values())


def test_the_pulses_of_abbm_are_parabolas():
    found = abbm().avalanches
    pulses = found.pulses.sel(duration=slice(0.3, 1.0))
    for pulse in pulses / pulses.mean("phase"):
        assert pulse.values == pytest.approx((6 * pulse.phase * (1 - pulse.phase)).values, abs=0.15)
    assert np.abs(found.skewness.sel(duration=slice(0.3, 1.0))).max() < 0.06
    assert [line.get_label() for line in found.plot(Figure().subplots(), "mean_size").lines].count(
        "ABBM"
    ) == 1


def test_all_of_it_is_saved(tmp_path):
    abbm().save(tmp_path / "a.nc")
    found = dpf.open_result(tmp_path / "a.nc").avalanches
    assert found.to_dict() == abbm().avalanches.to_dict()
    assert found.pulses.identical(abbm().avalanches.pulses)


def test_a_particle_has_exponential_sizes_and_only_their_model_curve():
    found = dpf.avalanches(folded_record(length=2000, tau=0.003, dt=0.001))
    assert (found.size_exponent, found.mean_size_exponent, found.laws["size"].name) == (
        None,
        None,
        "exponential",
    )
    assert "exponential" in found.missing["size_exponent"]
    assert abs(found.size_cutoff.value - 1) < 3 * found.size_cutoff.total_error < 0.25
    share = found.to_xarray("size_cumulative").share
    assert np.all(
        np.abs(share - [np.mean(found.events["size"] >= size) for size in share["size"].values]) < 1e-9
    )
    drawn = {
        kind: {line.get_label() for line in found.plot(Figure().subplots(), kind).lines} & {"ABBM", "DPM"}
        for kind in ("size", "duration", "mean_size", "pulse")
    }
    assert drawn == {"size": {"DPM"}, "duration": set(), "mean_size": set(), "pulse": set()}


def triangles(sizes, peak=0.5, seed=0):
    """A velocity in which each size is a triangle of duration ∝ √size, with its `peak` at that share."""
    rng, parts = np.random.default_rng(seed), []
    for size in sizes:
        phase = (np.arange(n := round(12 * size**0.5) + 3) + 0.5) / n
        pulse = np.minimum(phase / peak, (1 - phase) / (1 - peak))
        parts += [np.zeros(3 + rng.geometric(0.002)), size * pulse / pulse.sum()]
    return np.concatenate([*parts, np.zeros(50)])


def test_pulses_that_lean_have_their_skewness_and_no_exponent():
    sizes = stats.invgauss(1000).rvs(3000, random_state=1)
    found = dpf.avalanches(triangles(sizes, 0.15), signal="velocity", dt=1.0, spikes=False)
    assert float(found.skewness.sel(duration=slice(60, 200)).mean()) == pytest.approx(
        stats.triang(0.15).stats("s"), abs=0.04
    )
    assert "lean" in found.missing["size_exponent"]
    upright = dpf.avalanches(triangles(sizes), signal="velocity", dt=1.0, spikes=False).size_exponent
    assert abs(upright.value - 1.5) < 3 * upright.total_error < 0.3


def test_a_power_law_of_one_decade_gives_no_exponent():
    sizes = stats.truncpareto(0.5, 10).rvs(1500, random_state=2)
    assert dpf.avalanches(triangles(sizes), signal="velocity", dt=1.0, spikes=False).size_exponent is None


def test_the_spectrum_counts_a_pulse_anywhere_in_the_record():
    # By Parseval's theorem, and however rare the pulses that hold the variance are.
    speed = triangles(np.r_[np.ones(2500), 3000.0, np.ones(1800)])
    power = dpf.avalanches(speed, signal="velocity", dt=1.0, spikes=False, trim=False).to_xarray("spectrum")
    assert float(power.power.integrate("frequency")) == pytest.approx(speed.var(), rel=0.15)
