"""The settings for ``sphinx-build -c docs . build/manual``, run from the top of the repository.

The sources start there, so that a link works both in the site and in a repository browser.
"""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from pandas import DataFrame

from lifefit import __version__

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS))
os.environ["TQDM_DISABLE"] = "1"

project, release, root_doc = "lifefit", __version__, "docs/index"
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "pages"]
include_patterns = ["*.md", "docs/**.md", "docs/**.rst", "notebooks/*", "datasets/README.md"]
exclude_patterns = [".*", "**/.*", "build", "docs/_templates"]
templates_path = [str(DOCS / "_templates")]

myst_heading_anchors = 4
nb_custom_formats = {".md": "pages.as_notebook"}
nb_execution_excludepatterns = ["*.ipynb"]  # They keep their outputs, and are tested elsewhere.
nb_execution_in_temp = nb_execution_raise_on_error = nb_execution_show_tb = True
nb_execution_timeout = 300
nb_merge_streams = True

# Two classes may differ from a function only in case, which some file systems cannot tell.
autosummary_filename_map = {
    f"lifefit.{name}": f"lifefit.{name}-class"
    for name in ("Fit", "Forecast", "planning.Anova", "planning.Precision", "planning.Spares")
}
# A class's page shows the members that it inherits, but not those of these bases.
_foreign = (*DataFrame.__mro__, Mapping, BaseException, tuple)
autosummary_context = {"foreign": ", ".join(base.__name__ for base in _foreign)}
autodoc_typehints = "none"
numpydoc_show_class_members = numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"lifefit {release}"
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_additional_pages = {"index": "redirect.html"}
html_copy_source = html_show_copyright = False
