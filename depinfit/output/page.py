"""An HTML page that needs nothing but itself."""

from __future__ import annotations

import base64
import html
import io
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from depinfit._version import __version__
from depinfit.output.files import staged_file

if TYPE_CHECKING:
    from depinfit.output.drawing import Figure

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,"><title>depinfit report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.5rem; }
table { border-collapse: collapse; }
th, td { padding: .15rem 1.5rem .15rem 0; vertical-align: top; }
th { white-space: nowrap; font-weight: 600; }
img { max-width: 100%; margin-top: 1rem; }
pre { background: #f4f4f4; padding: .8rem; white-space: pre-wrap; }
.warning { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .5rem .8rem; }
</style></head><body>
"""


def tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name}>"


def image(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110)
    encoded = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/png;base64,{encoded}">'


def write_page(sections: Iterable[str], path: str | os.PathLike[str]) -> None:
    """`sections` are HTML, in which all text from the user's files is escaped already."""
    footer = tag("p", f"depinfit {__version__}. Method: C. ter Burg and K. J. Wiese, arXiv:2010.16372.")
    page = "\n".join([_HEAD, tag("h1", "depinfit report"), *sections, "<hr>", footer, "</body></html>"])
    with staged_file(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
