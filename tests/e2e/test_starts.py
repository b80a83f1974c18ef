"""The spaces that runs start from: exports of other runs, and the pins that a target brings."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from harness import ROOT, export, freeknot, on_grid, read_rows, run, seeds, solve, write_config

pytestmark = pytest.mark.sanitized
LINE, SQUARE = [[0, 1]], [[0, 1], [0, 1]]
EVALUATE = {"method": "none"}


def test_boundary_data_alone_means_laplace():
    row = solve({"domain": SQUARE, "boundary": {"y_max": {"dirichlet": "sin(pi*x)"}}}, **EVALUATE)
    middle = on_grid(export(row), [[0.5], [0.5]])
    assert middle == approx(np.sinh(np.pi / 2) / np.sinh(np.pi), abs=1e-4)


# ---- Exports ----


def draw_domain(random, dimension):
    """With each coordinate as a formula that runs from 0 to 1."""
    domain, units = [], []
    for axis in "xyz"[:dimension]:
        length = 10 ** random.uniform(-2, 3)
        low = length * random.choice([0, -0.3, 7, -4e5, 3e6])
        domain.append([low, low + length])
        units.append(f"(({axis} - ({low}))/{length})")
    return domain, units


def draw_approximation(random, domain, units):
    place = random.uniform(0.2, 0.8)
    shape = random.choice(["step({})", "abs({})", "atan(30*({}))"]).format(f"{units[0]} - {place}")
    return {"domain": domain, "target": "*".join([shape, *(f"cos(3*{u})" for u in units[1:])])}


def draw_poisson(random, domain, units):
    front = f"2 + atan(9*({units[0]} - {random.uniform(0.2, 0.8)}))"
    exact = "*".join([f"({front})", *(f"exp({u})" for u in units[1:])])
    faces = [f"{axis}_{side}" for axis in "xyz"[: len(units)] for side in ("min", "max")]
    neumann = random.permutation(faces)[: random.integers(len(faces))]
    return {"domain": domain, "exact": exact, "boundary": dict.fromkeys(neumann, "neumann")}


def draw_fit(random, domain, units):
    count = 400 if len(domain) == 1 else 30
    grid = np.meshgrid(*[np.linspace(0, 1, count)] * len(domain), indexing="ij")
    values = 5 + np.tanh(9 * (sum(grid) - 0.6)) + 0.01 * random.standard_normal(grid[0].shape)
    points = [low + (high - low) * share for (low, high), share in zip(domain, grid)]
    np.savetxt("data.csv", np.stack([a.ravel() for a in [*points, values]], 1), delimiter=",")
    return {"data": "data.csv"}


@pytest.mark.parametrize("seed", seeds([*range(9, 39), 54], sanitized=8))
def test_an_export_starts_a_run_where_its_own_ended(seed):
    random = np.random.default_rng(seed)
    draw = [draw_approximation, draw_poisson, draw_fit][seed % 3]
    domain, units = draw_domain(random, random.choice([1, 1, 2]))
    problem = draw(random, domain, units)

    least_degree = int(draw is draw_poisson)
    space = {"degree": int(random.integers(least_degree, 4)), "cells": 4}
    optimizer = {"max_steps": 100}
    kind = seed // 3 % 5
    if kind == 1:
        space["layout"] = 2
    elif kind == 2:
        space["decoupled"] = True
    elif kind == 3:
        low, high = domain[0]
        space["pinned"] = {"x": [low + 0.37 * (high - low)] * max(space["degree"], 1)}
    elif kind == 4:
        optimizer |= {"target_error": 0.02, "max_dofs": 200}
    first = solve(problem, space, **optimizer)

    solution = export(first)
    if kind == 3:
        gaps = np.diff(solution["patches"][0]["knots"][0]) / np.ptp(solution["domain"][0])
        assert np.all((gaps == 0) | (gaps > 4.9e-7))
    bare = [{key: patch[key] for key in ("degree", "knots")} for patch in solution["patches"]]
    pasted = [solution, solution["patches"], bare][random.integers(3)]
    again = solve(problem, {"patches": pasted}, max_steps=5)

    assert (again["dofs"], again["patches"]) == (first["dofs"], first["patches"])
    norm = first["error"] / first["relative_error"]
    assert again["error_uniform"] == approx(first["error"], rel=1e-4, abs=1e-9 * norm)


def test_knots_that_rounding_left_too_near_are_moved_apart():
    start, gap = 1.7e9, 0.002
    knots = start + np.array([0, 1000, 1000 + gap - 3e-7, 1000 + 2 * gap - 6e-7, 4000])
    problem = {"domain": [[start, start + 4000]], "target": f"(x - {start})^2"}
    row = solve(problem, {"patches": [{"degree": 1, "knots": list(knots)}]}, **EVALUATE)
    assert export(row)["patches"][0]["knots"][0] == approx(knots, rel=0, abs=1e-6)


def test_a_knot_beside_a_fixed_one_is_moved_off():
    patches = [{"degree": 2, "knots": [0, 0, 0.5, 0.5, 0.5 + 1e-8, 1, 1]}]
    row = solve({"domain": LINE, "source": 1}, {"patches": patches}, **EVALUATE)
    assert export(row)["patches"][0]["knots"][0][4] == approx(0.5 + 5e-7, abs=1e-12)


def test_an_export_keeps_a_gap_below_the_default():
    problem = {"domain": LINE, "target": "step(x - 0.3)"}
    patches = [{"degree": 1, "knots": [-1, 0, 0.3 - 1e-9, 0.3 + 1e-9, 1, 2]}]
    first = solve(problem, {"patches": patches, "min_gap": 1e-9}, **EVALUATE)
    again = solve(problem, {"patches": export(first)["patches"]}, **EVALUATE)
    assert again["error"] == approx(first["error"], rel=1e-6)


def test_boundary_data_is_left_out_with_a_notice():
    own = {"degree": 2, "knots": [[0, 0, 0.5, 1, 1]] * 2}
    thin = {"degree": [15, 1], "knots": [[0.2] * 16 + [0.4] * 16, [-1e-9, -1e-9, 0.01]]}
    faint = {"degree": 1, "knots": [[0.9, 1 + 5e-14, 1 + 5e-14], [0.1, 0.2, 0.3]]}
    problem = {"domain": SQUARE, "source": 1}
    config = write_config({"problem": problem, "space": {"patches": [own, thin, faint]}})
    assert "left out 2 of 3" in freeknot("run", config, "--out", "out").stderr
    assert read_rows("out")[0]["id"] == solve(problem, {"patches": [own]})["id"]


@pytest.mark.parametrize(
    ("run_id", "config"),
    [
        ("f61aee59b7bf25c5", "poisson"),
        ("6d39a8d0928758fe", "poisson"),
        ("a0c1e41bc7e064d8", "rates"),
    ],
)
def test_an_export_of_the_first_release_starts_a_run(run_id, config):
    folder = ROOT / "tests/fixtures/version-1/mixed"
    problem = {
        "poisson": {"domain": [[0, 2], [-1, 1]], "exact": "1 + atan(3*(x - 0.8))*cos(y)"},
        "rates": {"domain": LINE, "target": "atan(20*(x - 0.4))"},
    }[config]
    solution = json.loads(Path(folder, f"{run_id}.json").read_text())
    (first,) = [row for row in read_rows(folder) if row["id"] == run_id]
    assert solve(problem, {"patches": solution}, **EVALUATE)["dofs"] == first["dofs"]


# ---- Jumps ----


def layers(jumps, axis="x"):
    """A diffusion that is 1 and 10 in turn."""
    return " ".join(["1", *(f"{'+-'[i % 2]} 9*step({axis} - {x})" for i, x in enumerate(jumps))])


@pytest.mark.parametrize(
    ("count", "space"),
    [
        (1, {}),
        (40, {"cells": 1}),
        (9, {"degree": 2, "cells": 2, "layout": 3}),
        (5, {"degree": 3, "pinned": {"x": [0.01, 0.99]}}),
    ],
)
def test_a_target_pins_the_jumps(count, space):
    jumps = np.sort(np.random.default_rng(count).uniform(0.02, 0.98, count))
    if "pinned" in space:
        space = {**space, "pinned": {"x": [*space["pinned"]["x"], jumps[2]]}}
    boundary = {"x_max": {"neumann": 1}}
    problem = {"domain": LINE, "diffusion": layers(jumps), "boundary": boundary}
    row = solve(problem, space, target_error=1e-5)

    resistance = np.sum(np.diff([0, *jumps, 1]) / np.resize([1, 10], count + 1))
    assert -2 * row["energy_uniform"] == approx(resistance, rel=1e-9)
    assert -2 * row["energy"] == approx(resistance, rel=1e-9)


def test_a_fixed_size_pins_nothing():
    row = solve({"domain": LINE, "diffusion": layers([0.33]), "source": 1}, **EVALUATE)
    assert (row["cells"], row["dofs"], row["free_knots"]) == (10, 11, 9)


def test_jumps_beyond_the_limits_are_left_unpinned():
    diffusion = f"({layers(np.arange(1, 20) / 20)})*({layers([0.3], 'y')})"
    config = {
        "problem": {"domain": SQUARE, "diffusion": diffusion, "source": 1},
        "space": {"degree": 2},
        "optimizer": {"target_error": 0.9, "max_dofs": 60, "max_steps": 5},
    }
    result = freeknot("run", write_config(config), "--out", "out")
    assert "19 jumps or kinks are left unpinned" in result.stderr

    (row,) = run(config, out="out")
    along_y = export(row)["patches"][0]["knots"][1]
    assert np.isclose(along_y, 0.3, rtol=0, atol=1e-12).sum() == 2


@pytest.mark.parametrize("jump", [0.1, 0.3, 0.45])
def test_a_start_from_a_file_keeps_its_knots_on_a_jump(jump):
    boundary = {"x_max": {"neumann": 1}}
    problem = {"domain": LINE, "diffusion": f"1 + 1e8*step(x - {jump})", "boundary": boundary}
    solution = export(solve(problem, target_error=1e-6))
    assert jump in solution["patches"][0]["knots"][0]

    Path("first.json").write_text(json.dumps(solution))
    assert solve(problem, {"patches": "first.json"}, target_error=1e-6)["relative_bound"] <= 1e-6


def test_a_missing_file_of_patches_is_named():
    config = write_config(
        {"problem": {"domain": LINE, "target": "x"}, "space": {"patches": "absent.json"}}
    )
    message = freeknot("run", config, status=2).stderr
    assert f"{config}:1: space.patches" in message
    assert "absent.json" in message
