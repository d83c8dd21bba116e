"""An HTML page that needs nothing but itself."""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from depinfit._version import __version__
from depinfit.core.inputs import Input
from depinfit.core.summary import Row
from depinfit.output.files import staged_file
from depinfit.output.panels import Panel

if TYPE_CHECKING:
    from jinja2 import Template
    from markupsafe import Markup


@dataclass(frozen=True)
class Notice:
    code: str
    title: str
    message: str


@dataclass(frozen=True)
class Section:
    """A heading, and under it whichever parts are given, in this order. `listings` are to be copied."""

    anchor: str
    title: str
    text: str = ""
    panels: Sequence[Panel] = ()
    rows: Sequence[Row] = ()
    notices: Sequence[Notice] = ()
    listings: Sequence[str] = ()
    folded: bool = False


# What a user would type, and symbols with a subscript.
_TYPED = re.compile(
    r"""((?<![\w-])--[a-z][\w-]*|\b[a-z_]\w+=(?:'[^']*'|"[^"]*"|\w+(?:\.\d+)?)?|\b[a-z_]+\(\))"""
)
_SUBSCRIPT = re.compile(r"(?<![\w/\\])([ΔSfτ])_(u̇|[vFmcS])(?![\w.]\w|\w)")
_WITH_ERROR = re.compile(r"−?\d[\d.]* ± \d[\d.]*")


def _prose(text: str) -> Markup:
    from markupsafe import Markup, escape

    def subscripted(words: str) -> Markup:
        text = _WITH_ERROR.sub(r'<span class="value">\g<0></span>', str(escape(words)))
        return Markup(_SUBSCRIPT.sub(r"\1<sub>\2</sub>", text))

    pieces = enumerate(_TYPED.split(text))
    return Markup("").join(
        Markup("<code>{}</code>").format(piece) if odd % 2 else subscripted(piece) for odd, piece in pieces
    )


def _as_address(image: bytes) -> str:
    kind = "png" if image.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


@cache
def _template() -> Template:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("depinfit.output", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    return environment.get_template("report.html")


def write_page(
    subject: str,
    verdict: Sequence[str],
    sections: Sequence[Section],
    images: Mapping[str, bytes],
    path: str | os.PathLike[str],
    inputs: Collection[Input] = (),
) -> None:
    """`subject` names the measurement, and `images` has that of each panel. All text is escaped here."""
    pictures = {name: _as_address(image) for name, image in images.items()}
    page = _template().render(
        subject=subject, verdict=verdict, sections=sections, pictures=pictures, version=__version__
    )
    with staged_file(path, inputs) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
