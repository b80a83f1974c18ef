"""Figures of one run's solution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._arrays import Array
from .holes import Holes
from .spline import Spline
from .store import Frame, Problem
from .style import GREY, colour, draw_map, panels

POINTS = {1: 3000, 2: 300, 3: 120}
MOST_GRIDS = 16
SMALL_SHARE = 0.01  # of the domain: a patch that covers less gets too few of those points
PATCH_POINTS = 25  # along each axis of a patch: two or so in a cell, and one in the middle


@dataclass
class Comparison:
    """A run before and after on one grid. The truth is None where no solution is known. In
    holes all values are NaN."""

    axes: list[Array]
    before: Array
    after: Array
    truth: Array | None
    holes: Holes


def positions(spline: Spline, axis: int) -> Array:
    """Half of them evenly spaced, and half crowded as the knots are."""
    low, high = spline.box[axis]
    count = POINTS[len(spline.box)] // 2
    knots = np.concatenate([[low, high], *(patch.knots[axis] for patch in spline.patches)])
    crowded = np.quantile(np.unique(np.clip(knots, low, high)), (np.arange(count) + 0.37) / count)
    return np.unique(np.concatenate([np.linspace(low, high, count), crowded]))


def compare(problem: Problem, start: Spline, solution: Spline) -> Comparison:
    holes = Holes.of(problem.settings, solution.box)
    axes = [holes.beside_planes(positions(solution, i), i) for i in range(len(solution.box))]
    return compare_on(axes, problem, start, solution)


def compare_on(axes: list[Array], problem: Problem, start: Spline, solution: Spline) -> Comparison:
    lifting = problem.lifting.on_grid(axes) if problem.lifting else 0
    holes = Holes.of(problem.settings, solution.box)
    before, after = (holes.blank(u.on_grid(axes) + lifting, axes) for u in (start, solution))
    truth = problem.exact(axes)
    truth = None if truth is None else holes.blank(truth, axes)
    return Comparison(axes, before, after, truth, holes)


def differences(view: Comparison) -> list[tuple[str, Array]]:
    if view.truth is None:
        return [("change by adaptation", np.abs(view.after - view.before))]
    return [
        ("error, uniform", np.abs(view.before - view.truth)),
        ("error, adapted", np.abs(view.after - view.truth)),
    ]


def error_range(errors: list[tuple[str, Array]]) -> tuple[float, float]:
    finite = [values[np.isfinite(values)] for _, values in errors]
    high = max(float(values.max(initial=1e-300)) for values in finite)
    return max(0.1 * float(np.median(finite[-1])), 1e-17 * high), 1.01 * high


def mark_knots(axes: Any, solution: Spline) -> None:
    for index, patch in enumerate(solution.patches):
        marks = patch.knots[0]
        axes.plot(
            marks,
            0 * marks + 0.02,
            "|",
            color=colour(index + 1),
            markersize=9,
            transform=axes.get_xaxis_transform(),
            label="knots" if index == 0 else None,
        )


def curves(problem: Problem, start: Spline, solution: Spline) -> Figure:
    view = compare(problem, start, solution)
    figure, (left, right) = panels(2)
    left.plot(view.axes[0], view.before, color=GREY, label="uniform")
    left.plot(view.axes[0], view.after, color=colour(0), label="adapted")
    mark_knots(left, solution)
    left.set(xlabel="$x$", ylabel="$u$", xlim=solution.box[0])
    left.legend()
    errors = differences(view)
    for (label, values), shade in zip(errors, [GREY, colour(0)][-len(errors) :]):
        right.semilogy(view.axes[0], values + 1e-300, color=shade, label=label, lw=0.8)
    low, high = error_range(errors)
    right.set(xlabel="$x$", ylim=(low, 3 * high), xlim=solution.box[0])
    right.legend()
    return figure


def draw_maps(figure: Figure, row: Any, view: Comparison, names: str, place: str) -> None:
    """The solution and its errors over two axes."""
    errors = differences(view)
    low, high = error_range(errors)
    x, y = view.axes
    image = draw_map(row[0], x, y, view.after, cmap="viridis")
    row[0].set_title(f"adapted solution{place}")
    figure.colorbar(image, ax=row[0])
    for axes, (title, values) in zip(row[1:], errors):
        clipped = np.clip(values, low, None)
        image = draw_map(axes, x, y, clipped, cmap="magma", norm=LogNorm(low, high))
        axes.set_title(title)
    figure.colorbar(image, ax=row[-1])
    for axes in row:
        view.holes.draw(axes)
        axes.set(xlabel=f"${names[0]}$", xlim=view.axes[0][[0, -1]], ylim=view.axes[1][[0, -1]])
    row[0].set_ylabel(f"${names[1]}$")


def maps(problem: Problem, start: Spline, solution: Spline) -> Figure:
    view = compare(problem, start, solution)
    figure, row = panels(1 + len(differences(view)), sharey=True)
    draw_maps(figure, row, view, "xy", "")
    return figure


def highest(prominence: Array, axes: list[Array], holes: Holes) -> list[float] | None:
    """The point of the domain where it is largest in size, unless the holes cover the grid."""
    covered = holes.cover(axes)
    if covered.all():
        return None
    centre = np.unravel_index(np.argmax(np.where(covered, -1, np.abs(prominence))), covered.shape)
    return [float(x[index]) for x, index in zip(axes, centre)]


def peak_of_small_patch(solution: Spline, holes: Holes) -> list[float] | None:
    small = np.flatnonzero(solution.shares < SMALL_SHARE)
    if not 0 < len(small) < len(solution.patches):
        return None
    index = max(small, key=lambda i: np.abs(solution.patches[i].coefficients).max())
    own = Spline(solution.box, [solution.patches[index]])
    spans = enumerate(solution.spans[index])
    axes = [holes.off_planes(np.linspace(low, high, PATCH_POINTS), i) for i, (low, high) in spans]
    return highest(own.on_grid(axes), axes, holes) if all(map(len, axes)) else None


def spot_on(
    axes: list[Array], problem: Problem, solution: Spline, holes: Holes
) -> list[float] | None:
    prominence = solution.on_grid(axes)
    prominence += problem.lifting.on_grid(axes) if problem.lifting else 0
    if len(holes.boxes):
        prominence = np.ma.masked_array(prominence, holes.cover(axes))
    median: Any = np.ma.median
    for axis in range(3):  # what is the same all along some axis is no spot
        prominence = prominence - median(prominence, axis, keepdims=True)
    return highest(prominence, axes, holes)


def prominent_point(problem: Problem, solution: Spline) -> list[float]:
    """Where the solution stands out most. One grid could pass between small patches, so if there
    are any, it is the peak of the one with the largest coefficient."""
    holes = Holes.of(problem.settings, solution.box)
    if peak := peak_of_small_patch(solution, holes):
        return peak

    axes = [holes.off_planes(positions(solution, axis), axis) for axis in range(3)]
    inner = [x[len(x) // 8 : len(x) - len(x) // 8] for x in axes]
    if spot := spot_on(inner, problem, solution, holes):
        return spot

    # The holes leave only thin walls.
    axes = [holes.beside_planes(x, axis) for axis, x in enumerate(axes)]
    return spot_on(axes, problem, solution, holes) or list(solution.box.mean(axis=1))


def compare_on_plane(
    normal: int, position: float, problem: Problem, start: Spline, solution: Spline
) -> Comparison:
    """Its points crowd as the knots of those patches do that the plane cuts."""
    plane = solution.box.copy()
    plane[normal] = position
    holes = Holes.of(problem.settings, solution.box)
    axes = [holes.beside_planes(positions(solution.within(plane), i), i) for i in range(3)]
    axes[normal] = np.array([position])

    view = compare_on(axes, problem, start, solution)
    return Comparison(
        axes[:normal] + axes[normal + 1 :],
        view.before.squeeze(normal),
        view.after.squeeze(normal),
        None if view.truth is None else view.truth.squeeze(normal),
        holes.cut(normal, position),
    )


def slices(problem: Problem, start: Spline, solution: Spline) -> Figure:
    """Three planes through the point where the solution stands out most."""
    point = prominent_point(problem, solution)
    planes = [compare_on_plane(axis, point[axis], problem, start, solution) for axis in range(3)]
    columns = 1 + len(differences(planes[0]))
    figure, grid = panels(columns, 3, 2.9, sharey="row")
    for name, position, plane, row in zip("xyz", point, planes, grid.reshape(3, columns)):
        draw_maps(figure, row, plane, "xyz".replace(name, ""), f" at ${name}$ = {position:.3g}")
    return figure


def trajectories(frames: list[Frame], solution: Spline) -> Figure | None:
    frames = [frame for frame in frames if 0 < len(frame.knots) == len(frames[-1].knots)]
    if len(frames) < 2:
        return None
    low, high = solution.box[0]
    paths = low + (high - low) * (np.array([frame.knots for frame in frames], float).T + 1) / 2
    owners = [index for index, patch in enumerate(solution.patches) for _ in patch.knots[0]]
    figure, (axes,) = panels(1)
    figure.set_figwidth(8)
    for path, owner in zip(paths, owners):
        axes.plot(path, [frame.step for frame in frames], color=colour(owner), lw=0.8)
    margin = 0.03 * (high - low)
    axes.set_yscale("symlog", linthresh=10)
    axes.set(
        xlabel="$x$", ylabel="step", xlim=(low - margin, high + margin), ylim=(0, frames[-1].step)
    )
    return figure


def draw_layout(axes: Any, spline: Spline) -> None:
    few = len(spline.patches) <= MOST_GRIDS
    lines, widths, colours = [], [], []
    for index, patch in enumerate(spline.patches):
        x, y = (t if few else t[[0, -1]] for t in patch.knots)
        lines += [[(a, y[0]), (a, y[-1])] for a in x] + [[(x[0], b), (x[-1], b)] for b in y]
        widths += [1.5 if k in (0, len(t) - 1) else 0.5 for t in (x, y) for k in range(len(t))]
        colours += [colour(index)] * (len(x) + len(y))

    thinning = 1 if few else 0.25
    axes.add_collection(
        LineCollection(lines, colors=colours, linewidths=thinning * np.array(widths), alpha=0.85)
    )
    axes.set(xlim=spline.box[0], ylim=spline.box[1], xlabel="$x$")
    axes.set_box_aspect(1)
    axes.spines[:].set_visible(True)


def layouts(start: Spline, solution: Spline, holes: Holes | None = None) -> Figure:
    figure, row = panels(2, height=4.3, sharey=True)
    for axes, spline, title in zip(row, (start, solution), ("uniform", "adapted")):
        draw_layout(axes, spline)
        if holes:
            holes.draw(axes)
        axes.set_title(title)
    row[0].set_ylabel("$y$")
    return figure
