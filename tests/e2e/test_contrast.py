"""High contrasts and tiny reactions: the right value, or a word on why there is none."""

import re

import numpy as np
import pytest
from pytest import approx

from harness import export, freeknot, on_grid, run, seeds, solve, write_config

pytestmark = pytest.mark.sanitized


def insulated(dimension):
    return {f"{axis}_{side}": "neumann" for axis in "xyz"[:dimension] for side in ("min", "max")}


def layer(dimension, contrast, axis="x", end=None):
    """Stiff from 0.3 to 0.6 along the axis, and at 0 where that starts."""
    faces = {f"{axis}_min": "dirichlet", f"{axis}_max": end or {"neumann": 1}}
    return {
        "domain": [[0, 1]] * dimension,
        "diffusion": f"1 + {contrast}*step({axis} - 0.3)*step(0.6 - {axis})",
        "boundary": insulated(dimension) | faces,
    }


def leaking(dimension, reaction):
    domain = [[0, 1]] * dimension
    return {"domain": domain, "source": 1, "reaction": reaction, "boundary": insulated(dimension)}


def middle(row):
    solution = export(row)
    return on_grid(solution, [[0.45]] * len(solution["domain"])).item()


def admitted(row):
    """The share of the solution that the note puts down to rounding, or that needs no note."""
    found = re.search(r"moved the solution by about (\S+)", str(row["note"]))
    return float(found[1]) if found else 1e-4


@pytest.mark.parametrize(
    ("dimension", "axis"),
    [(1, "x"), (2, "x"), (2, "y"), pytest.param(3, "y", marks=pytest.mark.heavy)],
)
@pytest.mark.parametrize(("contrast", "accuracy"), [(1e9, 1e-5), (1e12, 2e-3)])
def test_a_stiff_layer_floats_at_its_level(dimension, axis, contrast, accuracy):
    problem = layer(dimension, contrast, axis, {"dirichlet": 1})
    row = solve(problem, target_error=0.1)
    assert middle(row) == approx(3 / 7, rel=accuracy)


def test_a_stiff_inclusion_has_the_limit_of_milder_ones():
    def level(contrast):
        box = "*".join(f"step({axis} - 0.3)*step(0.7 - {axis})" for axis in "xy")
        problem = {"domain": [[0, 1]] * 2, "diffusion": f"1 + {contrast}*{box}", "source": 1}
        space = {"degree": 2, "cells": 9, "pinned": {"x": [0.3, 0.7], "y": [0.3, 0.7]}}
        return middle(solve(problem, space, method="none"))

    assert level(1e9) == approx(level(1e6), rel=1e-5)
    assert level(1e12) == approx(level(1e6), rel=2e-3)


@pytest.mark.parametrize("seed", seeds(range(24), sanitized=4))
def test_rounding_is_small_or_admitted(seed):
    random = np.random.default_rng(seed)
    dimension = int(random.integers(1, 3))
    space = {
        "degree": int(random.integers(1, 5)),
        "layout": int(random.integers(1, 3)),
        "cells": int(10 ** random.uniform(0.6, 3 if dimension == 1 else 1.2)),
    }
    if seed % 2:
        reaction = 10 ** random.uniform(-10, -6)
        problem, expected = leaking(dimension, reaction), 1 / reaction
    else:
        problem, expected = layer(dimension, 10 ** random.uniform(7, 12)), 0.3
        space["pinned"] = {"x": [0.3, 0.6]}

    config = {"problem": problem, "space": space, "optimizer": {"max_steps": 20}}
    try:
        (row,) = run(config)
    except AssertionError as failure:  # The command's message.
        assert re.search("failed: rounding .* since .*(contrast|tiny)", str(failure))
    else:
        assert middle(row) == approx(expected, rel=3 * admitted(row))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_what_no_space_could_solve_is_refused(dimension):
    soft = {**layer(dimension, 1), "diffusion": "1 - (1 - 1e-15)*step(x - 0.3)*step(0.6 - x)"}
    for problem, words in [
        (layer(dimension, 1e15), "problem.diffusion: its contrast is too high"),
        (soft, "limit its contrast"),
        (leaking(dimension, 1e-12), "problem.reaction: every face is Neumann"),
        (leaking(dimension, 1e-14), "Make one face Dirichlet"),
    ]:
        assert words in freeknot("run", write_config({"problem": problem}), status=2).stderr


def test_only_ratios_count():
    scaled = {**leaking(2, 1e-20), "diffusion": 1e-19}
    assert middle(solve(scaled, method="none")) == approx(1e20, rel=1e-10)
    assert middle(solve(leaking(2, 1e-8))) == approx(1e8, rel=1e-5)

    held = {"domain": [[0, 1]], "source": 1, "reaction": 1e-14}
    assert middle(solve(held, method="none")) == approx(0.45 * 0.55 / 2)


def test_a_stiff_region_that_a_face_holds_needs_no_note():
    problem = {**layer(1, 1), "diffusion": "1 + 1e12*step(0.3 - x)"}
    row = solve(problem, {"cells": 200, "pinned": {"x": [0.3]}}, method="none")
    assert "rounding" not in str(row["note"])
    assert middle(row) == approx(0.15, rel=2e-3)
