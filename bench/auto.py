"""Method auto against the best of Adam's eight rates, in error and in time."""

import math
from collections.abc import Iterator
from statistics import geometric_mean

from common import LAYER, PEAK, RATES, TANH, Config, print_table, sweep

LINE, SQUARE = [[-1, 1]], [[-1, 1], [-1, 1]]
SERIES = " + ".join(f"(30*y*cos(pi*x + 1))^{k}/{math.factorial(k)}" for k in range(11))
Cases = dict[str, tuple[Config, list[tuple[int, int, int]]]]

# Each space is a degree, a layout and cells.
PAPER: Cases = {
    "approx1d": (
        {"domain": LINE, "target": "sin(2*x + 0.4)^2 / sqrt(sin(2*x + 0.4)^2 + 0.01)"},
        [(0, 1, 20), (1, 1, 20), (3, 1, 20), (5, 1, 20), (3, 1, 50)],
    ),
    "poisson1d": (LAYER, [(1, 1, 20), (2, 1, 20), (3, 1, 20), (5, 1, 20), (3, 1, 50)]),
    "approx2d": (
        {"domain": SQUARE, "target": f"exp(-5*cos(pi*x + 1)^2 - 45*y^2)*({SERIES})"},
        [(2, 1, 14), (2, 2, 7), (3, 3, 5)],
    ),
    "tanh2d": (TANH, [(1, 1, 20), (3, 1, 20), (2, 2, 6), (3, 2, 10)]),
    "peak2d": (
        {
            "domain": SQUARE,
            "exact": "(x^2 - 1)*(y^2 - 1)*exp(-3*(x + 0.3)^2 - (y - 0.5)^2)*cos(x + y)",
        },
        [(2, 1, 10), (2, 2, 5)],
    ),
}
# A check on overfitting: do not tune the method on these.
UNSEEN: Cases = {
    "cusp": ({"domain": LINE, "target": "abs(x - 0.3)^0.7 + exp(2*x)"}, [(2, 1, 16), (3, 2, 9)]),
    "two layers": (
        {"domain": LINE, "exact": "erf(40*(x + 0.5)) - sech(25*(x - 0.4))", "reaction": 5},
        [(1, 1, 30), (4, 1, 24)],
    ),
    "chirp": ({"domain": LINE, "target": "sin(4*exp(2*x))"}, [(1, 1, 25), (3, 1, 20), (4, 1, 40)]),
    "Runge": (
        {"domain": LINE, "target": "1/(1 + 400*(x - 0.2)^2)"},
        [(2, 1, 15), (5, 1, 15), (3, 1, 40)],
    ),
    "front": (
        {"domain": LINE, "exact": "(1 - x^2)*atan(80*(x + 0.45))"},
        [(2, 1, 30), (4, 1, 16), (3, 2, 8)],
    ),
    "two peaks": (
        {
            "domain": SQUARE,
            "exact": "(1 - x^2)*(1 - y^2)*(exp(-80*((x - 0.4)^2 + (y + 0.2)^2))"
            " + exp(-150*((x + 0.5)^2 + (y - 0.5)^2)))",
        },
        [(2, 1, 16), (3, 2, 6), (1, 2, 8)],
    ),
    "steps": (
        {"domain": SQUARE, "target": "tanh(15*(x - 0.2))*cos(2*y) + x*tanh(25*(y + 0.4))"},
        [(3, 1, 14), (2, 2, 6), (0, 1, 16), (2, 3, 4)],
    ),
    "ridge": ({"domain": SQUARE, "target": "1/(1 + 30*(x - y^2)^2)"}, [(2, 1, 12), (2, 2, 6)]),
    "corner": (
        {"domain": SQUARE, "exact": "sin(pi*x)*sin(pi*y)*exp(6*x + 9*y - 12)"},
        [(3, 1, 8), (2, 3, 4)],
    ),
}
# Other kinds of problem and space, and not for tuning either.
OUTSIDE: Cases = {
    "wave packet": (
        {"domain": [[0, 3]], "target": "exp(-4*(x - 1.2)^2)*cos(14*x)"},
        [(2, 1, 32), (4, 2, 12)],
    ),
    "root": ({"domain": [[0, 1]], "target": "sqrt(x)*(1 + cos(5*x))"}, [(1, 1, 12), (3, 1, 24)]),
    "rod": (
        {"domain": [[0, 2]], "diffusion": "1.1 + sin(6*x)", "exact": "x*(1 - exp(60*(x - 2)))"},
        [(2, 1, 24), (3, 3, 6)],
    ),
    "ring": (
        {"domain": SQUARE, "target": "exp(-40*(x^2 + y^2 - 0.4)^2)"},
        [(3, 1, 16), (2, 2, 7)],
    ),
    "Franke": (
        {
            "domain": [[0, 9], [0, 9]],
            "target": "0.75*exp(-((x - 2)^2 + (y - 2)^2)/4) + 0.75*exp(-(x + 1)^2/49 - (y + 1)/10)"
            " + 0.5*exp(-((x - 7)^2 + (y - 3)^2)/4) - 0.2*exp(-(x - 4)^2 - (y - 7)^2)",
        },
        [(1, 1, 14), (3, 2, 5), (2, 3, 4)],
    ),
    "NIST peak": (PEAK, [(3, 1, 12), (2, 2, 8), (4, 2, 5)]),
    "walls": (
        {
            "domain": [[0, 1], [0, 1]],
            "exact": "(1 - exp(-50*x))*(1 - exp(-80*y))*cos(x + 2*y)",
            "reaction": 100,
        },
        [(2, 1, 12), (3, 2, 6)],
    ),
    "plate": (
        {
            "domain": [[0, 2], [0, 1]],
            "diffusion": "1 + x*y",
            "exact": "sin(pi*x)*y*(1 - y)/(0.05 + (x - 0.6)^2)",
        },
        [(4, 1, 10), (2, 2, 5)],
    ),
    "blob": (
        {"domain": [[0, 1]] * 3, "target": "exp(-30*((x - 0.3)^2 + (y - 0.6)^2 + z^2)) + x*y*z"},
        [(2, 1, 8), (1, 2, 3)],
    ),
}


def rows(cases: Cases) -> Iterator[list[object]]:
    ratios, seconds = [], [0.0, 0.0]
    for name, (problem, spaces) in cases.items():
        for degree, layout, cells in spaces:
            config = {
                "problem": problem,
                "space": {"degree": degree, "layout": layout, "cells": cells},
            }
            adam = sweep({**config, "sweep": {"optimizer.learning_rate": RATES}}, 1)
            auto = sweep(config, 1)
            best = min(float(row["error"]) for row in adam.rows)
            ratios.append(auto.total("error") / best)
            seconds = [seconds[0] + auto.total("seconds"), seconds[1] + adam.total("seconds")]
            errors = (auto.total("error_uniform"), best, auto.total("error"))
            share = auto.total("seconds") / adam.total("seconds")
            yield [
                name,
                f"{degree}, {layout}, {cells}",
                *(f"{error:.2e}" for error in errors),
                f"{ratios[-1]:.2f}",
                f"{share:.2f}",
            ]
    yield [
        "**all**",
        "",
        "",
        "",
        "",
        f"**{geometric_mean(ratios):.2f}**",
        f"**{seconds[0] / seconds[1]:.2f}**",
    ]


if __name__ == "__main__":
    for group in (PAPER, UNSEEN, OUTSIDE):
        print_table(
            "problem | degree, layout, cells | uniform | Adam | auto | error ratio | time ratio",
            rows(group),
        )
