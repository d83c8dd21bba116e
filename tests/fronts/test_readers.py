"""Each format gives back the frames that were written, from any start, with the scales that it states."""

import pickle
import struct
from fractions import Fraction

import av
import h5py
import imagecodecs
import imageio.v3 as iio
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from depinfit import InputError
from depinfit.fronts.readers.sources import read_sweeps

FRAMES = np.random.default_rng(0).integers(0, 4096, (12, 20, 30)).astype(np.uint16)
BYTES = (FRAMES >> 4).astype(np.uint8)


def film_of(*items, dataset=None):
    (film,) = read_sweeps(list(items), dataset)
    return pickle.loads(pickle.dumps(film))


def frames_of(film):
    frames = np.array(list(film.frames(0, film.n_frames)))
    assert frames.shape == (film.n_frames, *film.shape)
    for part in (slice(film.n_frames // 2, film.n_frames, 1), slice(1, film.n_frames, 5)):
        assert_array_equal(
            np.array(list(film.frames(part.start, part.stop, part.step))).ravel(), frames[part].ravel()
        )
    return frames


def codes(film):
    return [note.code for note in film.notes]


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])


def page_by_page(path, frames=FRAMES, **options):
    with tifffile.TiffWriter(path) as writer:
        for frame in frames:
            writer.write(frame, metadata=None, **options)


TIFFS = {
    "shaped": lambda path: tifffile.imwrite(path, FRAMES),
    "one header": lambda path: tifffile.imwrite(path, FRAMES, truncate=True),
    "big": lambda path: tifffile.imwrite(path, FRAMES, bigtiff=True, byteorder=">"),
    "imagej": lambda path: tifffile.imwrite(path, FRAMES, imagej=True),
    "imagej, one header": lambda path: tifffile.imwrite(
        path, FRAMES, imagej=True, truncate=True, byteorder=">"
    ),
    "ome": lambda path: tifffile.imwrite(path, FRAMES, ome=True, metadata={"axes": "TYX"}),
    "pages": page_by_page,
    "lzw": lambda path: page_by_page(path, compression="lzw", predictor=True),
    "tiles": lambda path: page_by_page(path, tile=(16, 16)),
    "libtiff": lambda path: Image.fromarray(FRAMES[0]).save(
        path,
        save_all=True,
        append_images=list(map(Image.fromarray, FRAMES[1:])),
        compression="tiff_adobe_deflate",
    ),
}


@pytest.mark.parametrize("kind", TIFFS)
def test_a_tiff_whole_and_cut_short(tmp_path, kind, caplog):
    TIFFS[kind](path := tmp_path / "a.tif")
    film = film_of(path)
    assert_array_equal(frames_of(film), FRAMES)
    assert (film.pixel, film.times, film.notes) == (None, None, ())
    cut(path, 0.55)
    film = film_of(path)
    assert 6 <= film.n_frames <= 7
    assert_array_equal(frames_of(film), FRAMES[: film.n_frames])
    assert codes(film) == ["truncated"]
    assert not caplog.records


def test_no_cut_of_a_tiff_gives_a_wrong_frame(tmp_path):
    for kind in ("ome", "pages", "lzw"):
        TIFFS[kind](path := tmp_path / "a.tif")
        whole = path.read_bytes()
        for length in np.random.default_rng(1).integers(2000, len(whole), 8):
            path.write_bytes(whole[:length])
            film = film_of(path)
            assert_array_equal(list(film.frames(0, film.n_frames)), FRAMES[: film.n_frames])
            assert film.n_frames == 12 or codes(film) == ["truncated"]


def test_imagej_and_ome_state_their_scales(tmp_path):
    metadata = {"axes": "TYX", "unit": "\\u00B5m", "finterval": 20, "tunit": "ms", "fps": 7}
    tifffile.imwrite(path := tmp_path / "a.tif", FRAMES, imagej=True, resolution=(4, 2), metadata=metadata)
    film = film_of(path)
    assert (film.pixel, film.pixel_unit) == ((0.25, 0.5), "µm")
    assert_allclose(film.times, 0.02 * np.arange(12))
    stamps = np.arange(12.0) ** 1.1
    metadata = {"axes": "TYX", "PhysicalSizeX": 300, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.6}
    metadata["Plane"] = {"DeltaT": stamps.tolist(), "DeltaTUnit": ["ms"] * 12}
    tifffile.imwrite(path, FRAMES, ome=True, metadata=metadata)
    film = film_of(path)
    assert (film.pixel, film.pixel_unit) == ((300, 600), "nm")
    assert_allclose(film.times, stamps / 1000)


@pytest.mark.parametrize(
    ("resolution", "unit", "size"),
    [(72, "inch", None), (300, "inch", None), (28.35, "centimeter", None), (4e4, "centimeter", 2.5e-5)],
)
def test_a_printers_resolution_is_no_pixel_size(tmp_path, resolution, unit, size):
    tifffile.imwrite(path := tmp_path / "a.tif", FRAMES, resolution=(resolution,) * 2, resolutionunit=unit)
    assert film_of(path).pixel == (size and (size, size))


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_hyperstack_needs_a_choice_of_plane(tmp_path, flavour):
    stack = FRAMES.reshape(3, 2, 2, 20, 30)
    tifffile.imwrite(path := tmp_path / "a.tif", stack, metadata={"axes": "TZCYX"}, **{flavour: True})
    with pytest.raises(InputError, match="Z=0"):
        film_of(path)
    assert_array_equal(frames_of(film_of(path, dataset="Z=1,C=0")), stack[:, 1, 0])
    assert frames_of(film_of(path, dataset="Z=1")).shape == (3, 20, 30)


def test_stored_numbers_become_brightness(tmp_path):
    path, order = tmp_path / "a.tif", np.random.default_rng(2).permutation(256)
    colour = np.stack([BYTES] * 3 + [BYTES[::-1]], axis=-1)
    cases = [
        (255 - BYTES, {"photometric": "miniswhite"}),
        (np.argsort(order).astype(np.uint8)[BYTES], {"colormap": np.array([order * 257] * 3, np.uint16)}),
        (colour, {"photometric": "rgb"}),
        (np.moveaxis(colour[..., :3], -1, 1), {"photometric": "rgb", "planarconfig": "separate"}),
        (BYTES.astype(np.float32), {}),
        (np.rot90(BYTES, axes=(1, 2)), {"extratags": [(274, "H", 1, 6, False)]}),
    ]
    for stored, options in cases:
        tifffile.imwrite(path, stored, **options)
        frames = frames_of(film_of(path))
        assert_allclose(frames / frames.max(), BYTES / 255, atol=1e-5)
    tifffile.imwrite(path, BYTES > 99, photometric="minisblack")
    assert_array_equal(frames_of(film_of(path)), BYTES > 99)


def test_a_contrast_of_hue_alone_is_kept():
    colours = np.where((BYTES > 127)[..., None], [200, 50, 90], [50, 200, 90]).astype(np.uint8)
    frames = frames_of(film_of(colours))
    assert np.ptp(frames) == pytest.approx(150)
    assert frames.min() > 0


NAMES = {
    "unpadded": [f"f{n}.png" for n in range(1, 13)],
    "decimals": [f"t_{n / 4}s.tif" for n in range(12)],
    "negative": [f"H={n - 5}.png" for n in range(12)],
    "two numbers": [f"cam2_{n}_of12.png" for n in range(12)],
    "dotted": [f"run1.{n}.png" for n in range(1, 13)],
    "clock": [f"img 12-{30 + n // 6}-{n % 6}0.png" for n in range(12)],
}


@pytest.mark.parametrize("kind", NAMES)
def test_pictures_are_read_in_the_order_of_their_numbers(tmp_path, kind):
    for name, frame in zip(NAMES[kind], FRAMES, strict=True):
        iio.imwrite(tmp_path / name, frame)
    as_a_shell_lists = sorted(map(str, tmp_path.iterdir()))
    (tmp_path / "notes.txt").write_text("a wall")
    for items in ([tmp_path], as_a_shell_lists):
        film = film_of(*items)
        assert_array_equal(frames_of(film), FRAMES)
        assert not film.notes
        assert film.numbers is None if kind == "clock" else np.ptp(np.diff(film.numbers)) == 0


def test_what_else_a_folder_may_hold(tmp_path):
    for number, frame in enumerate(FRAMES):
        (tmp_path / f"a{number}_c1.png").write_bytes(imagecodecs.png_encode(np.dstack([frame] * 3)))
    iio.imwrite(tmp_path / "background.png", BYTES[0])
    cut(tmp_path / "a11_c1.png", 0.5)
    film = film_of(tmp_path)
    assert_allclose(frames_of(film), FRAMES[:11], rtol=1e-5)
    assert codes(film) == ["truncated", "gaps"]
    iio.imwrite(tmp_path / "a3_c1.png", BYTES[0, :9])
    with pytest.raises(InputError, match=r"a3_c1\.png has"):
        frames_of(film_of(tmp_path))
    iio.imwrite(tmp_path / "a3_c2.png", BYTES[0])
    with pytest.raises(InputError, match="several films or channels"):
        film_of(tmp_path)


def test_stacks_in_a_folder_are_sweeps(tmp_path):
    for number in (2, 10):
        tifffile.imwrite(tmp_path / f"run{number}.tif", FRAMES[:number], photometric="minisblack")
    assert [film.n_frames for film in read_sweeps([tmp_path], None)] == [2, 10]


def hdf5(path, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/frames", data=FRAMES, **options).attrs["pixel_size_um"] = 0.5
        file["run/time_ms"], file["dark"] = 10.0 * np.arange(12), FRAMES[0]


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["film"], file["t"] = FRAMES.transpose(0, 2, 1), 0.01 * np.arange(12.0)[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def labelled():
    coordinates = {"time": ("time", 10.0 * np.arange(12), {"units": "ms"})}
    coordinates |= {name: (name, 0.5 * np.arange(n), {"units": "um"}) for name, n in (("y", 20), ("x", 30))}
    return xr.DataArray(FRAMES.astype(np.int16), coordinates, ("time", "y", "x"), "film").transpose(
        "x", "y", "time"
    )


ARRAYS = {
    "a.npy": lambda path: np.save(path, FRAMES),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(FRAMES).astype(">u2")),
    "timed.npz": lambda path: np.savez_compressed(path, film=FRAMES, fps=100),
    "timed, sized.h5": hdf5,
    "timed, sized, packed.h5": lambda path: hdf5(path, compression="gzip"),
    "timed, sized.nc": lambda path: labelled().to_netcdf(path, engine="h5netcdf"),
    "timed, sized, classic.nc": lambda path: labelled().to_netcdf(path, engine="scipy"),
    "timed.mat": lambda path: scipy.io.savemat(
        path, {"a": {"film": FRAMES.transpose(1, 2, 0), "t": np.arange(12) / 100}}
    ),
    "timed, 7.3.mat": matlab_73,
}


@pytest.mark.parametrize("name", ARRAYS)
def test_frames_in_a_file_of_arrays(tmp_path, name):
    ARRAYS[name](tmp_path / name)
    film = film_of(tmp_path / name)
    assert_array_equal(frames_of(film), FRAMES)
    assert film.pixel == ((0.5, 0.5) if "sized" in name else None)
    if "timed" in name:
        assert_allclose(film.times, np.arange(12) / 100)


def test_arrays_that_are_cut_short_or_ambiguous(tmp_path):
    np.save(path := tmp_path / "a.npy", FRAMES)
    cut(path, 0.55)
    assert_array_equal(frames_of(film_of(path)), FRAMES[:6])
    with h5py.File(other := tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (50, 20, 30), np.uint16, chunks=(1, 20, 30))[:12] = FRAMES
        file["b"] = BYTES
    with pytest.raises(InputError, match=r"dataset.*'a'.*'b'"):
        film_of(other)
    assert_array_equal(frames_of(film_of(other, dataset="a")), FRAMES)
    assert codes(film_of(path)) == codes(film_of(other, dataset="a")) == ["truncated"]
    scipy.io.savemat(path := tmp_path / "a.mat", {"film": FRAMES})
    assert (film_of(path).n_frames, codes(film_of(path))) == (12, ["assumed_layout"])


def test_each_film_has_the_step_of_its_group(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for group, step in (("slow", 0.5), ("fast", 0.01)):
            file[f"{group}/frames"], file[f"{group}/dt"] = FRAMES, step
    assert [film_of(path, dataset=f"{group}/frames").times[1] for group in ("slow", "fast")] == [0.5, 0.01]


def test_a_fill_value_is_a_gap_among_heights_and_a_pixel_in_a_frame(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("frames", data=BYTES, fillvalue=255)
        file.create_dataset("u", (13, 30), "f8", fillvalue=-9999)[:12] = FRAMES[:, 0]
    assert BYTES.max() == 255
    assert_array_equal(frames_of(film_of(path)), BYTES)
    assert_array_equal(film_of(path, dataset="u").values, [*FRAMES[:, 0], np.full(30, np.nan)])


def test_a_last_picture_is_left_out_only_if_it_is_damaged(tmp_path):
    for number, frame in enumerate(FRAMES):
        tifffile.imwrite(last := tmp_path / f"a{number}.tif", frame)
    cut(last, 0.5)
    film = film_of(tmp_path)
    assert (film.n_frames, codes(film)) == (11, ["truncated"])
    tifffile.imwrite(last, FRAMES)
    with pytest.raises(InputError, match="stack among single pictures"):
        film_of(tmp_path)


def counting(n=60):
    """Each frame shows its number as a grey level, and a mark in its top left corner."""
    frames = np.empty((n, 32, 48), np.uint8)
    frames[:] = 4 * np.arange(n)[:, None, None]
    frames[:, :8, :8] = 255
    return frames


def write_video(path, frames, codec="libx264", stamps=None, pixels="yuv420p", **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(
            codec,
            rate=25,
            options={"g": "20", "bf": "2", "qmax": "4"} if codec in ("libx264", "mpeg4") else {},
        )
        stream.height, stream.width, stream.pix_fmt = *frames.shape[1:], pixels
        for index, frame in enumerate(frames):
            picture = av.VideoFrame.from_ndarray(frame, "gray16le" if frame.itemsize > 1 else "gray")
            picture.pts, picture.time_base = int(index if stamps is None else stamps[index]), Fraction(1, 25)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def played(path):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format="gray") for frame in container.decode(video=0)])


@pytest.mark.parametrize(
    ("name", "codec", "pixels"),
    [
        ("a:b.mp4", "libx264", "yuv420p"),
        ("a.mkv", "libx264", "yuv420p"),
        ("a.ts", "libx264", "yuv420p"),
        ("a.avi", "mpeg4", "yuv420p"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.avi", "rawvideo", "gray"),
    ],
)
def test_a_video_whole_and_cut_short(tmp_path, name, codec, pixels):
    path = write_video(tmp_path / name, counting(), codec, pixels=pixels, movflags="faststart")
    film, whole = film_of(path), played(path)
    assert_array_equal(frames_of(film), whole)
    assert_allclose(film.times, np.arange(60) / 25)
    assert not film.notes
    cut(path, 0.83)
    film = film_of(path)
    assert 10 < film.n_frames < 60
    assert_array_equal(frames_of(film), whole[: film.n_frames])
    assert codes(film) == ["truncated"] or name == "a.ts"  # which states no length


def test_a_video_keeps_its_stamps_and_its_bits(tmp_path):
    stamps = np.delete(np.arange(15), [3, 7, 8])
    film = film_of(write_video(tmp_path / "a.mkv", FRAMES, "ffv1", stamps, "gray16le"))
    assert_array_equal(frames_of(film), FRAMES)
    assert_allclose(film.times, stamps / 25)
    assert film_of(write_video(tmp_path / "a.h264", counting(9))).times is None


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((0, 1, -1, 0), lambda frame: np.rot90(frame, -1)),  # A phone held upright.
        ((-1, 0, 0, -1), lambda frame: np.rot90(frame, 2)),
        ((0, -1, 1, 0), np.rot90),
        ((-1, 0, 0, 1), np.fliplr),
    ],
)
def test_a_video_is_turned_as_a_player_turns_it(tmp_path, matrix, shown):
    path = write_video(tmp_path / "a.mp4", counting(3))
    stored, content = frames_of(film_of(path)), bytearray(path.read_bytes())
    a, b, c, d = (entry << 16 for entry in matrix)
    struct.pack_into(">5i", content, content.index(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(content)
    assert_array_equal(frames_of(film_of(path))[1], shown(stored[1]))


def test_what_is_no_film_is_refused(tmp_path):
    cut(write_video(tmp_path / "unclosed.mp4", counting(9)), 0.5)
    for name in ("a.tif", "a.png", "a.avi"):
        (tmp_path / name).write_text("no film")
    for name in ("unclosed.mp4", "a.tif", "a.png", "a.avi", "missing.tif"):
        with pytest.raises(InputError, match=name):
            film_of(tmp_path / name)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"bigtiff": True}])
def test_an_odd_page_among_like_ones_is_seen(tmp_path, options):
    def written(odd, **own):
        with tifffile.TiffWriter(tmp_path / "film.tif", **options) as file:
            for number, frame in enumerate(FRAMES):
                if number == 7:
                    file.write(odd, metadata=None, **own)
                file.write(frame, metadata=None, compression="zlib" if number == 9 else None)
        return tmp_path / "film.tif"

    assert_array_equal(frames_of(film_of(written(FRAMES[0, ::2, ::2], subfiletype=1))), FRAMES)
    with pytest.raises(InputError, match=r"Page 8 has .* of int16"):
        film_of(written(FRAMES[0].astype(np.int16)))
