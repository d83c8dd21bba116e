"""Equations as MathML, which browsers draw by themselves. Sphinx's default fetches MathJax from the web."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging


def _braced(latex):
    """Docutils takes the 12 of \\frac12 for one number, and puts the index of \\dot u_i under the letter."""
    latex = re.sub(r"(\\[td]?frac)\s*(\d)\s*(\d)", r"\1{\2}{\3}", latex)
    return re.sub(r"\\(?:d?dot|bar|tilde|hat)(?: \w|\{\w\})(?=[_^])", r"\g<0>{}", latex)


def _converted(translator, node, latex, as_block):
    try:
        # Without a math font, Chromium hides a true accent in its letter, and u̇ reads as u.
        return tex2mathml(_braced(latex), as_block=as_block).replace('accent="true"', 'accent="false"')
    except MathError as error:
        # Docutils knows only part of LaTeX, and the source is still readable.
        logging.getLogger(__name__).info("equation shown as its source: %s", error, location=node)
        return f"<code>{translator.encode(latex)}</code>"


def _inline(translator, node):
    translator.body.append(_converted(translator, node, node.astext(), False))
    raise nodes.SkipNode


def _block(translator, node):
    for latex in filter(str.strip, node.astext().split("\n\n")):
        translator.body.append(f'<div class="equation">{_converted(translator, node, latex, True)}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}
