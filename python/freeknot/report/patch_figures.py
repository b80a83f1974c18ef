"""Where the patches of a solution lie: their boxes over it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from .._arrays import Array
from .holes import LAYER, Holes, corners_of
from .solution_figures import PATCH_POINTS, positions
from .spline import Spline
from .style import colour, panels

CAPTIONS = [
    "The solution, and below it the span and the knots of each patch",
    "The box of each patch over the solution, and the knot lines where they crowd most",
    "The box of each patch over the largest size of the solution, seen along each axis",
]
PIXELS = 600  # along an axis of a picture
SHADOW_PIXELS = 300  # in 3D, where each takes a line of points
CLOSE_UP = 5  # its width, in those of a typical patch
MOST_CLOSE_UP_GRIDS = 60  # more knot lines would hide the solution
MOST_CANDIDATES = 200  # for its middle; each is compared with every patch
# A pale map, so that the lines stand out on all of it.
SHADES = {"cmap": "YlGnBu", "origin": "lower", "aspect": "auto", "interpolation": "antialiased"}
OUTLINE = "#D55E00"
KNOT_LINES = "#333333"


def pixel_centres(span: Array, count: int) -> Array:
    centres: Array = span[0] + (span[1] - span[0]) * (np.arange(count) + 0.5) / count
    return centres


def draw_boxes(axes: Any, spans: Array, thickest: float = 1.3) -> None:
    """From spans[patch][2][low, high]. The more there are, the thinner their lines."""
    width = float(np.clip(8 / np.sqrt(max(len(spans), 1)), 0.35, thickest))
    axes.add_collection(
        PolyCollection(corners_of(spans), facecolors="none", edgecolors=OUTLINE, linewidths=width)
    )


def draw_picture(axes: Any, values: Array, box: Array, names: str, **scale: Any) -> Any:
    image = axes.imshow(values.T, extent=tuple(box.ravel()), **SHADES, **scale)
    axes.set(xlim=box[0], ylim=box[1], xlabel=f"${names[0]}$", ylabel=f"${names[1]}$")
    axes.set_box_aspect(1)
    axes.spines[:].set_visible(True)
    return image


def rows_without_overlap(spans: Array) -> list[int]:
    """For each span the lowest row that has room for it, the longest first."""
    rows = np.full(len(spans), -1)
    for index in np.argsort(spans[:, 0] - spans[:, 1], kind="stable"):
        meets = (spans[:, 0] <= spans[index, 1]) & (spans[:, 1] >= spans[index, 0])
        taken = set(rows[meets].tolist())
        rows[index] = next(row for row in range(len(spans)) if row not in taken)
    return [int(row) for row in rows]


def bars(solution: Spline, total: Spline) -> Figure:
    figure, (top, bottom) = panels(1, 2, 2.2, sharex=True, height_ratios=[2, 1])
    figure.set_figwidth(8)
    x = positions(solution, 0)
    top.plot(x, total.on_grid([x]), color=colour(0))
    top.set(ylabel="$u$")

    spans = solution.spans[:, 0]
    rows = rows_without_overlap(spans)
    bottom.hlines(rows, *spans.T, color=OUTLINE, lw=2.5)
    knots = [patch.knots[0] for patch in solution.patches]
    heights = np.repeat(rows, [len(t) for t in knots])
    bottom.plot(np.concatenate(knots), heights, "|", color=KNOT_LINES, markersize=6, mew=0.5)
    bottom.set(xlabel="$x$", xlim=solution.box[0], ylim=(-1, max(rows) + 1), yticks=[])
    return figure


def close_up(solution: Spline) -> Array:
    """A box around the small patch that has most others near it, shaped as the domain is."""
    lengths = np.ptp(solution.box, axis=1)
    smaller = np.argsort(solution.shares, kind="stable")[: (len(solution.patches) + 1) // 2]
    share = min(CLOSE_UP * float(np.sqrt(solution.shares[smaller[-1]])), 0.5)

    centres = solution.spans.mean(axis=2) / lengths
    candidates = centres[smaller[:MOST_CANDIDATES]]
    near = np.abs(candidates[:, None] - centres).max(axis=2) < 0.4 * share
    middle = centres[near[np.argmax(near.sum(axis=1))]].mean(axis=0) * lengths

    width = share * lengths
    low = np.clip(middle - width / 2, solution.box[:, 0], solution.box[:, 1] - width)
    return np.stack([low, low + width], axis=1)


def draw_knot_lines(axes: Any, spline: Spline) -> None:
    lines = []
    for patch in spline.patches:
        x, y = patch.knots
        lines += [[(a, y[0]), (a, y[-1])] for a in x] + [[(x[0], b), (x[-1], b)] for b in y]
    axes.add_collection(LineCollection(lines, colors=KNOT_LINES, linewidths=0.3, alpha=0.7))


def outlines(solution: Spline, total: Spline, holes: Holes) -> Figure:
    figure, (whole, part) = panels(2, height=4.3)
    window = close_up(solution)
    views = [(whole, solution.box), (part, window)]
    grids = [[pixel_centres(span, PIXELS) for span in box] for _, box in views]
    pictures = [holes.blank(total.on_grid(grid), grid) for grid in grids]
    scale = {"vmin": np.nanmin(pictures), "vmax": np.nanmax(pictures)}
    for (axes, box), picture in zip(views, pictures):
        image = draw_picture(axes, picture, box, "xy", **scale)
        holes.draw(axes)
    figure.colorbar(image, ax=part, label="$u$")

    draw_boxes(whole, solution.spans)
    whole.set_title(f"{len(solution.patches):,} patches")
    frame = window[0, [0, 1, 1, 0, 0]], window[1, [0, 0, 1, 1, 0]]
    whole.plot(*frame, "--", color="black", lw=0.9, zorder=LAYER)

    near = solution.within(window)
    if len(near.patches) <= MOST_CLOSE_UP_GRIDS:
        draw_knot_lines(part, near)
    draw_boxes(part, near.spans)
    part.set_title("within the dashed box")
    return figure


def shadow(solution: Spline, total: Spline, holes: Holes, normal: int) -> Array:
    """The largest |u| along an axis, or NaN where there are only holes. Each patch adds points of
    its own, so none is missed."""
    pixels = [pixel_centres(span, SHADOW_PIXELS) for span in solution.box]
    largest = np.full((SHADOW_PIXELS, SHADOW_PIXELS), np.nan)
    for spans in [solution.box, *solution.spans[solution.shares < 1]]:
        windows = [slice(*np.searchsorted(x, span)) for x, span in zip(pixels, spans)]
        axes = [x[window] for x, window in zip(pixels, windows)]
        depths = np.linspace(spans[normal, 0], spans[normal, 1], PATCH_POINTS)
        axes[normal] = holes.beside_planes(depths, normal)
        if all(len(x) for x in axes):
            part = largest[tuple(windows[:normal] + windows[normal + 1 :])]
            sizes = holes.blank(np.abs(total.on_grid(axes)), axes)
            np.fmax(part, np.fmax.reduce(sizes, axis=normal), out=part)
    return largest


def shadows(solution: Spline, total: Spline, holes: Holes) -> Figure:
    figure, row = panels(3, height=3.5)
    normals = (2, 1, 0)
    pictures = [shadow(solution, total, holes, normal) for normal in normals]
    scale = {"vmin": 0, "vmax": np.nanmax(pictures)}
    for axes, normal, picture in zip(row, normals, pictures):
        name = "xyz"[normal]
        box = np.delete(solution.box, normal, axis=0)
        image = draw_picture(axes, picture, box, "xyz".replace(name, ""), **scale)
        draw_boxes(axes, np.delete(solution.spans, normal, axis=1), thickest=1)
        holes.seen_along(normal).draw_frames(axes)
        axes.set_title(f"along ${name}$")
    figure.colorbar(image, ax=row[-1], label="$|u|$")
    return figure


def boxes(solution: Spline, lifting: Spline | None, holes: Holes | None = None) -> Figure:
    """The lifting's patches count in the values, but get no boxes."""
    total = Spline(solution.box, solution.patches + (lifting.patches if lifting else []))
    if len(solution.box) == 1:
        return bars(solution, total)
    draw = outlines if len(solution.box) == 2 else shadows
    return draw(solution, total, holes or Holes.of({}, solution.box))
