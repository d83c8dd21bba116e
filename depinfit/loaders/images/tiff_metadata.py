"""What ImageJ, OME and plain tags say about the planes of a TIFF, its pixel and its times."""

from __future__ import annotations

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.conversion import factor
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


def stated_in(page: Any) -> Stated:
    """From the first page, since the others may be missing."""
    text = page.description
    with suppress(ElementTree.ParseError):
        if text.rstrip().endswith("OME>"):
            return _ome(ElementTree.fromstring(text), page)
    if text.startswith(("ImageJ=", "SCIFIO=")):
        return _imagej(dict(re.findall(r"(?m)^(\w+)=(.*?)\s*$", text)), page)
    stated = Stated(sizes=_shaped(page))
    _add_resolution(stated, page, _TAG_UNITS.get(int(page.tags.valueof(296, 2)), ""))
    return stated


def _positive(text: Any) -> float | None:
    with suppress(TypeError, ValueError):
        return float(text) if 0 < float(text) < math.inf else None
    return None


def _length_unit(text: str) -> str:
    """Empty for "pixel" and whatever else is no length."""
    text = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), text).strip()
    text = "µm" if re.fullmatch(r"(?i)microns?|micromet(er|re)s?", text) else text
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


def _imagej(entries: dict[str, str], page: Any) -> Stated:
    names = {"T": "frames", "Z": "slices", "C": "channels"}
    sizes = {axis: int(entries.get(name, 1)) for axis, name in names.items()}
    if (n_images := int(entries.get("images", 1))) != math.prod(sizes.values()):
        sizes = {"T": n_images}
    stated = Stated("ImageJ's calibration", sizes)
    _add_resolution(stated, page, *(_length_unit(entries.get(name, "")) for name in ("unit", "yunit")))
    interval, seconds = _positive(entries.get("finterval")), seconds_in(entries.get("tunit", "s"))
    stated.interval = interval * seconds if interval and seconds else None  # "fps" is that of playback.
    return stated


def _ome(root: ElementTree.Element, page: Any) -> Stated:
    stated = Stated("the OME metadata")
    images = root.findall(".//{*}Pixels")
    if not images:
        return stated
    pixels = images[0]
    order = pixels.get("DimensionOrder", "XYCZT")[:1:-1]
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in order}
    sizes["C"] = max(sizes["C"] // page.samplesperpixel, 1)
    stated.sizes = {"S": len(images), **sizes}
    width, height = (_positive(pixels.get(f"PhysicalSize{axis}")) for axis in "XY")
    unit, y_unit = (_length_unit(pixels.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XY")
    if width and unit:
        stated.pixel, stated.unit = (width, height * (factor(y_unit, unit) or 1) if height else width), unit
    interval, seconds = (
        _positive(pixels.get("TimeIncrement")),
        seconds_in(pixels.get("TimeIncrementUnit", "s")),
    )
    stated.interval = interval * seconds if interval and seconds else None
    if pixels.findall("{*}Plane[@DeltaT]"):
        stamps = np.full((len(images), *sizes.values()), np.nan)
        for number, image in enumerate(images):
            for plane in image.findall("{*}Plane[@DeltaT]"):
                place = tuple(int(plane.get(f"The{axis}", 0)) for axis in order)
                with suppress(IndexError):
                    seconds = seconds_in(plane.get("DeltaTUnit", "s")) or np.nan
                    stamps[number, *place] = float(plane.attrib["DeltaT"]) * seconds
        stated.stamps = stamps.ravel()
    files = {each.get("FileName") for each in pixels.findall("{*}TiffData/{*}UUID")}
    if len(files) > 1:  # The sizes are those of all the files together.
        stated.stamps = None
        stated.sizes = {axis: 0 if axis == "T" else size for axis, size in sizes.items()}
    return stated


def _shaped(page: Any) -> dict[str, int]:
    """The shape that tifffile notes, less that of a page."""
    with suppress(ValueError, KeyError, TypeError):
        noted = json.loads(page.description)
        shape = [int(side) for side in noted["shape"]]
        axes = noted.get("axes") or "TCQRS"
        n_planes = math.prod(shape) // page.size
        for count in range(len(shape)):
            if math.prod(shape[:count]) == n_planes:
                sizes = dict(zip(axes, shape[:count], strict=False))
                return sizes if math.prod(sizes.values()) == n_planes else {"T": n_planes}
    return {}
