"""What a TIFF states about its planes, its pixel and its times. tifffile says which plane is which."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.conversion import factor
from depinfit.core.errors import InputError
from depinfit.loaders.labels import seconds_in

# What screens, printers and cameras write without having measured anything.
_DEFAULT_DPI = (1, 2.54, 25.4, 72, 75, 90, 96, 100, 120, 144, 150, 180, 192, 200, 240, 300, 350, 400, 600)
_TAG_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}


@dataclass
class Stated:
    """`sizes` are of the axes along which the planes run, the slowest first. `stamps` are one a plane."""

    origin: str = "the TIFF's resolution tags"
    sizes: dict[str, int] = field(default_factory=dict)
    pixel: tuple[float, float] | None = None
    unit: str = ""
    interval: float | None = None
    stamps: Floats | None = None


def stated_in(tiff: Any, image: ElementTree.Element | None) -> Stated:
    """`image` is that of the OME metadata, as which `tiff` was opened."""
    if image is not None:
        return _ome(image, _sizes(tiff.series[0]))
    if tiff.is_imagej:
        return _imagej(tiff.imagej_metadata, tiff.pages.first)
    stated, page, series = Stated(), tiff.pages.first, []
    if tiff.is_shaped or tiff.is_stk or tiff.is_fluoview or tiff.is_lsm:
        with suppress(ValueError, RuntimeError, IndexError):  # A file that is cut may have no series.
            series = tiff.series
    stated.sizes = _sizes(series[0]) if series else {}
    _add_resolution(stated, page, _TAG_UNITS.get(int(page.tags.valueof(296, 2)), ""))
    return stated


def _sizes(series: Any) -> dict[str, int]:
    # The series of a packed file that is cut has lost the shape that tifffile noted.
    shape = series.parent.shaped_metadata[0]["shape"] if series.kind == "shaped" else series.shape
    axes = series.axes.rjust(len(shape), "Q")[-len(shape) :]
    count = next(n for n in range(len(shape)) if math.prod(shape[n:]) == series.keyframe.size)
    if {*axes[:count]} & {*"XY"} or any(
        n > 1 and a in "TZ" for a, n in zip(axes[count:], shape[count:], strict=True)
    ):
        raise InputError(
            f"The TIFF has the axes {axes}, so its pages are no frames. Save it with time first, as TYX, and "
            "with photometric='minisblack'."
        )
    names = axes if len({*axes[:count]} - {"Q"}) == count else "TCQRS"  # Q is an axis without a name.
    return dict(zip(names, shape[:count], strict=False))


def ome_images(tiff: Any) -> tuple[ElementTree.Element | None, dict[int, ElementTree.Element]]:
    """The OME metadata, and by their numbers the images in this file, less their planes in other files.

    tifffile would open those files, and that for each of a folder of thousands.
    """
    try:
        root = ElementTree.fromstring(tiff.ome_metadata or "")
    except ElementTree.ParseError:
        return None, {}
    images, files = (
        dict(enumerate(root.findall("{*}Image"))),
        {each.text for each in root.findall(".//{*}UUID")},
    )
    for pixels in root.findall("{*}Image/{*}Pixels"):
        for data in pixels.findall("{*}TiffData[{*}UUID]"):
            file = data.findall("{*}UUID")[0]
            if len(files) == 1 or file.text == root.get("UUID") or file.get("FileName") == tiff.filename:
                data.remove(file)
            else:
                data.tag = "Elsewhere"
    own = {number: image for number, image in images.items() if image.find(".//{*}TiffData") is not None}
    for pixels in [] if own or not images else images[0].findall("{*}Pixels"):
        ElementTree.SubElement(pixels, "TiffData")  # All pages, in their order.
        own = {0: images[0]}
    return root, own


def _positive(text: Any) -> float | None:
    with suppress(TypeError, ValueError):
        return float(text) if 0 < float(text) < math.inf else None
    return None


def _unescaped(text: Any) -> str:
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), str(text)).strip()


def _interval(number: Any, unit: Any) -> float | None:
    return (_positive(number) or 0) * (seconds_in(_unescaped(unit)) or 0) or None


def _length_unit(stated: Any) -> str:
    """Empty for "pixel" and whatever else is no length."""
    text = re.sub(r"(?i)^(microns?|micromet(er|re)s?)$", "µm", _unescaped(stated))
    return text if text in ("µm", "um", "nm", "mm") or (text and factor(text, "m")) else ""


def _add_resolution(stated: Stated, page: Any, unit: str, y_unit: str = "") -> None:
    across = page.tags.valueof(282, (0, 0))
    sizes = [pair[0] and pair[1] / pair[0] for pair in (across, page.tags.valueof(283, across))]
    if not (unit and all(sizes)):
        return
    inch = {"in": 1, "inch": 1, "inches": 1, "cm": 2.54}.get(unit)
    is_calibrated = stated.origin != Stated.origin and inch != 1  # ImageJ inherits only inches.
    is_default = inch and any(math.isclose(inch / sizes[0], dpi, rel_tol=2e-3) for dpi in _DEFAULT_DPI)
    if is_calibrated or not is_default:
        stated.pixel, stated.unit = (sizes[0], sizes[1] * (factor(y_unit or unit, unit) or 1)), unit


def _imagej(entries: dict[str, Any], page: Any) -> Stated:
    """tifffile's series would not do, since it gives up the axes of a file that is cut."""
    names, order = {"T": "frames", "Z": "slices", "C": "channels"}, entries.get("order", "").upper()
    sizes = {
        axis: int(entries.get(names[axis], 1)) for axis in (order[::-1] if {*order} == {*names} else names)
    }
    if (n_images := int(entries.get("images", 1))) != math.prod(sizes.values()):
        sizes = {"T": n_images}
    stated = Stated("ImageJ's calibration", sizes)
    _add_resolution(stated, page, *(_length_unit(entries.get(name, "")) for name in ("unit", "yunit")))
    stated.interval = _interval(entries.get("finterval"), entries.get("tunit", "s"))  # "fps" is of playback.
    return stated


def _ome(image: ElementTree.Element, sizes: dict[str, int]) -> Stated:
    stated, pixels = Stated("the OME metadata", sizes), image.findall("{*}Pixels")[0]
    width, height = (_positive(pixels.get(f"PhysicalSize{axis}")) for axis in "XY")
    unit, y_unit = (_length_unit(pixels.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XY")
    if width and unit:
        stated.pixel, stated.unit = (width, height * (factor(y_unit, unit) or 1) if height else width), unit
    stated.interval = _interval(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))
    stamps = np.full(tuple(sizes.values()), np.nan)
    for plane in pixels.findall("{*}Plane[@DeltaT]"):
        with suppress(IndexError):
            seconds = seconds_in(plane.get("DeltaTUnit", "s")) or np.nan
            stamps[*(int(plane.get(f"The{axis}", 0)) for axis in sizes)] = (
                float(plane.attrib["DeltaT"]) * seconds
            )
    stated.stamps = stamps.ravel()
    return stated
