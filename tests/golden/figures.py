"""What a figure says and shows. Pixels and layout depend on the fonts, and are left out."""

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.patches import Rectangle


def content(ax):
    """Yield the kind and the value of each text, line, set of points, band and bar."""
    yield "title", "".join(ax.get_title(side) for side in ("left", "center", "right"))
    yield "x", [ax.get_xlabel(), ax.get_xscale()]
    yield "y", [ax.get_ylabel(), ax.get_yscale()]
    legend = ax.get_legend()
    for text in [*ax.texts, *(legend.get_texts() if legend else [])]:
        if text.get_text().strip():
            yield "text", text.get_text()
    for key in (artist for artist in ax.artists if artist.get_gid() == "key"):
        yield from (("key", [row.name, *row.cells]) for row in key.rows)
        yield "note", key.note
    for line in ax.lines:
        if line.get_transform() == ax.transData:
            yield "line", _outline(line.get_xydata())
    for collection in ax.collections:
        if isinstance(collection, PathCollection):
            yield "points", _outline(collection.get_offsets())
        elif collection.get_paths():
            yield "area", _outline(np.vstack([path.vertices for path in collection.get_paths()]))
    bars = [p.get_bbox().get_points()[1] for p in ax.patches if isinstance(p, Rectangle)]
    if bars:
        yield "bars", _outline(bars)


def _outline(points):
    """Reduce points to the least, the mean and the greatest of x and of y."""
    points = np.asarray(points, dtype=float).reshape(-1, 2)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) <= 2:
        return points
    return {name: [v.min(), v.mean(), v.max()] for name, v in zip("xy", points.T, strict=True)}
