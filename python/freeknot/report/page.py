"""Puts the figures and tables of each problem on one HTML page."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterator
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from . import design_figures, fit_figures, patch_figures, solution_figures, sweep_figures
from .holes import Holes
from .store import Problem, Run, Store
from .style import describe

MOST_DRAWN = 12
MOST_PROBLEMS = 200
MOST_ROWS = 500
PICTURE_DPI = 160
TABLE = [
    "id", "status", "degree", "patches", "cells", "dofs", "method", "learning_rate", "steps",
    "error_uniform", "error", "relative_error", "relative_bound", "error_estimate", "energy",
    "seconds", "note",
]  # fmt: skip
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; max-width: 1120px; margin: 2em auto;
       padding: 0 1em }
h2 { border-top: 1px solid #ccc; padding-top: 1em; margin-top: 1.5em }
figure { margin: 2em 0; text-align: center } img { max-width: 100% }
figcaption, .quiet { color: #5a5a5a; font-size: 14px }
.warning { background: #fdf0d5; border-left: 4px solid #c77700; padding: 0.5em 1em }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 1.5em }
dt { color: #5a5a5a } dd { margin: 0; font-family: monospace; overflow-wrap: anywhere }
.runs { overflow: auto; max-height: 32em }
table { border-collapse: collapse; font-size: 12.5px; width: 100%;
        font-variant-numeric: tabular-nums }
th { position: sticky; top: 0; background: #e9eef2 }
th, td { padding: 2px 7px; text-align: right; white-space: nowrap }
tr:nth-child(even) { background: #f6f7f8 }
"""


def figures_of_patches(store: Store, problem: Problem) -> Iterator[tuple[str, str, Figure]]:
    run = problem.featured_run(several_patches=True)
    start, solution = store.splines(run)
    dimension = len(solution.box)
    holes = Holes.of(problem.settings, solution.box)
    if len(solution.patches) > 1:
        caption = f"{patch_figures.CAPTIONS[dimension - 1]} ({describe(run)})."
        yield "boxes", caption, patch_figures.boxes(solution, problem.lifting, holes)

    # Where growth has added patches there is no before and after, and the boxes say it all.
    if dimension == 2 and len(solution.patches) == len(start.patches):
        caption = f"The knot lines, one colour for each patch ({describe(run)})."
        yield "patches", caption, solution_figures.layouts(start, solution, holes)


def figures(store: Store, problem: Problem) -> Iterator[tuple[str, str, Figure | None]]:
    """Each with its name and caption."""
    best = problem.featured_run()
    start, solution = store.splines(best)
    dimension = len(solution.box)
    if samples := problem.sample_grid(dimension):
        caption = f"The samples, the fit and the residuals ({describe(best)})."
        yield "solution", caption, fit_figures.fit(*samples, solution)
    else:
        draw = (solution_figures.curves, solution_figures.maps, solution_figures.slices)
        caption = f"Before and after the knots moved ({describe(best)})."
        yield "solution", caption, draw[dimension - 1](problem, start, solution)
    yield (
        "convergence",
        "The best run of each architecture: adapted (solid), uniform (dashed), and the "
        "theoretical slopes (dotted).",
        sweep_figures.convergence(problem, dimension),
    )
    if dimension == 1:
        run = next((run for run in [best, *problem.finished] if run["dofs"] <= 100), best)
        paths = solution_figures.trajectories(store.history(run), store.splines(run)[1])
        yield "knots", f"The paths of the knots ({describe(run)}).", paths
    yield from figures_of_patches(store, problem)
    yield (
        "rates",
        "Learning rate against architecture; a dot marks the best.",
        sweep_figures.rates(problem),
    )
    yield "history", "The energy during optimisation.", sweep_figures.histories(store, problem)


def fix_layout(figure: Figure) -> None:
    """Otherwise each saving lays the figure out anew, and draws it twice."""
    figure.set_dpi(PICTURE_DPI)
    if hasattr(figure, "get_layout_engine") and (engine := figure.get_layout_engine()):  # 3.6 on
        engine.execute(figure)
        figure.set_layout_engine(None)


def embed(figure: Figure, stem: Path, caption: str) -> str:
    fix_layout(figure)
    figure.savefig(f"{stem}.pdf", dpi=200, metadata={"CreationDate": None})
    figure.savefig(f"{stem}.png", dpi=PICTURE_DPI, pil_kwargs={"compress_level": 3})
    picture = base64.b64encode(Path(f"{stem}.png").read_bytes()).decode()
    return (
        f'<figure><img width="{100 * figure.get_figwidth():.0f}" alt="{escape(caption)}" '
        f'src="data:image/png;base64,{picture}"><figcaption>{escape(caption)}</figcaption></figure>'
    )


def cell(run: Run, column: str) -> str:
    value = run[column]
    if isinstance(value, float):
        formats = {"energy": ".10g", "seconds": ".3g", "learning_rate": "g"}
        return format(value, formats.get(column, ".3e"))
    return "" if value is None else escape(str(value))


def table(problem: Problem) -> str:
    runs = problem.runs
    summary = f"{len(runs)} runs, the best first"
    if len(runs) > MOST_ROWS:
        runs = (problem.best_runs() + runs[len(problem.finished) :])[:MOST_ROWS]
        summary = f"The best run of each architecture; results.csv has all {len(problem.runs)}"
    head = "".join(f"<th>{column.replace('_', ' ')}</th>" for column in TABLE)
    rows = ("".join(f"<td>{cell(run, column)}</td>" for column in TABLE) for run in runs)
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    listing = f"<table><tr>{head}</tr>{body}</table>"
    return f'<p class="quiet">{summary}.</p><div class="runs">{listing}</div>'


def heading(problem: Problem) -> str:
    facts = {
        key.removeprefix("problem."): value if isinstance(value, str) else json.dumps(value)
        for key, value in problem.settings.items()
        if value != "dirichlet" and key != "problem.tolerance"
    }
    machines = {
        f"{run['backend']} ({run['hardware']}), freeknot {run['version']}" for run in problem.runs
    }
    facts["computed on"] = "; ".join(sorted(machines))
    items = "".join(f"<dt>{escape(key)}</dt><dd>{escape(text)}</dd>" for key, text in facts.items())
    return f"<h2>Problem {escape(problem.id)}</h2><dl>{items}</dl>"


def warnings(problem: Problem) -> Iterator[str]:
    if count := sum(run["status"] == "unfinished" for run in problem.runs):
        yield (
            f'<p class="warning">Unfinished runs: {count}. They were interrupted, and show their '
            "best solution so far. Run the config again to do them anew.</p>"
        )
    if problem.outdated:
        reasons = escape("; ".join(problem.outdated))
        yield (
            f'<p class="warning">These runs are outdated and may be wrong: {reasons}. '
            "Run the config again to do them anew.</p>"
        )
    if problem.left_out:
        text = f"Outdated runs left out: {problem.left_out}; results.csv has them."
        yield f'<p class="quiet">{text}</p>'


def write_report(store: Store, out: Path) -> Path:
    folder = out / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    title = escape(f"freeknot: {store.directory.resolve().name}")
    parts = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{title}</title><style>{STYLE}</style><h1>{title}</h1>",
    ]
    for name, caption, curves in design_figures.design_curves(store):
        parts.append(embed(curves, folder / name, caption))
    keys = store.problem_ids()
    if len(keys) > MOST_DRAWN:
        parts.append(
            f'<p class="quiet">Of {len(keys)} problems, the first {MOST_DRAWN} are drawn and up to '
            f"{MOST_PROBLEMS} listed; results.csv has all.</p>"
        )
    for number, key in enumerate(keys[:MOST_PROBLEMS], 1):
        problem = store.problem(key) if number <= MOST_DRAWN else store.outline(key)
        parts.append(heading(problem))
        parts.extend(warnings(problem))
        prefix = f"problem{number}-" if len(keys) > 1 else ""
        if problem.finished and number <= MOST_DRAWN:
            for name, caption, figure in figures(store, problem):
                if figure:
                    parts.append(embed(figure, folder / f"{prefix}{name}", caption))
        parts.append(table(problem))
    page = out / "report.html"
    page.write_text("\n".join([*parts, "</html>\n"]), encoding="utf-8")
    return page
