"""A quick look at a solution. It needs no import of matplotlib, only its axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Array

if TYPE_CHECKING:
    from ._solution import Solution

CURVE_POINTS = 2000
MAP_POINTS = 300  # along an axis


def knots_of(solution: Solution, axis: int) -> Array:
    ends = solution.domain[axis]
    knots = np.concatenate([ends, *(patch.knots[axis] for patch in solution.patches)])
    distinct: Array = np.unique(np.clip(knots, *ends))
    return distinct


def positions(solution: Solution, axis: int, count: int) -> Array:
    """Half of them even, half crowded as the knots are, and the sides of the holes."""
    knots = knots_of(solution, axis)
    even = np.linspace(knots[0], knots[-1], count // 2)
    crowded = np.quantile(knots, np.linspace(0, 1, count // 2))
    distinct: Array = np.unique(np.r_[even, crowded, solution.holes[:, axis].ravel()])
    return distinct


def draw_curve(solution: Solution, ax: Any, style: dict[str, Any]) -> None:
    x = positions(solution, 0, CURVE_POINTS)
    (line,) = ax.plot(x, solution(x, outside=np.nan), **style)

    knots = knots_of(solution, 0)
    marks = {"color": line.get_color(), "transform": ax.get_xaxis_transform(), "zorder": 3}
    ax.plot(knots, np.full(len(knots), 0.02), "|", **marks)
    ax.set(xlabel="x", ylabel="u")


def draw(solution: Solution, ax: Any, z: float | None, style: dict[str, Any]) -> None:
    if solution.dimension == 1:
        draw_curve(solution, ax, style)
        return

    plane = []
    if solution.dimension == 3:
        plane = [solution.domain[2].mean() if z is None else z]
        ax.set_title(f"z = {plane[0]:g}")

    edges = [positions(solution, axis, MAP_POINTS) for axis in range(2)]
    x, y = ((e[:-1] + e[1:]) / 2 for e in edges)
    values = solution(x, y[:, None], *plane, outside=np.nan)
    mesh = ax.pcolormesh(*edges, values, **{"rasterized": True, **style})
    ax.figure.colorbar(mesh, ax=ax, label="u")
    ax.set(xlabel="x", ylabel="y")
