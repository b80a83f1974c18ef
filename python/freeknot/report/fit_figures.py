"""Figures of a fit: the samples, the spline and the residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._arrays import Array
from .solution_figures import mark_knots, positions
from .spline import Spline
from .style import GREY, colour, draw_map, panels


def curve(x: Array, y: Array, solution: Spline) -> Figure:
    figure, (top, bottom) = panels(1, 2, 2.4, sharex=True, height_ratios=[2, 1])
    figure.set_figwidth(8)
    size = 5 if len(x) < 200 else 2
    fine = positions(solution, 0)

    top.plot(x, y, ".", color=GREY, markersize=size, label="samples")
    top.plot(fine, solution.on_grid([fine]), color=colour(0), label="fit")
    mark_knots(top, solution)
    top.set(ylabel="$u$")
    top.legend()

    bottom.axhline(0, color=colour(0), lw=0.8)
    bottom.plot(x, y - solution.on_grid([x]), ".", color=GREY, markersize=size)
    low, high = solution.box[0]
    margin = 0.01 * (high - low)
    bottom.set(xlabel="$x$", ylabel="residual", xlim=(low - margin, high + margin))
    return figure


def draw_plane(row: Any, axes: list[Array], values: Array, solution: Spline) -> None:
    """Over x and y. In 3D, the last of the axes has one position."""
    fine = [positions(solution, 0), positions(solution, 1), *axes[2:]]
    residuals = values - solution.on_grid(axes)
    largest = float(np.abs(residuals).max()) or 1
    scale = {"cmap": "viridis", "norm": Normalize(values.min(), values.max())}
    place = f" at $z$ = {axes[2][0]:.3g}" if len(axes) == 3 else ""
    maps: list[tuple[str, list[Array], Array, dict[str, Any]]] = [
        (f"samples{place}", axes, values, scale),
        ("fit", fine, solution.on_grid(fine), scale),
        ("residuals", axes, residuals, {"cmap": "RdBu_r", "norm": Normalize(-largest, largest)}),
    ]
    for panel, (title, (x, y, *_), heights, options) in zip(row, maps):
        image = draw_map(panel, x, y, heights.reshape(len(x), -1), **options)
        panel.figure.colorbar(image, ax=panel)
        panel.set(title=title, xlabel="$x$", xlim=solution.box[0], ylim=solution.box[1])
    row[0].set_ylabel("$y$")


def fit(axes: list[Array], values: Array, solution: Spline) -> Figure:
    """In 3D, on the planes at a quarter, a half and three quarters of the samples along z."""
    if len(axes) == 1:
        return curve(axes[0], values, solution)
    if len(axes) == 2:
        figure, row = panels(3, sharey=True)
        draw_plane(row, axes, values, solution)
        return figure

    figure, grid = panels(3, 3, 2.9, sharey=True)
    for quarter, row in enumerate(grid.reshape(3, 3), 1):
        index = quarter * len(axes[2]) // 4
        plane = slice(index, index + 1)
        draw_plane(row, [*axes[:2], axes[2][plane]], values[..., plane], solution)
    return figure
