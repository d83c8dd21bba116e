from pathlib import Path

import numpy as np
import pytest

import depinfit as dpf

LINE = "simulate --m2 0.04 --length 40 --seed 3 --out line.nc"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--sites 16 --v 0", {"sites": 16}),
        ("--elasticity long --v 0.5 --dt 2", {"elasticity": "long", "v": 0.5, "dt": 2}),
    ],
)
def test_a_line_reopens_with_its_truth(run, flags, options):
    assert run(f"{LINE} {flags}").exit_code == 0
    found, made = dpf.load_fronts("line.nc"), dpf.simulate.line(m2=0.04, length=40, seed=3, **options)
    assert np.array_equal(found.u, made.u)
    assert (found.m2, found.v, found.truth.slope) == (made.m2, made.v, made.truth.slope)


def test_a_wall_reopens_with_its_truth(run):
    assert run(f"{LINE} --dimensions 2 --sites 4 --strength 2 --v 0").exit_code == 0
    made = dpf.simulate.line(dimensions=2, sites=4, strength=2, m2=0.04, length=40, seed=3)
    assert np.array_equal(dpf.load("line.nc").values(), made.values())
    assert dpf.load("line.nc").truth.slope == made.truth.slope


@pytest.mark.parametrize(
    ("flags", "step"), [("--v 0", {"dw": 0.5}), ("--v 0.1 --dt 5 --comoving", {"dt": 5.0})]
)
def test_its_film_shows_the_line(run, flags, step):
    printed = run(f"{LINE} --sites 64 --film line.tif {flags}").stdout
    assert "--{} {}".format(*next(iter(step.items()))) in printed
    exact = dpf.load_fronts("line.nc").u.values
    if "--comoving" in printed:
        exact = exact - 0.5 * np.arange(len(exact))[:, None]
    traced = dpf.load_fronts("line.tif", direction="up", **step).u.values
    assert np.nanstd(traced - exact) < 0.7


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--sites 1", "two or more"),
        ("--sites 8 --disorder ou", "--disorder is for a particle"),
        ("--elasticity long --du 0.1", "--du is for a particle"),
        ("--film a.mp4", "End it in .tif"),
        ("--dimensions 2 --elasticity long", "short-range elasticity only"),
        ("--dimensions 2 --film a.tif", "no wall"),
        ("--sites 8 --comoving", "Give --film"),
        ("--film a.tif --out a.tif", "same file"),
    ],
)
def test_flags_that_do_not_fit_are_refused_before_anything_is_written(run, flags, words):
    found = run(f"{LINE} --v 0 {flags}")
    assert found.exit_code == 2
    assert words in found.output
    assert not list(Path().iterdir())


def test_a_film_larger_than_the_disk_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    with pytest.raises(dpf.InputError, match="--comoving"):
        dpf.simulate.save_film(dpf.simulate.line(sites=8, m2=0.1, length=20), tmp_path / "a.tif")
    assert not list(tmp_path.iterdir())
