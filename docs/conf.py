"""Sphinx settings. Build the manual with ``sphinx-build -W docs docs/_build``."""

import elreg

project = "elreg"
author = copyright = "The elreg developers"
release = elreg.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "literal"
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"elreg {release}"
