"""The look that all figures share."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import PcolorImage

from .._arrays import Array
from .store import Run

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY = "#8a8a8a"

SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def panels(columns: int, rows: int = 1, height: float = 3.3, **sharing: Any) -> tuple[Figure, Any]:
    """A figure, and its axes as a flat array."""
    size = (min(4.4 * columns + 0.8, 11), height * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing).ravel()


def draw_map(axes: Any, x: Array, y: Array, values: Array, **options: Any) -> Any:
    """Colours each place by the nearest of values[x][y]. As an image, this is drawn many times
    faster than as a mesh."""
    edges = []
    for points in (x, y):
        middles = (points[:-1] + points[1:]) / 2
        if len(middles):
            edges.append(np.r_[2 * points[0] - middles[0], middles, 2 * points[-1] - middles[-1]])
        else:
            edges.append(points[[0, 0]])
    ends = (*edges[0][[0, -1]], *edges[1][[0, -1]])

    # pcolorfast would take nearly even edges for even ones, and so shift the cells.
    image = PcolorImage(axes, edges[0], edges[1], values.T, extent=ends, **options)
    axes.add_image(image)
    image.set_clip_path(axes.patch)
    return image


def describe(run: Run) -> str:
    patches = "1 patch" if run["patches"] == 1 else f"{run['patches']} patches"
    return f"degree {run['degree']}, {patches}, {run['dofs']} DOFs"
