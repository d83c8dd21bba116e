"""`load_fronts`: heights in every layout, the scales, and the timing of frames."""

import json

import h5py
import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

from depinfit import DepinfitWarning, InputError
from depinfit.fronts.loading import load_fronts
from depinfit.fronts.readers.arrays import StackFilm
from depinfit.fronts.rhythm import rhythm_in
from depinfit.loaders.containers.stored import HeldArray


def stick_slip(n=60, width=40, seed=0):
    rng = np.random.default_rng(seed)
    jumps = rng.exponential(1.0, n) * (rng.random(n) < 0.4)
    return np.round(12 + 24 * np.cumsum(jumps)[:, None] / jumps.sum() + 2 * np.sin(np.arange(width) / 5), 4)


SMOOTH = stick_slip()
U = np.round(SMOOTH + np.random.default_rng(1).normal(0, 0.2, SMOOTH.shape), 4)
T, X = np.arange(60) / 50, np.arange(40) / 4


def filmed(heights=SMOOTH, noise=3.0):
    """A front that moves down."""
    swept = ndtr(heights[:, None, :] - (np.arange(50) + 0.5)[:, None])
    return np.rint(180 - 100 * swept + np.random.default_rng(2).normal(0, noise, swept.shape)).astype(
        np.uint8
    )


def codes(fronts):
    return {note.code for note in fronts.notes}


def log(fronts):
    return " ".join(step.summary for step in fronts.steps)


def test_bare_heights_are_in_pixels_and_frames():
    for source in (U, U.tolist(), pd.DataFrame(U), xr.DataArray(U), xr.DataArray(U.astype(object))):
        fronts = load_fronts(source)
        assert_array_equal(fronts.u, U)
        assert (fronts.axis, fronts.units.length, fronts.dx, fronts.notes) == ("frame", "px", 1, ())
    masked = load_fronts(np.ma.masked_greater(U.astype(int), 30))
    assert_array_equal(np.isnan(masked.u), U.astype(int) > 30)


def test_options_carry_their_units():
    options = {"pixel": "0.25 um", "dt": "10 ms", "v": "0.06 mm/min", "m2": "3 mN/mm^2", "whole_line": False}
    fronts = load_fronts(U, **options)
    assert_allclose(fronts.u, U / 4)
    assert (fronts.dx, fronts.dt, fronts.v, fronts.m2) == pytest.approx((0.25, 0.01, 1, 3e-6))
    assert (fronts.units.force, fronts.units.length, fronts.units.time) == ("mN", "um", "s")
    assert json.loads(json.dumps(fronts.source)) == {"files": [], **options}
    other = load_fronts(U, pixel="2 um/px", dx="0.01 mm", rate="50 fps", m2="2 kPa")
    assert (other.dx, other.dt, other.m2, other.units.force) == (10, 0.02, pytest.approx(2e-9), "N")
    field = load_fronts(U, pixel="1 um", m2="5 mT/mm")
    assert (field.m2, field.units.force) == (pytest.approx(0.005), "mT·um")
    still = load_fronts(U, pixel="2 um", dw="0.5 um", v=0)
    assert (still.axis, still.step, still.v, still.dt) == ("drive", 0.5, 0, None)


@pytest.mark.parametrize(
    ("source", "options", "fix"),
    [
        (U, {"v": 0}, "dw"),
        (U, {"v": "1 um/s", "dt": 1}, "--pixel"),
        (U, {"v": "1 um/s", "pixel": "1 um"}, "--dt"),
        (U, {"dt": 1, "rate": 1}, "only one"),
        (U, {"pixel": "1 s"}, "cannot be converted"),
        (U, {"pixel": -1}, "positive"),
        (U, {"dt": float("nan")}, "positive"),
        (U, {"pixel": "1 um", "m2": "3 N/m"}, "length of the front"),
        (U, {"comoving": True}, "--v"),
        (U, {"direction": "up"}, "for films"),
        (U, {"crop": (1, 2)}, "four whole"),
        (U[0], {}, r"heights\[None\]"),
        (U[:, :1], {}, "no front"),
        (U * np.nan, {}, "finite"),
        (U + 0j, {}, "real numbers"),
        ([], {}, "empty"),
        (None, {}, "Give"),
        ([U, U[:, :9]], {}, "equally wide"),
        (list(filmed()), {}, "numpy.stack"),
        (pd.DataFrame({"t": T, "force": T, "position": T}), {}, "read by load"),
        (xr.DataArray(U, {"x": X**2}, ("t", "x")), {}, "evenly spaced"),
        (xr.DataArray(U, {"t": T % 0.5}, ("t", "x")), {}, "do not rise"),
        (xr.DataArray(U, attrs={"units": "mm"}), {"pixel": "1 um"}, "in mm already"),
    ],
)
def test_refusals_name_the_fix(source, options, fix):
    with pytest.raises(InputError, match=fix):
        load_fronts(source, **options)


def test_heights_that_fall_are_flipped_unless_the_camera_follows():
    fronts = load_fronts(100 - U)
    assert_allclose(fronts.u, U - 100)
    assert "sign is changed" in log(fronts)
    assert_array_equal(load_fronts(-U, comoving=True, dw=1).u, -U)
    level = np.random.default_rng(3).normal(size=(20, 200, 8))
    assert all("sign" not in log(load_fronts(each)) for each in level)


def table(**columns):
    return pd.DataFrame(columns).join(pd.DataFrame(U).add_prefix("u"))


def bare(*columns, top=None):
    body = np.column_stack([*columns, U])
    body = body if top is None else np.vstack([top, body])
    return lambda path: np.savetxt(path, body, "%.6g", ",")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["u"], file["t"], file["x"] = U.T, T, X


LONG = xr.DataArray(U, {"t": T, "x": X}, name="u").to_dataframe().sample(frac=1, random_state=0)
TABLES = {
    "bare.csv": (bare(), None, 1),
    "guessed times.csv": (bare(T), 0.02, 1),
    "guessed numbers and times.csv": (bare(np.arange(60), T), 0.02, 1),
    "guessed places.csv": (bare(top=X), None, 0.25),
    "guessed both.csv": (bare(T, top=[0, *X]), 0.02, 0.25),
    "guessed index.csv": (pd.DataFrame(U).to_csv, None, 1),
    "numbered.csv": (lambda path: pd.DataFrame(U).to_csv(path, index=False), None, 1),
    "headed.csv": (pd.DataFrame(U, pd.Index(T, name="t"), X).to_csv, 0.02, 0.25),
    "others.csv": (lambda path: table(time_ms=1000 * T, field=T**2, mean=U.mean(1)).to_csv(path), 0.02, 1),
    "by x.csv": (pd.DataFrame(U.T, pd.Index(X, name="x"), T).to_csv, 0.02, 0.25),
    "long.csv": (LONG.to_csv, 0.02, 0.25),
    "a.parquet": (table(t=T).to_parquet, 0.02, 1),
    "a.xlsx": (lambda path: table(t=T).to_excel(path, index=False), 0.02, 1),
    "guessed.npy": (lambda path: np.save(path, np.column_stack([T, U])), 0.02, 1),
    "a.npz": (lambda path: np.savez(path, u=U, dt=0.02), 0.02, 1),
    "a.h5": (hdf5, 0.02, 0.25),
}


@pytest.mark.parametrize("name", TABLES)
def test_times_and_places_never_become_heights(tmp_path, name):
    write, dt, dx = TABLES[name]
    write(tmp_path / name)
    fronts = load_fronts(tmp_path / name)
    assert_allclose(fronts.u, U)
    assert (fronts.dt, fronts.dx) == (dt, dx)
    assert ("assumed_layout" in codes(fronts)) == name.startswith("guessed")


def test_heights_that_resemble_margins_are_kept():
    steady = np.arange(60.0)[:, None] + U[0]
    tilted = np.vstack([np.zeros(40), U - U[0]]) + np.arange(40)
    held = np.column_stack([np.zeros(60), U])
    for heights in (steady, tilted, held, np.rint(U), *(stick_slip(12, 6, seed) for seed in range(20))):
        assert_array_equal(load_fronts(heights).u, heights)


def test_labelled_heights_keep_their_scales_and_sweeps(tmp_path):
    coordinates = {"time": pd.to_timedelta(T, "s"), "x": ("x", X, {"units": "mm"})}
    array = xr.DataArray(U, coordinates, ("time", "x"), "u", {"units": "um"}).T
    fronts = load_fronts(
        [array, array.isel(time=slice(30)).copy(data=U[30:60].T / 1e3).assign_attrs(units="mm")]
    )
    assert (fronts.dt, fronts.dx, fronts.units.length, fronts.notes) == (0.02, 250, "um", ())
    assert_allclose(fronts.u, np.vstack([U, U[30:60]]))
    for first in (fronts, load_fronts(U, dw=0.5, v=0), load_fronts(U, dw=0.5, v=2)):
        first.u.to_netcdf(tmp_path / "u.nc", engine="h5netcdf")
        for again in (load_fronts(first.u), load_fronts(tmp_path / "u.nc")):
            assert_allclose(again.u, first.u)
            assert (len(again.sweeps), again.dt, again.dx) == (len(first.sweeps), first.dt, first.dx)
            assert first.axis != "drive" or again.step * (again.v or 1) == 0.5


def at(stamps, **options):
    """Heights that are linear in time, which interpolation must give back."""
    heights = 50 * stamps[:, None] + U[0]
    return load_fronts(xr.DataArray(heights, {"t": ("t", stamps, {"units": "s"})}, ("t", "x")), **options)


def test_uneven_stamps_are_put_on_a_grid():
    rounded = at(np.round(np.arange(500) / 240, 3))
    assert (rounded.dt, rounded.n_frames, rounded.notes) == (pytest.approx(1 / 240, rel=1e-4), 500, ())
    dropped = at(np.delete(T, [5, 9, 10, *range(30, 40)]))
    assert (dropped.dt, dropped.n_frames, codes(dropped)) == (0.02, 60, {"uneven_sampling"})
    assert np.flatnonzero(np.isnan(dropped.u[:, 0])).tolist() == list(range(30, 40))
    varying = at(np.cumsum(np.random.default_rng(4).uniform(0.01, 0.03, 60)))
    assert codes(varying) == {"uneven_sampling"}
    for fronts in (dropped, varying):
        assert np.nanmax(np.abs(fronts.u.values - 50 * fronts.u.t.values[:, None] - U[0])) < 1e-8
    assert at(np.floor(np.arange(600) / 7)).dt == pytest.approx(1 / 7, rel=1e-3)
    assert (at(T % 0.5, dt=1).n_frames, at(np.delete(T, 5), dt=1).n_frames) == (60, 60)
    with pytest.raises(InputError, match="separate"):
        at(np.append(T, 1e9))


def test_sweeps_must_share_their_step():
    sweeps = [pd.DataFrame(U + gain, T * gain) for gain in (1, 1.01, 2)]
    assert load_fronts(sweeps[:2]).dt == 0.02
    with pytest.raises(InputError, match="differ in the step"):
        load_fronts(sweeps)
    assert load_fronts(sweeps, dt=1).n_frames == 180


def test_a_film_takes_its_scales_from_the_file_unless_they_are_given(tmp_path):
    metadata = {"axes": "TYX", "unit": "um", "finterval": 0.02}
    turned = filmed().transpose(0, 2, 1)
    tifffile.imwrite(path := tmp_path / "a.tif", turned, imagej=True, resolution=(2, 4), metadata=metadata)
    fronts = load_fronts(path)
    assert (fronts.direction, fronts.dx, fronts.dt, fronts.notes) == ("right", 0.25, 0.02, ())
    assert_allclose(fronts.u, SMOOTH / 2, atol=0.25)
    assert log(fronts).count("ImageJ") == 2
    assert not load_fronts(path, pixel="500 nm", rate=50).notes
    second = tmp_path / "b.tif"
    tifffile.imwrite(second, turned ^ 1, imagej=True, resolution=(2, 4), metadata=metadata)
    with pytest.warns(DepinfitWarning) as caught:
        other = load_fronts([path, second], pixel="1 um", dt="1 s", crop=(0, 30, 0, 50))
    assert [str(each.message).split(":")[0] for each in caught] == ["assumed_unit", "clocks_disagree"]
    assert (other.dx, other.dt, other.n_columns, len(other.sweeps)) == (0.5, 1, 30, 2)
    assert_allclose(other.sweeps[1].heights, SMOOTH[:, :30], atol=0.5)


def test_fronts_take_options_later_and_from_a_saved_file(tmp_path):
    fronts = load_fronts(U, dt=0.1, v=8)
    assert load_fronts(fronts) is fronts
    scaled = load_fronts(fronts, pixel="0.25 um")
    assert (scaled.v, scaled.dx) == (2, 0.25)
    scaled.save(tmp_path / "a.nc")
    again = load_fronts(tmp_path / "a.nc", pixel="500 nm", rate=5)
    assert_allclose(again.u, 500 * U)
    assert (again.dt, again.units.length) == (0.2, "nm")
    assert again.source == {"files": [], "v": 8, "pixel": "500 nm", "rate": 5}
    with pytest.raises(InputError, match="traced already"):
        load_fronts(again, direction="up")


def test_missing_pictures_are_gaps_and_one_picture_is_a_frame(tmp_path):
    for number, frame in enumerate(filmed()):
        if number not in (7, 8):
            iio.imwrite(tmp_path / f"f{10 * number}.png", frame)
    fronts = load_fronts(tmp_path / "f*.png")
    assert np.flatnonzero(np.isnan(fronts.u[:, 0])).tolist() == [7, 8]
    assert (fronts.n_frames, codes(fronts)) == (60, {"gaps"})
    assert fronts.sweeps[0].snapshots[-1].frame > 50
    assert_allclose(load_fronts(tmp_path / "f300.png", direction="down").u, SMOOTH[30:31], atol=0.5)


def test_copies_are_no_measurement_but_a_drawn_front_may_rest():
    drawn = filmed(noise=0)
    assert (drawn[1:] == drawn[:-1]).all(axis=(1, 2)).sum() > 20
    fronts = load_fronts(drawn)
    assert (fronts.n_frames, fronts.notes, bool(np.isnan(fronts.u).any())) == (60, (), False)
    stuttering = filmed()
    stuttering[[10, 31, 32]] = stuttering[[9, 30, 30]]
    assert np.flatnonzero(np.isnan(load_fronts(stuttering).u[:, 0])).tolist() == [10, 31, 32]


@pytest.mark.parametrize("stride", [2, 2.5, 1.2])
def test_a_film_saved_at_a_higher_rate_returns_to_the_cameras(stride):
    stored = filmed()[(np.arange(int(60 * stride)) / stride + 1e-9).astype(int)]
    film = StackFilm(
        name="",
        n_frames=len(stored),
        shape=(50, 40),
        array=HeldArray.of(stored),
        order=(0, 1, 2),
        times=np.arange(len(stored)) / 30,
    )
    for source, options in ((film, {}), (film, {"dt": stride / 30}), (stored, {"rate": 30})):
        fronts = load_fronts(source, **options)
        assert_allclose(fronts.u, SMOOTH, atol=0.5)
        assert (fronts.dt, codes(fronts)) == (pytest.approx(stride / 30, rel=0.003), {"uneven_sampling"})


def test_a_rhythm_is_found_from_most_of_its_copies_and_not_by_chance():
    rng = np.random.default_rng(5)
    for stride in (2, 3, 2.5, 1.2, 30 / 13):
        copies = np.diff(np.floor((np.arange(600) + 0.5) / stride), prepend=-1) == 0
        assert np.mean(rhythm_in(copies & (rng.random(600) < 0.8)) != copies) < 0.01
    for share in np.linspace(0.02, 0.98, 100):
        assert rhythm_in(rng.random(rng.integers(60, 400)) < share) is None


def test_pictures_beside_the_data_are_no_sweeps(tmp_path):
    iio.imwrite(tmp_path / "preview.png", filmed()[0])
    np.savetxt(tmp_path / "heights.txt", U)
    assert_array_equal(load_fronts(tmp_path).u, U)
    tifffile.imwrite(tmp_path / "film.tif", filmed())
    tifffile.imwrite(tmp_path / "background.tif", filmed()[0])
    fronts = load_fronts(tmp_path)
    assert (fronts.n_frames, fronts.direction, codes(fronts)) == (60, "down", {"gaps"})


def test_a_real_video_needs_no_options(real_data):
    fronts = load_fronts(real_data("wetting-front/example.mp4"))
    assert (fronts.n_frames, fronts.dt, fronts.direction) == (420, 0.2, "up")
