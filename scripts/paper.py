"""Draws the counterpart of each results figure of the paper, and tabulates gains and rates."""

import math
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from freeknot.report import solution_figures, sweep_figures
from freeknot.report.store import Problem, Run, Store
from freeknot.report.style import SETTINGS, panels

DIMENSIONS = {"approx1d": 1, "poisson1d": 1, "approx2d": 2, "tanh2d": 2, "peak2d": 2}


def best_run(problem: Problem, degree: int, layout: int, cells: int) -> Run:
    wanted = (str(degree), str(layout), str(cells))
    return next(r for r in problem.finished if (r["degree"], r["layout"], r["cells"]) == wanted)


def side_by_side(store: Store, problem: Problem, run: Run) -> Figure:
    view = solution_figures.compare(problem, *store.splines(run))
    figure, row = panels(3, sharey=True)
    pictures = {"exact": view.truth, "uniform": view.before, "adapted": view.after}
    limits = {"vmin": view.after.min(), "vmax": view.after.max()}
    for axes, (title, values) in zip(row, pictures.items()):
        assert values is not None
        image = axes.pcolormesh(*view.axes, values.T, shading="gouraud", rasterized=True, **limits)
        axes.set(title=title, xlabel="$x$")
    row[0].set_ylabel("$y$")
    figure.colorbar(image)
    return figure


def figures(name: str, store: Store, problem: Problem) -> Iterator[tuple[str, Figure | None]]:
    yield "convergence", sweep_figures.convergence(problem, DIMENSIONS[name])
    if name == "approx1d":
        run = best_run(problem, 1, 1, 22)
        start, solution = store.splines(run)
        yield "pointwise", solution_figures.curves(problem, start, solution)
        yield "knots", solution_figures.trajectories(store.history(run), solution)
    elif name == "approx2d":
        yield "solutions", side_by_side(store, problem, best_run(problem, 2, 2, 7))
    elif name == "tanh2d":
        run = best_run(problem, 2, 2, 6)
        yield "solutions", side_by_side(store, problem, run)
        yield "patches", solution_figures.layouts(*store.splines(run))
        yield (
            "pointwise",
            solution_figures.maps(problem, *store.splines(best_run(problem, 5, 3, 10))),
        )


def gain_rows(name: str, problem: Problem) -> Iterator[str]:
    for patches in sorted({run["patches"] for run in problem.finished}):
        runs = [run for run in problem.best_runs() if run["patches"] == patches]
        gains = [run["error_uniform"] / run["error"] for run in runs]
        top = runs[gains.index(max(gains))]
        yield (
            f"| {name} | {patches} | {len(runs)} | {statistics.median(gains):.1f} | "
            f"{max(gains):.0f} | degree {top['degree']}, {top['dofs']} DOFs |"
        )


def rate_row(name: str, problem: Problem) -> str:
    """The order in h between the two finest uniform meshes, for degrees 0 to 5."""
    orders = []
    for degree in range(6):
        errors = {
            int(run["layout"]) * int(run["cells"]): run["error_uniform"]
            for run in problem.finished
            if run["degree"] == str(degree)
        }
        if not errors:
            orders.append("")
            continue
        coarse, fine = sorted(errors)[-2:]
        orders.append(f"{math.log(errors[coarse] / errors[fine]) / math.log(fine / coarse):.2f}")
    return f"| {name} | {' | '.join(orders)} |"


def main(root: Path) -> None:
    gains = ["| problem | patches | spaces | median gain | largest | at |", "| --- " * 6 + "|"]
    rates = ["| problem | degree 0 | 1 | 2 | 3 | 4 | 5 |", "| --- " * 7 + "|"]
    (root / "figures").mkdir(exist_ok=True)
    for name in DIMENSIONS:
        store = Store(root / name)
        problem = store.problem(store.problem_ids()[0])
        gains.extend(gain_rows(name, problem))
        rates.append(rate_row(name, problem))
        for title, figure in figures(name, store, problem):
            assert figure
            for suffix in ("pdf", "png"):
                figure.savefig(root / "figures" / f"{name}-{title}.{suffix}", dpi=160)
    print("\n".join([*gains, "", *rates, "", f"The figures are in {root / 'figures'}."]))


if __name__ == "__main__":
    matplotlib.rcParams.update(SETTINGS)
    main(Path(sys.argv[1]))
