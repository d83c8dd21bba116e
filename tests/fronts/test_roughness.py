import json
from dataclasses import replace

import numpy as np
import pytest

from depinfit import DepinfitWarning, InputError, load_fronts, simulate
from depinfit.core.units import Units
from depinfit.fronts.roughness import blocks as heights_module
from depinfit.fronts.roughness.exponent import measure_roughness, roughness
from depinfit.output.drawing import new_figure
from depinfit.results.roughness import ROUGHNESS
from synthetic.rough_lines import as_fronts, gaussian_lines, view


def filmed(zeta, columns=256, frames=300, seed=0, noise=0.3, **options):
    rng = np.random.default_rng(seed)
    return view(rng, gaussian_lines(rng, zeta, columns, frames, **options), columns, noise)


def measured(*sweeps, **options):
    return measure_roughness(as_fronts(*sweeps), **options)


@pytest.mark.parametrize("zeta", [0.2, 0.75, 1.5])
@pytest.mark.parametrize("options", [{}, {"lattice": True}, {"blur": 1.2}], ids=str)
def test_zeta_of_a_cropped_tilted_noisy_view(zeta, options):
    result = measured(filmed(zeta, 512, **options))
    assert result.zeta.value == pytest.approx(zeta, abs=0.05)
    assert result.correlation_length is None
    assert "knee" in result.missing["correlation_length"]
    assert not result.warnings


@pytest.fixture(scope="module")
def reference():
    return simulate.line(sites=128, m2=0.01, length=10_000, dw=4, seed=5)


def test_the_reference_line_whole_and_in_a_narrow_view(reference):
    whole = measure_roughness(reference)
    part = measured(view(np.random.default_rng(5), np.asarray(reference.u), 80))
    for result in (whole, part):
        assert result.zeta.value == pytest.approx(1.25, abs=0.05)
        assert result.zeta.total_error < 0.07
        assert result.correlation_length.value == pytest.approx(10, rel=0.12)
        assert not result.warnings
    assert whole.noise is None


def test_a_long_range_line():
    line = simulate.line(sites=192, m2=0.04, length=1500, dw=2, elasticity="long", seed=5)
    result = measured(view(np.random.default_rng(5), np.asarray(line.u), 160))
    assert result.zeta.value == pytest.approx(0.39, abs=0.05)


def test_a_film_with_blur(reference):
    heights = np.asarray(reference.u)[::5]
    heights = heights - heights.mean(axis=1, keepdims=True) + np.linspace(0, 60, len(heights))[:, None]
    zeta = measure_roughness(load_fronts(simulate.Camera().film(heights))).zeta
    assert abs(zeta.value - 1.25) < 2 * zeta.total_error < 0.4


def test_a_stiff_spring_leaves_too_few_scales():
    soft, stiff = (measure_roughness(simulate.line(m2=m2, length=2000, dw=2)) for m2 in (0.04, 0.16))
    assert soft.correlation_length.value == pytest.approx(5, rel=0.12)
    assert stiff.zeta is None
    assert [note.code for note in stiff.warnings] == ["short_record"]


def test_two_exponents_are_flagged():
    result = measured(0.18 * filmed(1.25, 512, 1000, noise=0) + filmed(0.5, 512, 1000, seed=1, noise=0.1))
    assert [note.code for note in result.warnings] == ["methods_disagree"]


def test_the_knee_and_the_noise():
    result = measured(filmed(1.25, 512, noise=1.0, knee=0.05, lattice=True))
    assert result.correlation_length.value == pytest.approx(20, rel=0.1)
    assert result.noise.value == pytest.approx(1, rel=0.05)


def test_the_width_leaves_out_tilt_and_noise():
    rng = np.random.default_rng(1)
    lines = gaussian_lines(rng, 0.75, 256, 1000, knee=0.15, lattice=True)
    width = measured(view(rng, lines, 256, noise=1.0)).width
    assert width.value == pytest.approx(np.sqrt(lines[:, :256].var(axis=1).mean()), rel=0.02)


def test_repeated_frames_add_no_precision():
    frame = filmed(0.75, 1024, 1)
    once, often = measured(frame).zeta, measured(np.repeat(frame, 200, axis=0)).zeta
    assert often.error == pytest.approx(once.error, rel=0.01)
    assert measured(filmed(0.75, 1024, 200)).zeta.error < once.error / 5


@pytest.mark.parametrize("kind", ["points", "frames", "side", "patches"])
def test_gaps(kind):
    heights, rng = filmed(1.25, 512), np.random.default_rng(2)
    if kind == "points":
        heights[rng.random(heights.shape) < 0.1] = np.nan
    elif kind == "frames":
        heights[20:150] = np.nan
    elif kind == "side":
        heights[:, :150] = np.inf
    else:
        for frame, start in zip(heights, rng.integers(512, size=len(heights)), strict=True):
            frame[start : start + 40] = np.nan
    assert measured(heights).zeta.value == pytest.approx(1.25, abs=0.04)


def test_a_profile_that_outlasts_the_travel_is_taken_out():
    x = np.linspace(-1, 1, 256)
    heights = filmed(0.39) + 30 * x**4 + 4 * (np.abs(x - 0.3) < 0.02) + 5 * np.arange(300)[:, None]
    result = measured(heights)
    assert result.profile_removed
    assert result.zeta.value == pytest.approx(0.39, abs=0.05)


def test_a_shape_that_travels_unchanged_is_kept():
    rng = np.random.default_rng(3)
    heights = filmed(0.75, 1024, 1) + np.arange(100)[:, None] + 0.3 * rng.normal(size=(100, 1024))
    result = measured(heights)
    assert not result.profile_removed
    assert abs(result.zeta.value - 0.75) < 3 * result.zeta.total_error


def test_sweeps_and_thinning(monkeypatch):
    heights = filmed(0.75)
    whole = measured(heights[::3])
    monkeypatch.setattr(heights_module, "MOST_HEIGHTS", 100 * 256)
    parts = measured(heights[:100], heights[100:101], heights[101:])
    assert parts.frames_used == 100
    assert parts.zeta.value == pytest.approx(whole.zeta.value)


def test_units_and_fit_range():
    fronts = as_fronts(filmed(1.25, knee=0.08))
    sweep = replace(fronts.sweeps[0], heights=fronts.sweeps[0].heights * 1e-6)
    metres = replace(fronts, sweeps=(sweep,), dx=1e-6, units=Units(length="m"))
    plain = measure_roughness(fronts, fit_range=(0.02, 2))
    scaled = measure_roughness(metres, fit_range=("0.02 /um", "2 /um"))
    assert scaled.zeta.value == pytest.approx(plain.zeta.value, rel=1e-4)
    assert scaled.correlation_length.to("um").value == pytest.approx(plain.correlation_length.value, rel=1e-4)
    assert scaled.structure_factor == pytest.approx(plain.structure_factor * 1e-18, rel=1e-6, abs=0)
    assert 2e4 <= scaled.fit_range[0] < scaled.fit_range[1] <= 2e6
    assert scaled.to_xarray().structure_factor.units == "m³"


@pytest.mark.parametrize("fit_range", [(1, 1.2), (2, 1), (50, 500), 3, ("1 s", "2 s")])
def test_a_bad_fit_range_is_refused(fit_range):
    with pytest.raises(InputError, match="fit_range"):
        measured(filmed(0.5, frames=10), fit_range=fit_range)


def test_only_noise_is_named():
    with pytest.warns(DepinfitWarning, match="noisy"):
        result = roughness(as_fronts(np.random.default_rng(4).normal(size=(200, 256))))
    assert result.structure_factor == pytest.approx(1, rel=0.3)


NO_EXPONENT = {
    "in a row": lambda: np.full((20, 64), np.nan),
    "columns": lambda: filmed(0.5, 8),
    "straight": lambda: np.arange(50)[:, None] + 0.1 * np.arange(64),
    "span a factor": lambda: filmed(0.75, knee=0.2, noise=2),
}


@pytest.mark.parametrize("reason", [*NO_EXPONENT, None])
def test_every_result_is_shown_and_stored(reason):
    result = measured(NO_EXPONENT[reason]() if reason else filmed(1.25, knee=0.05))
    assert result.zeta if reason is None else reason in result.missing["zeta"]
    assert set(result.missing) == {name for name, value in result.quantities().items() if value is None}
    again = ROUGHNESS.read(ROUGHNESS.write(result))
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    assert repr(again) == repr(result)
    assert len(result.to_pandas()) == len(result.q)
    assert result.plot(new_figure(4, 3).subplots()).get_ylabel() == "$S(q)$"
