"""Bring the notebooks and the changelog into the site, and keep links that leave docs/ working.

Pages link as they must in a clone. Sphinx reads only docs/, so it gets copies there, which git ignores.
"""

import os
import re
import shutil
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
COPIES = DOCS / "repository"
_LINK = re.compile(r"\[([^\[\]]*)\]\((?!\w+:)([^)#\s]+)(#[^)\s]*)?\)")
_STAND_INS = {ROOT / "README.md": DOCS / "index.md", ROOT / "notebooks": DOCS / "notebooks.md"}


def _copies():
    originals = [*ROOT.glob("CHANGELOG.md"), *ROOT.glob("notebooks/*.ipynb")]
    return {path: COPIES / path.relative_to(ROOT) for path in originals}


def _copy(app, config):
    shutil.rmtree(COPIES, ignore_errors=True)
    for original, copy in _copies().items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(original, copy)


def _relink(app, docname, source):
    page, copies = DOCS / docname, _copies()
    home = (ROOT / page.relative_to(COPIES) if page.is_relative_to(COPIES) else page).parent

    def moved(link):
        text, target, anchor = link[1], (home / link[2]).resolve(), link[3] or ""
        if not target.exists():
            return link[0]  # Sphinx reports it.
        if target in _STAND_INS:
            target, anchor = _STAND_INS[target], ""
        target = copies.get(target, target)
        if target.is_dir():
            return text
        path = Path(os.path.relpath(target, page.parent)).as_posix()
        return f"[{text}]({path}{anchor})" if target.is_relative_to(DOCS) else f"[{text}](path:{path})"

    source[0] = _LINK.sub(moved, source[0])


def setup(app):
    app.connect("config-inited", _copy)
    app.connect("source-read", _relink)
    return {"parallel_read_safe": True}
