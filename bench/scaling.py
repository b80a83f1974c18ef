"""How time and memory grow, and what a sweep spends outside the solver."""

import sys
from collections.abc import Iterator

from common import LAYER, RATES, TANH, Config, Sweep, print_table, sweep

CUBE = {
    "domain": [[-1, 1]] * 3,
    "exact": "(1-x^2)*(1-y^2)*(1-z^2)*tanh(20*x)*tanh(20*y)*tanh(20*z)",
}
REPEATS = 3


def fastest(config: Config, threads: int) -> Sweep:
    return min((sweep(config, threads) for _ in range(REPEATS)), key=lambda result: result.seconds)


def step_cost(name: str, problem: Config, space: Config, steps: int, idle: float) -> list[object]:
    """The first and last solves and the errors cancel between a short and a long run. The rate is a
    fixed share of a cell, so that spaces of all sizes deform alike."""
    rate = 0.02 / (space.get("layout", 1) * space["cells"])
    results = [
        fastest(
            {
                "problem": problem,
                "space": space,
                "optimizer": {"learning_rate": rate, "max_steps": count, "tolerance": 0},
            },
            1,
        )
        for count in (steps, 3 * steps)
    ]
    row = results[1].rows[0]
    seconds = (results[1].total("seconds") - results[0].total("seconds")) / (2 * steps)
    dofs, memory = int(row["dofs"]), results[1].megabytes - idle
    return [
        name,
        row["patches"],
        dofs,
        f"{1e3 * seconds:.3g}",
        f"{1e6 * seconds / dofs:.2f}",
        f"{memory:.0f}",
        f"{1024 * memory / dofs:.1f}",
    ]


def sizes() -> Iterator[list[object]]:
    idle = sweep({"problem": LAYER, "optimizer": {"method": "none"}}, 1).megabytes
    for cells in (500, 5000, 50000):
        yield step_cost(f"1D, {cells} cells", LAYER, {"cells": cells}, 500_000 // cells, idle)
    for cells, steps in ((50, 300), (160, 30), (500, 5)):
        yield step_cost(f"2D, {cells}^2 cells", TANH, {"cells": cells}, steps, idle)
    for cells, steps in ((15, 100), (50, 10)):
        yield step_cost(f"3D, {cells}^3 cells", CUBE, {"cells": cells}, steps, idle)
    for layout, steps in ((3, 100), (10, 30)):
        yield step_cost(
            "2D, patches of 10^2 cells", TANH, {"layout": layout, "cells": 10}, steps, idle
        )
    for cells in (20, 64):
        space = {"degree": 2, "cells": cells, "decoupled": True}
        yield step_cost("2D, decoupled, degree 2", TANH, space, 10, idle)


def batches() -> Iterator[list[object]]:
    """With a core to spare nothing interrupts the solver, so all other busy time is outside."""
    for count, steps in ((5_000, 1000), (10_000, 200), (100_000, 200)):
        rates = {"from": 1e-3, "to": 0.1, "count": count, "scale": "log"}
        config = {
            "problem": LAYER,
            "optimizer": {"max_steps": steps},
            "sweep": {"optimizer.learning_rate": rates},
        }
        spare, one, two = sweep(config, 1), sweep(config, 1, one_core=True), sweep(config, 2)
        yield [
            count,
            steps,
            f"{100 * (1 - spare.total('seconds') / spare.busy):.1f} %",
            f"{one.seconds:.1f}",
            f"{two.seconds:.1f}",
            f"{one.seconds / two.seconds:.2f}x",
            f"{two.megabytes:.0f}",
        ]


def ipopt() -> Iterator[list[object]]:
    """Its answer rarely changes the knots, so the two projections do the same steps."""
    for name, problem, layout, cells in (
        ("1D", LAYER, 3, 7),
        ("2D", TANH, 2, 3),
        ("2D", TANH, 2, 10),
        ("2D", TANH, 3, 5),
    ):
        config = {
            "problem": problem,
            "space": {"layout": layout, "cells": cells},
            "sweep": {"optimizer.learning_rate": RATES},
        }
        pairs = [
            [
                sweep({**config, "optimizer": {"projection": kind}}, 2)
                for kind in ("ipopt", "isotonic")
            ]
            for _ in range(2 * REPEATS)
        ]
        with_it, without = (min(result.total("seconds") for result in side) for side in zip(*pairs))
        result = pairs[0][0]
        yield [
            f"{name}, layout {layout}, {cells} cells",
            result.rows[0]["dofs"],
            f"{result.total('ipopt_calls'):.0f}",
            f"{100 * (1 - without / with_it):.0f} %",
        ]


def main(wanted: list[str]) -> None:
    tables = {
        "sizes": ("cubic space | patches | DOFs | ms a step | us a DOF | MB | kB a DOF", sizes),
        "batches": (
            "runs | steps | outside the solver | one core, s | two cores, s | ratio | peak MB",
            batches,
        ),
        "ipopt": ("cubic space | DOFs | calls in 8 runs | share of the time", ipopt),
    }
    for name in wanted or tables:
        header, rows = tables[name]
        print_table(header, rows())


if __name__ == "__main__":
    main(sys.argv[1:])
