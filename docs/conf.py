"""Sphinx's settings. `./dev docs` builds the manual."""

import openmm_galaforces

project = "openmm_galaforces"
release = openmm_galaforces.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"  # so that backticks mean in a docstring what they mean in Markdown
smartquotes = False  # which would turn the minus signs of flags into dashes

add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_param = False  # which would repeat the one description of "nx, ny, nz" three times
# What these bases offer is described once, and not again under each of their subclasses.
_BASES = "Builder, Hints, NonbondedBuilder, Pair, WallPotential, Force"
_BASES += ", BaseException, float, int, str, tuple, Enum"
autodoc_default_options = {"members": True, "inherited-members": _BASES}

html_theme = "furo"
html_title = project
html_show_copyright = False
html_show_sourcelink = False
html_copy_source = False
