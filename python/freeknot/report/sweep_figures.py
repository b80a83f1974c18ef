"""Figures that compare the runs of one problem. Each is None where it would show nothing."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .store import Problem, Run, Store, error_of
from .style import GREY, colour, describe, panels

MOST_PANELS = 6
MOST_ROWS = 45
MOST_CURVES = 8


def lowest_degree(run: Run) -> int:
    return min(map(int, run["degree"].split("x")))


def layout_of(run: Run) -> str:
    if run["patches"] == run["dofs"] > 1 and run["layout"] == "1":
        return "one patch for each function"
    return "1 patch" if run["patches"] == 1 else f"{run['patches']} patches"


def draw_slope(axes: Any, runs: list[Run], rate: float) -> None:
    """The theoretical rate of a uniform mesh, below the last points of a curve."""
    right = runs[-1]["dofs"]
    left = max(runs[0]["dofs"], right / 3)
    ends = np.array([left, right])
    errors = 0.4 * error_of(runs[-1]) * (ends / right) ** -rate
    axes.loglog(ends, errors, ":", color=GREY)
    axes.annotate(f"$n^{{-{rate:.3g}}}$", (right, errors[1]), color=GREY, va="top", ha="right")


def convergence(problem: Problem, dimension: int) -> Figure | None:
    layouts: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(problem.best_runs(), key=lambda run: (run["patches"], run["dofs"])):
        if error_of(run) > 0:
            layouts[layout_of(run)][run["degree"]].append(run)
    count = min(len(layouts), MOST_PANELS)
    if count == 0 or len(problem.best_runs()) < 2:
        return None
    figure, all_axes = panels(min(count, 3), (count + 2) // 3, 3.8, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    for axes in all_axes[count:]:
        axes.remove()
    for axes, (layout, degrees) in zip(all_axes, layouts.items()):
        curves = sorted(degrees.values(), key=lambda runs: lowest_degree(runs[0]))
        for runs in curves:
            degree = lowest_degree(runs[0])
            dofs = [run["dofs"] for run in runs]
            uniform = [run["error_uniform"] or np.nan for run in runs]
            axes.loglog(dofs, uniform, "o--", color=colour(degree), markerfacecolor="white", lw=0.9)
            label = f"degree {runs[0]['degree']}"
            axes.loglog(dofs, list(map(error_of, runs)), "o-", color=colour(degree), label=label)
            if len(runs) > 1 and (runs is curves[0] or runs is curves[-1]):
                draw_slope(axes, runs, (degree + 1 - problem.poisson) / dimension)
        axes.set(title=layout, xlabel="DOFs, $n$")
        axes.grid(alpha=0.25)
    known = problem.finished[0]["error"] is not None
    all_axes[0].set_ylabel("error in the energy norm" if known else "estimated error")
    all_axes[0].plot([], "o--", color=GREY, markerfacecolor="white", lw=0.9, label="uniform")
    all_axes[0].legend()
    return figure


def rates(problem: Problem) -> Figure | None:
    rated = [run for run in problem.finished if run["learning_rate"] and error_of(run) > 0]
    values = sorted({run["learning_rate"] for run in rated})
    if len(values) < 2:
        return None
    best = sorted(problem.best_runs(), key=lambda run: (run["patches"], run["degree"], run["dofs"]))
    best = best[:: -(-len(best) // MOST_ROWS)]
    rows = {run["architecture"]: row for row, run in enumerate(best)}
    stride = -(-len(values) // MOST_ROWS)
    columns = {value: index // stride for index, value in enumerate(values)}
    losses = np.full((len(best), max(columns.values()) + 1), np.nan)
    for run in reversed(rated):
        row = rows.get(run["architecture"])
        if row is not None and error_of(best[row]) > 0:
            loss = error_of(run) / error_of(best[row])
            losses[row, columns[run["learning_rate"]]] = np.log10(loss)
    figure, (axes,) = panels(1, height=1.6 + 0.16 * len(best))
    figure.set_figwidth(8)
    image = axes.imshow(losses, aspect="auto", cmap="viridis_r", vmin=0, vmax=1.5)
    rated_rows = np.flatnonzero(~np.isnan(losses).all(axis=1))
    axes.plot(np.nanargmin(losses[rated_rows], axis=1), rated_rows, "k.")
    labels = [f"{value:.3g}" for value in values[::stride]]
    axes.set_xticks(range(len(labels)), labels, rotation=90 if len(labels) > 10 else 0)
    axes.set_yticks(range(len(best)), list(map(describe, best)), fontsize=7)
    axes.set_xlabel("learning rate")
    figure.colorbar(image, label=r"$\log_{10}$ of error over the row's best", extend="max")
    return figure


def histories(store: Store, problem: Problem) -> Figure | None:
    best = problem.featured_run()
    runs = [run for run in problem.finished if run["architecture"] == best["architecture"]]
    siblings = len(runs) > 1 and all(run["learning_rate"] for run in runs)
    runs = [run for run in (runs if siblings else problem.best_runs()) if run["steps"] > 0]
    if not runs or np.isnan(error_of(problem.finished[0])):
        return None
    limit = problem.finished[0]["energy"] - 0.5 * error_of(problem.finished[0]) ** 2
    figure, (axes,) = panels(1)
    figure.set_figwidth(8)
    shown = runs[:: -(-len(runs) // MOST_CURVES)]
    for index, run in enumerate(sorted(shown, key=lambda run: run["learning_rate"] or 0)):
        frames = store.history(run)
        excess = np.array([frame.energy for frame in frames]) - limit
        axes.semilogy(
            [frame.step for frame in frames],
            np.maximum(excess, 1e-16 * abs(limit) + 1e-300),
            "-" if index < 7 else "--",
            color=colour(index),
            label=f"rate {run['learning_rate']:g}" if siblings else describe(run),
        )
    ideal = "the exact solution's" if problem.samples is None else "an exact fit's"
    axes.set(xlabel="step", ylabel=f"energy above {ideal}")
    axes.set_title(describe(best) if siblings else "")
    axes.grid(alpha=0.25)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
