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


def least_time(config: Config) -> float:
    return min(solve(config)["wall"] for _ in range(7))


def rows() -> Iterator[list[object]]:
    """Without its source a problem needs no residual, so the difference is the bound's time."""
    for name, problem in PROBLEMS.items():
        space = {"degree": 3, "cells": 20}
        once: Config = {"problem": problem, "space": space, "optimizer": {"method": "none"}}
        as_flux = {key: value for key, value in problem.items() if key != "source"}
        steps = {"method": "adam", "max_steps": ROUND_STEPS, "tolerance": 0}
        plain = least_time({**once, "problem": as_flux})
        bound = least_time(once) - plain
        one_round = least_time({**once, "problem": as_flux, "optimizer": steps}) - plain
        result = solve(once)
        ratio = result["error_bound"] / result["error"]
        yield [name, f"{ratio:.4f}", f"{1e3 * bound:.1f}", f"{1e3 * one_round:.1f}"]


if __name__ == "__main__":
    print_table("problem | bound over error | bound, ms | 40 steps, ms", rows())
