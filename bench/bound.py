"""What the error bound costs beside the rest of a run, and how sharp it is."""

from collections.abc import Iterator

from common import Config, print_table, solve

WAVES = "sin(5*x)*cos(3*y)"
SQUARE = [[0, 1], [0, 1]]
PROBLEMS: dict[str, Config] = {
    "1D": {"domain": [[0, 1]], "exact": "sin(15*x)", "source": "225*sin(15*x)"},
    "2D": {"domain": SQUARE, "exact": WAVES, "source": f"34*{WAVES}"},
    "2D, c = 1e6": {
        "domain": SQUARE,
        "reaction": 1e6,
        "exact": WAVES,
        "source": f"(34 + 1e6)*{WAVES}",
    },
    "2D, k = 1 + 9 x y": {
        "domain": SQUARE,
        "diffusion": "1 + 9*x*y",
        "exact": WAVES,
        "source": f"34*(1 + 9*x*y)*{WAVES} - 45*y*cos(5*x)*cos(3*y) + 27*x*sin(5*x)*sin(3*y)",
    },
    "3D": {"domain": [[0, 1]] * 3, "exact": f"{WAVES}*exp(z)", "source": f"33*{WAVES}*exp(z)"},
}
ROUND_STEPS = 40


def least_seconds(config: Config) -> float:
    """Of the run itself, which leaves out setting the problem up."""
    return min(solve(config)["seconds"] for _ in range(7))


def rows() -> Iterator[list[object]]:
    """The timed problems have no known solution, so that no true error is measured."""
    for name, problem in PROBLEMS.items():
        space = {"degree": 3, "cells": 20}
        once: Config = {"problem": problem, "space": space, "optimizer": {"method": "none"}}
        result = solve(once)

        faces = [f"{x}_{end}" for x in "xyz"[: len(problem["domain"])] for end in ("min", "max")]
        blind = {key: value for key, value in problem.items() if key != "exact"}
        blind["boundary"] = {face: {"dirichlet": problem["exact"]} for face in faces}
        steps = {"method": "adam", "max_steps": ROUND_STEPS, "tolerance": 0}
        bounded = least_seconds({**once, "problem": blind})
        one_round = least_seconds({**once, "problem": blind, "optimizer": steps}) - bounded
        ratio = result["error_bound"] / result["error"]
        yield [name, f"{ratio:.4f}", f"{1e3 * bounded:.1f}", f"{1e3 * one_round:.1f}"]


if __name__ == "__main__":
    print_table("problem | bound over error | one solve and its bound, ms | 40 steps, ms", rows())
