"""The settings of the documentation site."""

from sphinx.application import Sphinx

import spagen_df

project, release = "spagen-df", spagen_df.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_click",
]
smartquotes = False  # which would turn the -- of an option into a dash
default_role = "literal"  # docstrings put names between single backticks
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
templates_path = ["_templates"]
html_theme = "furo"
html_title = project
html_show_copyright = False


def _is_not_ours(app: Sphinx, what: str, name: str, member: object, *_: object) -> bool | None:
    """scikit-learn describes its own methods, and a class's docstring its results."""
    is_inherited = str(getattr(member, "__module__", "")).startswith("sklearn")
    return True if is_inherited or name.endswith("_") else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _is_not_ours)
