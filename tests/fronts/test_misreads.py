"""Films that can be read wrongly without any error: their planes, their order, their rate and their light."""

import datetime
import os
import struct
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
import scipy.io
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import depinfit as dpf
from depinfit import InputError
from depinfit.core.warning_table import Warn
from depinfit.fronts.readers.sources import read_sweeps

N = 24
HEIGHTS = 12 + 1.5 * np.arange(N)[:, None] + 2 * np.sin(np.arange(48) / 7)


def rendered(heights=HEIGHTS, light=1.0, rows=64):
    grey = light * (120 + 60 * np.tanh((np.arange(rows)[:, None] + 0.5 - heights[:, None]) / 1.5))
    return np.rint(grey + np.random.default_rng(0).normal(0, 2, grey.shape)).astype(np.uint8)


FRAMES = rendered()
OTHER = np.random.default_rng(1).integers(100, 110, FRAMES.shape, np.uint8)


def read(source, dataset=None):
    (film,) = read_sweeps([source], dataset)
    return film, np.array(list(film.frames(0, film.n_frames)))


def ome(path, planes, sizes, *images, **options):
    """Each image is the TiffData of its Pixels."""
    pixels = f'<Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="48" SizeY="64" SizeZ="1" {sizes}>'
    body = "".join(f"<Image>{pixels}{data}</Pixels></Image>" for data in images)
    text = f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">{body}</OME>'
    tifffile.imwrite(path, planes, description=text, metadata=None, photometric="minisblack", **options)
    return path


def data(times, pages, channel=0, file=None):
    where = f'<UUID FileName="{file}">urn:uuid:{file}</UUID>' if file else ""
    pairs = zip(times, pages, strict=False)
    return "".join(
        f'<TiffData FirstT="{t}" FirstC="{channel}" IFD="{n}">{where}</TiffData>' for t, n in pairs
    )


@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"rowsperstrip": 8}])
def test_ome_planes_are_where_the_metadata_put_them(tmp_path, options):
    kept, planes = np.delete(np.arange(N), [5, 6]), np.concatenate([OTHER, FRAMES[::-1]])
    listed = data(range(N), range(N)) + data(kept, 2 * N - 1 - kept, 1)
    path = ome(tmp_path / "a.tif", planes, f'SizeC="2" SizeT="{N}" TimeIncrement="2"', listed, **options)
    film, frames = read(path, "C=1")
    assert_array_equal(frames, FRAMES[kept])
    assert_array_equal(film.times, 2 * kept)
    assert_array_equal(film.numbers, kept)
    assert not film.notes


def test_each_ome_series_has_its_own_size_and_scales(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif", ome=True) as file:
        file.write(OTHER[:5, :9].astype(np.uint16), metadata={"axes": "TYX", "PhysicalSizeX": 9})
        file.write(FRAMES, metadata={"axes": "TYX", "PhysicalSizeX": 0.5, "TimeIncrement": 3})
    with pytest.raises(InputError, match="2 series"):
        read(path)
    film, frames = read(path, "S=1")
    assert_array_equal(frames, FRAMES)
    assert (film.pixel, film.times[1]) == ((0.5, 0.5), 3)


@pytest.mark.parametrize(
    ("sizes", "images"),
    [
        ('SizeC="1" SizeT="24"', [data(range(N), range(N), 0, name) for name in ("a.tif", "b.tif")]),
        (
            'SizeC="2" SizeT="24"',
            [data(range(N), range(N), 0, "a.tif") + data(range(N), range(N), 1, "b.tif")],
        ),
        (
            'SizeC="1" SizeT="72"',
            [data(range(N), range(N), 0, "a.tif") + data(range(N, 48), range(N), 0, "b.tif")],
        ),
        ('SizeC="1" SizeT="24"', [data(range(N), range(N), 0, "renamed.tif")]),
        ('SizeC="1" SizeT="24"', [""]),
        ('SizeC="1" SizeT="1"', [data([0], [0])]),
    ],
    ids=["positions", "channels", "times", "renamed", "no TiffData", "pages added"],
)
def test_an_ome_file_gives_its_own_planes(tmp_path, sizes, images):
    ome(tmp_path / "a.tif", OTHER, sizes, *images)
    film, frames = read(ome(tmp_path / "b.tif", FRAMES, sizes, *images))
    assert_array_equal(frames, FRAMES)
    assert not film.notes


def test_a_series_that_was_cut_off_is_not_replaced_by_another(tmp_path):
    images = data(range(N), range(N)), data(range(N), range(N, 2 * N))
    with pytest.raises(InputError, match="lacks the planes"):
        read(ome(tmp_path / "a.tif", OTHER, f'SizeC="1" SizeT="{N}"', *images), "S=1")


def test_ome_files_of_one_plane_each_are_one_film(tmp_path):
    listed = "".join(data([t], [0], 0, f"t{t}.tif") for t in range(6))
    for t in range(6):
        ome(tmp_path / f"t{t}.tif", FRAMES[t], 'SizeC="1" SizeT="6"', listed)
    assert_array_equal(read(tmp_path)[1], FRAMES[:6])


@pytest.mark.parametrize("flavour", ["imagej", "shaped", "packed", "ome"])
def test_a_cut_hyperstack_keeps_its_channels_apart(tmp_path, flavour):
    path, both = tmp_path / "a.tif", np.stack([OTHER, FRAMES], axis=1)
    if flavour == "ome":
        ome(path, both, f'SizeC="2" SizeT="{N}"', "<TiffData/>")
    else:
        options = {"compression": "zlib"} if flavour == "packed" else {"metadata": {"axes": "TCYX"}}
        tifffile.imwrite(path, both, imagej=flavour == "imagej", **options)
    os.truncate(path, path.stat().st_size // 2)
    film, frames = read(path, "C=1")
    assert_array_equal(frames, FRAMES[: max(len(frames), 10)])
    assert [note.code for note in film.notes] == ["truncated"]


def test_the_axes_of_a_tiff_are_obeyed(tmp_path):
    path, both = tmp_path / "a.tif", np.stack([OTHER, FRAMES])
    tifffile.imwrite(path, both, metadata={"axes": "CTYX"})
    assert_array_equal(read(path, "C=1")[1], FRAMES)
    text = f"ImageJ=1.54f\nimages={2 * N}\nchannels=2\nframes={N}\norder=tcz\nfinterval=4\ntunit=\\u00B5s\n"
    tifffile.imwrite(path, both, description=text, metadata=None)
    film, frames = read(path, "C=1")
    assert_array_equal(frames, FRAMES)
    assert film.times[1] == pytest.approx(4e-6)
    for axes, options in (("YXT", {}), ("YTX", {}), ("YXT", {"planarconfig": "contig"})):
        stored = FRAMES.transpose(["TYX".index(axis) for axis in axes])
        tifffile.imwrite(path, stored, metadata={"axes": axes}, photometric="minisblack", **options)
        with pytest.raises(InputError, match="time first"):
            read(path)


def test_a_last_channel_is_opacity_only_if_it_is_declared_or_never_changes(tmp_path):
    mask = np.broadcast_to(255 * (np.arange(48) > 20).astype(np.uint8), FRAMES.shape)
    sources = [np.stack(parts, -1) for parts in ([OTHER, FRAMES], [FRAMES, mask], [OTHER] * 3 + [FRAMES])]
    for kind, parts in (("unspecified", [OTHER, FRAMES]), ("unassalpha", [FRAMES, 255 - FRAMES[::-1]])):
        sources.append(tmp_path / f"{kind}.tif")
        options = {"photometric": "minisblack", "planarconfig": "contig", "extrasamples": [kind]}
        tifffile.imwrite(sources[-1], np.stack(parts, -1), **options)
    for source in sources:
        assert np.corrcoef(read(source)[1].ravel(), FRAMES.ravel())[0, 1] > 0.999


@pytest.mark.parametrize("flag", [2, 5, 6, 7, 8])
@pytest.mark.parametrize("mode", ["P", "LA", "I;16"])
def test_a_picture_is_turned_as_a_viewer_turns_it(tmp_path, mode, flag):
    exif, path = Image.Exif(), tmp_path / "a.png"
    exif[274] = flag
    picture = Image.fromarray(FRAMES[0].astype(np.uint16) if mode == "I;16" else FRAMES[0])
    (picture if mode == "I;16" else picture.convert(mode)).save(path, exif=exif)
    with Image.open(path) as image:
        assert_allclose(read(path)[1][0], np.asarray(ImageOps.exif_transpose(image).convert("L")), atol=1e-3)


def clock(start, step, form):
    first = datetime.datetime.fromisoformat(start)
    return [(first + datetime.timedelta(seconds=step * n)).strftime(form).format(n) for n in range(N)]


def pictures(folder, names, kept=range(N)):
    for n in kept:
        Image.fromarray(FRAMES[n]).save(folder / f"{names[n]}.bmp")
    return folder


NAMES = {
    "falling field first": [f"H{90 - 3 * n}Oe_{n}" for n in range(N)],
    "falling field last": [f"{n / 4}s_{9 - n / 8}V" for n in range(N)],
    "field in a loop": [f"B{abs(n - 9.3):.1f}mT_{n:03d}" for n in range(N)],
    "dotted": [f"a2.{n + 990}" for n in range(N)],
    "decimal": [f"t{(n + 11) / 100}" for n in range(N)],
    "packed indices": [f"img_t{n:03d}c1z1" for n in range(N)],
    "six digits": [f"a{50 * n:06d}" for n in range(N)],
    "midnight": clock("2024-03-04 23:58", 10, "%H-%M-%S"),
    "noon": clock("2024-03-04 12:58", 10, "%I.%M.%S"),
    "bare clock": clock("2024-03-04 09:58", 10, "a%H%M%S"),
    "new year": clock("2023-12-31 20:00", 1800, "%m-%d-%Y %Hh%Mm%Ss"),
    "days, day first": clock("2024-01-29 20:00", 14400, "%d.%m.%Y_%H.%M.%S"),
    "milliseconds": [name[:-3] for name in clock("2024-03-04 09:59:30", 2, "%Y%m%d%H%M%S%f")],
    "clock, then counter": clock("2024-03-04 23:59:50", 0.7, "%H-%M-%S_{:06d}"),
}


@pytest.mark.parametrize("kind", NAMES)
def test_pictures_are_in_order_and_lost_ones_leave_a_hole(tmp_path, kind):
    kept = np.delete(np.arange(N), [15, 16])
    film, frames = read(pictures(tmp_path, NAMES[kind], kept))
    assert_array_equal(frames, FRAMES[kept])
    assert_allclose((film.numbers - film.numbers[0]) / np.diff(film.numbers)[0], kept, atol=1e-6)
    assert not film.notes


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([f"a{n}_b{50 - n}" for n in range(N)], "two orders"),
        ([f"{n}V_{50 - n}mT" for n in range(N)], "two orders"),
        ([f"a{(n + 90) % 100:02d}" for n in range(N)], "number them anew"),
    ],
)
def test_names_that_give_no_one_order_are_refused(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        read(pictures(tmp_path, names))


def test_an_order_by_a_field_alone_is_called_a_guess(tmp_path):
    film, _ = read(pictures(tmp_path, [f"{50 - n}mT" for n in range(N)]))
    assert [note.code for note in film.notes] == ["assumed_direction"]


def test_frames_that_would_pass_for_something_else_are_refused(tmp_path):
    first, *rest = map(Image.fromarray, FRAMES[:3])
    first.save(tmp_path / "a.webp", save_all=True, append_images=rest)
    cells = np.empty(N, object)
    cells[:] = list(FRAMES)
    scipy.io.savemat(tmp_path / "a.mat", {"frames": cells})
    scipy.io.savemat(tmp_path / "b.mat", {"frames": cells, "background": OTHER[0]})
    for name, advice in (("a.webp", "numbered PNGs"), ("a.mat", r"cat\(3"), ("b.mat", r"cat\(3")):
        with pytest.raises(InputError, match=advice):
            read(tmp_path / name)


@pytest.mark.parametrize("scale", ["4 px/um", "4 pixels per um", "4 /um", "0.25 um/pixel", "101600 dpi"])
def test_a_scale_may_be_pixels_per_length(scale):
    fronts = dpf.load_fronts(HEIGHTS, pixel=scale)
    assert_allclose(fronts.u, HEIGHTS * (0.25 / 25400 if "dpi" in scale else 0.25))


@pytest.mark.parametrize("scale", ["4 px um^-1", "400 px/100um", "4 px/s", "4 px/um/um"])
def test_a_scale_that_is_neither_is_refused(scale):
    with pytest.raises(InputError, match="pixel"):
        dpf.load_fronts(HEIGHTS, pixel=scale)


def test_a_stored_scale_may_be_pixels_per_length(tmp_path):
    np.savez(tmp_path / "a.npz", frames=FRAMES, pixel_size="8 px/mm")
    film, _ = read(tmp_path / "a.npz")
    assert (film.pixel, film.pixel_unit) == ((0.125, 0.125), "mm")


@pytest.mark.parametrize(
    ("rate", "given", "lost"),
    [(750, {"rate": 750}, []), (600, {"dt": "1.6667 ms"}, [40]), (420, {}, []), (1000, {"rate": 1000}, [40])],
)
def test_rounded_stamps_invent_no_frames_and_hide_no_loss(tmp_path, rate, given, lost):
    kept = np.delete(np.arange(80), lost)
    np.savez(tmp_path / "a.npz", u=kept[:, None] + HEIGHTS[0], time_ms=np.rint(1000 * kept / rate))
    fronts = dpf.load_fronts(tmp_path / "a.npz", **given)
    assert_allclose(fronts.u, np.arange(80)[:, None] + HEIGHTS[0])
    assert fronts.dt == pytest.approx(1 / rate, rel=1e-3)
    assert [note.code for note in fronts.notes] == ["uneven_sampling"] * len(lost)


def test_the_stated_rate_of_a_video_undoes_its_rounding(tmp_path):
    with av.open(str(path := tmp_path / "a.mkv"), "w") as file:
        stream = file.add_stream("ffv1", rate=800)
        stream.height, stream.width, stream.pix_fmt = 64, 48, "gray"
        for n, frame in enumerate(FRAMES):
            picture = av.VideoFrame.from_ndarray(frame, "gray")
            picture.pts, picture.time_base = n, Fraction(1, 800)
            file.mux(stream.encode(picture))
        file.mux(stream.encode())
    fronts = dpf.load_fronts(path)
    assert (len(fronts.u), fronts.dt, fronts.notes) == (N, pytest.approx(1 / 800), ())


def test_a_rate_that_the_file_does_not_state_is_not_used(tmp_path):
    head = b"LUCAM-RECORDER" + struct.pack("<7i136x", 0, 0, 0, 48, 64, 8, N)
    (tmp_path / "a.ser").write_bytes(head + FRAMES.tobytes())
    first, *rest = map(Image.fromarray, FRAMES)
    for suffix in ("gif", "png"):
        for duration in (0, 100):
            path = tmp_path / f"{duration}.{suffix}"
            first.save(path, save_all=True, append_images=rest, duration=duration)
            times = read(path)[0].times
            assert times[1] == pytest.approx(0.1) if duration else times is None
    assert read(tmp_path / "a.ser")[0].times is None


@pytest.mark.parametrize("sideways", [False, True])
def test_bands_of_light_do_not_move_the_front(sideways):
    rows = np.arange(48) if sideways else np.arange(64)[:, None]
    phases = np.random.default_rng(2).uniform(0, 2 * np.pi, (N, 1, 1))
    frames = rendered(light=1 + 0.06 * np.sin(rows / 6 + phases))
    error = dpf.load_fronts(frames.transpose(0, 2, 1) if sideways else frames).u.values - HEIGHTS
    assert error.std() < 0.1  # Uncorrected, the bands give over 0.2.


def test_dust_that_lands_is_named():
    frames = FRAMES.copy()
    frames[6:, 46:56, 10:20] = 60
    clean, dusty = (map(Warn.of, dpf.roughness(dpf.load_fronts(f)).warnings) for f in (FRAMES, frames))
    assert Warn.ISLANDS in {*dusty} - {*clean}


def test_a_trace_that_is_mostly_missing_gives_no_roughness():
    fronts = dpf.load_fronts(np.random.default_rng(0).normal(size=(40, 256)).cumsum(axis=1))
    fronts.sweeps[0].heights[np.arange(256) // 32 % 4 != np.arange(40)[:, None] % 4] = np.nan
    result = dpf.roughness(replace(fronts, overhang_share=0.0))
    assert (result.zeta, result.width) == (None, None)
    assert "crop" in result.warnings[0].message
