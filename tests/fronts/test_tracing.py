from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

import depinfit as dpf
from depinfit.fronts.tracing import stretches
from depinfit.fronts.tracing.pictures import binned
from synthetic.films import ISLANDS, TURNS, Scene, with_islands
from synthetic.tracing import AREA, RMS, TAIL, errors, island_errors, traced


def rough(n=30, low=20, high=80, seed=0):
    """Independent random walks along x, which advance."""
    walks = np.random.default_rng(seed).normal(0, 0.5, (n, 96)).cumsum(axis=1)
    return walks - walks.mean(axis=1, keepdims=True) + np.linspace(low, high, n)[:, None]


@pytest.mark.parametrize(("direction", "dark"), list(product(TURNS, (True, False))))
def test_direction_and_contrast_are_found(direction, dark):
    u = rough()
    found = traced(Scene(extent=100, direction=direction, dark=dark, seed=len(direction)).film(u))
    error = errors(found, u, 100)
    assert (found.direction, found.swept_is_dark, found.notes) == (direction, dark, ())
    assert error["rms"] < RMS
    assert error["99.9%"] < TAIL
    assert abs(error["bias"]) < 0.05
    assert error["lost"] == found.overhang_share == 0


@pytest.mark.parametrize("kind", ISLANDS)
def test_overhangs_and_islands_count_by_their_area(kind):
    error = island_errors(kind, seed=5)
    assert abs(error["area"]) < AREA
    assert -0.3 < error["share"] <= 0
    assert error["lost"] == 0


def test_the_rim_of_a_lasting_island_is_not_taken_for_its_level():
    assert abs(island_errors("island left behind", seed=10)["area"]) < 0.03


def test_a_speck_on_the_rim_of_a_mask_leaves_no_front_there():
    u = rough(60, 20, 140)
    film = Scene(extent=100, mask=40, dark=False, dirt=0).film(u)
    film[:, 92:100, 12:20] -= 1200
    assert np.isnan(traced(film).heights[u > 102]).mean() > 0.999


def test_the_share_of_overhangs_reaches_the_user():
    fronts = dpf.load_fronts(Scene(extent=160).blurred(with_islands("overhang", 30)))
    assert fronts.overhang_share == pytest.approx(30 / 128, abs=0.02)


@pytest.mark.parametrize(("mask", "dark"), [(0, True), (40, True), (40, False)])
def test_a_front_out_of_view_has_no_height(mask, dark):
    u = rough(60, -30, 140)
    found = traced(Scene(extent=100, mask=mask, dark=dark).film(u))
    assert np.isnan(found.heights[(u < -2) | (u > 102)]).mean() > 0.999
    inside = (u > 6) & (u < 92)
    assert np.abs(found.heights - u)[inside].max() < TAIL


@pytest.mark.parametrize(("width", "dark"), [(20, True), (20, False), (22, False)])
def test_a_black_margin_has_no_height(width, dark):
    u = rough()
    film = Scene(extent=100, dark=dark).film(u)
    film[..., :width] = np.random.default_rng(0).normal(15000, 300, (30, 100, width))
    heights = traced(film).heights
    assert np.isnan(heights[:, : width - 3]).all()
    assert np.abs(heights - u)[:, width:].max() < TAIL
    assert np.nanmax(np.abs(heights - u)) < 2 * TAIL


def test_shading_without_noise_is_no_front():
    with pytest.raises(dpf.InputError, match="No front"):
        traced(Scene(extent=128, noise=0, dirt=0, seed=200).film(np.full((1, 128), -50.0)))


def test_a_closed_shutter_has_no_height():
    u = rough()
    film = Scene(extent=100).film(u)
    film[[7, 20]] = np.random.default_rng(0).integers(0, 300, film[:2].shape)
    heights = traced(film).heights
    assert np.flatnonzero(np.isnan(heights).any(axis=1)).tolist() == [7, 20]
    assert np.isnan(heights[[7, 20]]).all()
    assert np.nanstd(heights - u) < RMS


def test_crop_picks_one_of_two_fronts():
    u, other = rough(), rough(seed=1)
    halves = Scene(extent=100).film(u), Scene(extent=100, direction="up", seed=1).film(other)
    film = np.concatenate(halves, axis=1)
    with pytest.raises(dpf.InputError, match=r"two opposite edges.*crop="):
        dpf.load_fronts(film)
    for crop, direction, exact in [
        ((5, 100, 10, 90), "down", u[:, 10:90] - 5),
        ((100, 200, 0, 96), "up", other),
    ]:
        fronts = dpf.load_fronts(film, crop=crop)
        assert fronts.direction == direction
        assert np.sqrt(np.mean((fronts.u.values - exact) ** 2)) < RMS


def test_direction_overrules_the_motion():
    u = rough()
    found = traced(Scene(extent=100).film(u), direction="up")
    assert (found.direction, found.swept_is_dark) == ("up", False)
    assert errors(found, 100 - u, 100)["rms"] < RMS


def test_a_front_that_only_fluctuates_has_an_assumed_direction():
    u = rough(60, 60, 60) - np.arange(60)[:, None] % 15
    film = Scene(extent=100, direction="left").film(u)
    found = traced(film)
    assert (found.direction, [note.code for note in found.notes]) == ("left", ["assumed_direction"])
    assert not traced(film, direction="left").notes


def test_a_lone_picture_is_traced():
    u = rough(1, 50, 50)
    assert errors(traced(Scene(extent=100, dirt=0).film(u), direction="down"), u, 100)["99.9%"] < TAIL


@pytest.mark.parametrize(("n", "radius", "seed"), list(product((1, 30), (0, 20, 55), (101, 102))))
def test_no_front_and_a_closed_bubble_are_refused(n, radius, seed):
    y, x = np.ogrid[:128, :128]
    bubble = np.hypot(y - 60, x - 66) < np.linspace(radius, 0.4 * radius, n)[::-1, None, None]
    with pytest.raises(dpf.InputError, match=r"closed bubble.*crop="):
        dpf.load_fronts(Scene(extent=128, labels=seed == 102, seed=seed).show(bubble))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crop": (0, 101, 0, 96)}, "100 rows and 96 columns"),
        ({"crop": (0, 100, 0, 4)}, "too small"),
        ({"direction": "north"}, "direction"),
        ({"direction": "left"}, "Check direction="),
    ],
)
def test_options_that_do_not_fit_are_named(options, message):
    with pytest.raises(dpf.InputError, match=message):
        traced(Scene(extent=100).film(rough(10)), **options)


def test_heights_depend_on_neither_chunks_nor_workers(monkeypatch):
    film = Scene(extent=100).film(rough())
    film[14] = film[13]
    whole = traced(film)
    monkeypatch.setattr(stretches, "_CHUNK_PIXELS", 1)
    monkeypatch.setattr(stretches, "_FEWEST_FRAMES", 7)
    with ThreadPoolExecutor(2) as pool:
        parts = traced(film, executor=pool)
    np.testing.assert_array_equal(parts.heights, whole.heights)
    assert np.flatnonzero(parts.repeated).tolist() == [14]


@pytest.mark.parametrize("cell", [1, 2, 4, 7])
def test_cells_are_means_also_at_the_border(cell):
    picture = np.random.default_rng(0).random((18, 23), np.float32)
    means = [
        [picture[y : y + cell, x : x + cell].mean() for x in range(0, 23, cell)] for y in range(0, 18, cell)
    ]
    np.testing.assert_allclose(binned(picture, cell), means, rtol=1e-5)


def test_a_real_front_follows_the_steepest_edge_of_the_row_means(real_data):
    heights = dpf.load_fronts(real_data("wetting-front/example.mp4")).u.values
    means = np.nanmean(heights[[0, 50, 100, 200, 300, 419]], axis=1)
    assert means[-1] - means[0] == pytest.approx(48, abs=4)
    # The wet side darkens slowly, so half of the contrast is reached behind the steepest place.
    lag = 256 - np.array([250, 240, 232, 220, 211, 202]) - means
    assert ((lag > 0) & (lag < 5)).all()
    assert np.isfinite(heights[10:]).all()
