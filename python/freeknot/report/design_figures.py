"""Design curves: each output against each swept constant, by the best run of each problem."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .store import CONSTANTS, Store
from .style import colour, panels

COLUMNS = 3
MOST_PANELS = 12  # of a figure; further outputs get another
MOST_LABELS = 12  # a longer legend would crowd the curves out
LOG_SPAN = 30  # values that span a smaller ratio stay apart on a linear axis


@dataclass
class Design:
    """A problem, with the outputs of its best run."""

    swept: dict[str, Any]
    values: dict[str, float]
    outdated: bool


def designs(store: Store, names: list[str]) -> list[Design]:
    """Of the last job's problems. An outdated run counts only where there is no other."""
    found = []
    for runs in store.ranked.values():
        if best := next((run for run in runs if run["status"] != "failed"), None):
            settings = store.settings[best["problem"]]
            swept = {key: settings[key] for key in sorted(settings) if key in best}
            values = {name: best[name] for name in names if best.get(name) is not None}
            found.append(Design(swept, values, bool(best["outdated"])))
    return found


def curves(all_designs: list[Design], key: str) -> dict[str, list[Design]]:
    """One for each combination of the other keys that vary, by its label."""
    having = sorted((d for d in all_designs if key in d.swept), key=lambda d: d.swept[key])
    found: dict[str, list[Design]] = defaultdict(list)
    varying = {
        name
        for design in having
        for name in design.swept
        if name != key and design.swept[name] != having[0].swept.get(name)
    }
    for design in having:
        label = ", ".join(
            f"{name.removeprefix(CONSTANTS).removeprefix('problem.')} = {value}"
            for name, value in design.swept.items()
            if name in varying
        )
        found[label].append(design)
    return found


def is_geometric(values: list[float]) -> bool:
    """Whether the values spread more evenly over a logarithmic axis than over a linear one."""
    x = np.unique(values)
    if x[0] <= 0 or x[-1] < LOG_SPAN * x[0]:
        return False
    return bool(np.diff(np.log(x)).max() / np.log(x[-1] / x[0]) < np.diff(x).max() / np.ptp(x))


def draw(lines: dict[str, list[Design]], key: str, names: list[str]) -> Figure:
    figure, all_axes = panels(min(len(names), COLUMNS), -(-len(names) // COLUMNS))
    for axes in all_axes[len(names) :]:
        axes.remove()

    logarithmic = is_geometric([design.swept[key] for line in lines.values() for design in line])
    for axes, name in zip(all_axes, names):
        for index, (label, line) in enumerate(lines.items()):
            x = [design.swept[key] for design in line]
            y = [design.values.get(name, np.nan) for design in line]
            axes.plot(x, y, "o-" if index < 7 else "s--", color=colour(index), label=label)
        axes.set(xlabel=key.removeprefix(CONSTANTS), ylabel=name)
        axes.set_xscale("log" if logarithmic else "linear")
        axes.grid(alpha=0.25)

    if 1 < len(lines) <= MOST_LABELS:
        all_axes[0].legend()
    return figure


def design_curves(store: Store) -> Iterator[tuple[str, str, Figure]]:
    """Each with its name and caption."""
    names = store.output_names()
    all_designs = designs(store, names) if names else []
    for key in sorted({key for d in all_designs for key in d.swept if key.startswith(CONSTANTS)}):
        if len({design.swept[key] for design in all_designs if key in design.swept}) < 2:
            continue

        constant = key.removeprefix(CONSTANTS)
        caption = f"The outputs against {constant}, by the best run of each problem."
        if any(design.outdated for design in all_designs):
            caption += " Some of these runs are outdated and may be wrong."
        lines = curves(all_designs, key)
        for page, first in enumerate(range(0, len(names), MOST_PANELS), 1):
            stem = f"design-{constant}" if page == 1 else f"design-{constant}-{page}"
            yield stem, caption, draw(lines, key, names[first : first + MOST_PANELS])
