"""A Sphinx extension that runs a page's Python blocks, and shows each one's output below it."""

from __future__ import annotations

import re

import yaml
from nbformat import NotebookNode, v4
from sphinx.application import Sphinx

# A caution is shown without the kernel's file and line, and a figure without its Axes' repr.
_SET_UP = """
%matplotlib inline
%config InlineBackend.print_figure_kwargs = {"bbox_inches": None, "dpi": 110}
import warnings
from matplotlib.axes import Axes
warnings.formatwarning = lambda message, kind, *_: f"{kind.__name__}: {message}\\n"
get_ipython().display_formatter.ipython_display_formatter.for_type(Axes, lambda _: None);
"""
_KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}


def as_notebook(page: str) -> NotebookNode:
    """Return a Markdown page as a notebook, with a cell of code for each Python block."""
    front = re.match(r"(?s)---\n(.*?)\n---\n", page)
    metadata = _KERNEL | (yaml.safe_load(front[1]) if front else {})
    parts = re.split(r"(?ms)^```python\n(.*?)\n```$", page[front.end() if front else 0 :])
    kinds = v4.new_markdown_cell, v4.new_code_cell
    cells = [kinds[place % 2](part) for place, part in enumerate(parts) if part.strip()]
    if len(parts) > 1:
        cells.insert(1, v4.new_code_cell(_SET_UP, metadata={"tags": ["remove-cell"]}))
    return v4.new_notebook(cells=cells, metadata=metadata)


def _signature(app: Sphinx, what: str, name: str, value: object, *_: object) -> tuple | None:
    """Show no arguments for a result class, which a function makes."""
    return ("", None) if what == "class" and "Parameters\n" not in (value.__doc__ or "") else None


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the extension."""
    app.connect("autodoc-process-signature", _signature, priority=400)
    return {"parallel_read_safe": True}
