"""Sphinx settings for the manual."""

from sklsurv_lb import __version__

project = "sklsurv-lb"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 2
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,_MetadataRequester,BaseException,tuple",
}
# These two keep trailing underscores, and several names on one line, as they are written.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
