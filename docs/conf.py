"""The manual as a site: `sphinx-build -W docs build/site`. Neither building nor reading needs a network."""

import sys
from pathlib import Path

from depinfit import __version__

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "depinfit"
author = "The depinfit developers"
release = __version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "mathml",
    "public_names",
    "repository",
]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# CI runs the notebooks by itself; the site shows their stored outputs.
nb_execution_mode = "off"

default_role = "py:obj"
autodoc_member_order = "bysource"
# The docstrings give types in words, with their units.
autodoc_typehints = "none"
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

# Indented blocks hold equations and sample files, which are no code.
highlight_language = "none"
html_theme = "furo"
html_title = f"depinfit {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
