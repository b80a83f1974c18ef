"""Robin walls, holes, floating solutions and a diffusion for each axis, against closed forms."""

import re

import numpy as np
import pytest
from pytest import approx

from harness import ROOT, export, freeknot, on_grid, quadrature, run, solve, write_config
from test_gpus import standin

sanitized = pytest.mark.sanitized
BOX = [[0, 2], [-1, 1]]
FACES = ("x_min", "x_max", "y_min", "y_max")

# A solution, whose Laplacian is -3 times itself, with its slopes.
U = "sin(2*x + 1)*exp(y)"
UX = "2*cos(2*x + 1)*exp(y)"
OUTWARD = {"x_min": f"-{UX}", "x_max": UX, "y_min": f"-{U}", "y_max": U}


def truth(axes, derivative=None):
    x, y = np.ix_(*axes)
    return (2 * np.cos(2 * x + 1) if derivative == 0 else np.sin(2 * x + 1)) * np.exp(y)


def in_domain(axes, holes):
    inside = np.ones([len(axis) for axis in axes], bool)
    for hole in holes:
        inside[np.ix_(*[(x > low) & (x < high) for x, (low, high) in zip(axes, hole["box"])])] = 0
    return inside


def distances(row, holes=(), mean_free=False):
    """Of the values and of the slopes from the truth's, by our own quadrature."""
    solution = export(row)
    axes, weights = quadrature(solution, 4, order=7)
    weights = weights * in_domain(axes, holes)
    expected = truth(axes)
    if mean_free:
        expected = expected - np.average(expected, weights=weights)
    errors = [expected - on_grid(solution, axes)]
    errors += [truth(axes, axis) - on_grid(solution, axes, axis) for axis in range(2)]
    squares = [np.sum(weights * error**2) for error in errors]
    return np.sqrt([squares[0], squares[1] + squares[2]])


def robin(face, coefficient):
    return {"robin": {"coefficient": coefficient, "flux": f"{OUTWARD[face]} + ({coefficient})*{U}"}}


DIRICHLET = {face: {"dirichlet": U} for face in FACES}
NEUMANN = {face: {"neumann": OUTWARD[face]} for face in FACES}
MIDDLE = [[0.5, 1], [-0.5, 0.5]]
CONDITIONS = {
    "robin": {"boundary": {face: robin(face, 3) for face in FACES}},
    "varying robin": {"boundary": {**DIRICHLET, "y_max": robin("y_max", "x^2")}},
    "by axis": {
        "diffusion": ["3 + y", "2 + x"],
        "source": f"(4*(3 + y) - (2 + x))*{U}",
        "boundary": DIRICHLET,
    },
    "floating": {"boundary": NEUMANN},
    "electrode": {"boundary": NEUMANN, "holes": [{"box": MIDDLE, "dirichlet": U}]},
    "slit": {"boundary": DIRICHLET, "holes": [{"box": [[0.5, 2], [0, 0]], "dirichlet": U}]},
    "void": {"exact": U, "holes": [{"box": MIDDLE, "neumann": None}]},
    "cooled void": {"exact": U, "holes": [{"box": MIDDLE, "robin": {"coefficient": "2 + y"}}]},
    "floating notch": {
        "boundary": NEUMANN,
        "holes": [{"box": [[1, 2], [-1, 1]], "neumann": UX}],
    },
    "part of a face": {
        "boundary": DIRICHLET,
        "holes": [{"box": [[0.5, 1], [1, 1]], **robin("y_max", 5)}],
    },
}


@pytest.mark.parametrize("name", CONDITIONS)
def test_each_condition_converges_at_the_optimal_rate(name):
    problem = {"domain": BOX, "source": f"3*{U}", **CONDITIONS[name]}
    holes = problem.get("holes", [])
    planes = [len({end for h in holes for end in h["box"][a]} - set(BOX[a])) for a in range(2)]
    sweep = {"space.cells": [[cells - planes[0], cells - planes[1]] for cells in (8, 16)]}
    config = {"problem": problem, "space": {"degree": 2}, "optimizer": {"method": "none"}}
    rows = run({**config, "sweep": sweep})

    coarse, fine = (distances(row, holes, "floating" in name) for row in rows)
    assert np.all(np.log2(coarse / fine) > [2.8, 1.9])
    if "diffusion" not in problem:
        assert fine[1] <= rows[1]["error_bound"] <= 1.5 * fine[1]


def random_problem(seed):
    """Holes on a grid of quarters, which may meet each other and the faces."""
    random = np.random.default_rng(seed)
    kinds = [{"dirichlet": None}, {"neumann": None}, {"robin": {"coefficient": 4}}]
    holes = []
    for x, y in random.permutation([(0, -1), (1.25, -1), (0, 0.25), (1.25, 0.25)])[:3]:
        low = np.array([x, y]) + 0.25 * random.integers(0, 2, 2)
        size = 0.25 * random.permutation([random.integers(0, 3), random.integers(1, 3)])
        kind = kinds[random.integers(3) if size.all() else 0]
        holes.append({"box": np.c_[low, low + size].tolist(), **kind})
    boundary = {face: kinds[random.integers(3)] for face in FACES}
    boundary["x_max"] = kinds[2]
    return {"domain": BOX, "exact": U, "boundary": boundary, "holes": holes}


@pytest.mark.parametrize("seed", [*range(4), pytest.param(4, marks=sanitized), 5])
def test_random_holes_meet_their_target_and_balance_their_source(seed):
    problem = random_problem(seed)
    on_faces = [
        any(a == b and a in side for (a, b), side in zip(h["box"], BOX)) for h in problem["holes"]
    ]
    parts = [*FACES, *(f"hole_{i + 1}" for i in range(3) if not on_faces[i])]
    outputs = {f"through_{part}": {"flux": part} for part in parts}
    config = {"space": {"degree": 3, "cells": 1}, "optimizer": {"target_error": 1e-3}}
    problem = {**problem, "source": f"3*{U}"} if seed % 2 == 0 else problem
    (row,) = run({"problem": problem, "outputs": outputs, **config})

    assert row["error"] <= 1.001 * row["error_bound"] <= 2 * row["error"]
    assert row["relative_bound"] <= 1e-3
    assert distances(row, problem["holes"])[1] <= 1.001 * row["error"]

    axes, weights = quadrature(export(row), 8)
    source = 3 * np.sum(weights * in_domain(axes, problem["holes"]) * truth(axes))
    assert sum(row[name] for name in outputs) == approx(-source, abs=1e-8)


@sanitized
def test_a_flux_is_far_more_accurate_than_the_slopes():
    problem = {
        "domain": BOX,
        "source": f"3*{U}",
        "boundary": {**NEUMANN, "x_min": DIRICHLET["x_min"]},
    }
    problem["holes"] = [{"box": MIDDLE, "dirichlet": U}]
    outputs = {"face": {"flux": "x_min"}, "hole": {"flux": "hole_1"}}
    config = {"space": {"degree": 2, "cells": 8}, "optimizer": {"method": "none"}}
    (row,) = run({"problem": problem, "outputs": outputs, **config})

    in_hole = 3 * (np.cos(2) - np.cos(3)) * np.sinh(0.5)
    assert row["relative_bound"] > 1e-3
    assert row["face"] == approx(-4 * np.cos(1) * np.sinh(1), rel=1e-4)
    assert row["hole"] == approx(in_hole, rel=1e-4)


def test_an_insulating_slit_has_a_value_on_each_side():
    problem = {
        "domain": [[-1, 1], [-1, 1]],
        "source": 0,
        "exact": "hypot(x, y)^0.5*cos(0.5*(pi + atan2(-y, -x)))",
        "holes": [{"box": [[0, 1], [0, 0]], "neumann": 0}],
    }
    row = solve(problem, {"degree": 3}, target_error=2e-2)
    assert "slit is opened" in row["note"]
    values = on_grid(export(row), [[0.49], [-1e-4, 1e-4]])
    assert values[0] == approx([-0.7, 0.7], abs=2e-3)


@pytest.mark.parametrize("across", [[0, 0.5], [0.5, 1]])
@pytest.mark.parametrize("up", [[0, 0.5], [0.5, 1]])
def test_slits_that_meet_seal_a_corner(across, up):
    """Only the corner is heated, so the rest keeps the value of its faces."""
    problem = {
        "domain": [[0, 1], [0, 1]],
        "source": f"step((x - 0.5)*{np.mean(across) - 0.5})*step((y - 0.5)*{np.mean(up) - 0.5})",
        "boundary": {face: {"dirichlet": 3} for face in FACES[:2]}
        | dict.fromkeys(FACES[2:], "neumann"),
        "holes": [
            {"box": [[0.5, 0.5], up], "neumann": 0},
            {"box": [across, [0.5, 0.5]], "neumann": 0},
        ],
    }
    row = solve(problem, {"degree": 2, "cells": 6}, method="none")
    outside = on_grid(export(row), [[0.4, 0.6], [1 - np.mean(up)]])
    assert outside == approx(3, abs=1e-6)


def test_no_value_comes_from_within_an_opened_slit():
    problem = {"domain": BOX, "source": 1, "holes": [{"box": [[1, 1], [-1, 0]], "neumann": 0}]}
    row = solve(problem, {"cells": 4}, method="none")
    assert export(row)["holes"] == [{"box": [[1, 1 + 2e-6], [-1, 0]]}]

    config = write_config({"problem": problem, "outputs": {"u": {"at": [1 + 1e-7, -0.5]}}})
    assert "move it beyond that" in freeknot("run", config, status=2).stderr


def test_a_void_adds_nothing_to_a_tiny_error():
    holes = [{"box": MIDDLE, "neumann": None}]
    row = solve(
        {"domain": BOX, "exact": U, "holes": holes}, {"degree": 7, "cells": 16}, method="none"
    )
    assert row["error"] == approx(distances(row, holes)[1], rel=1e-2)
    assert row["error"] <= row["error_bound"] < 1e-7


def test_data_need_not_be_defined_in_a_hole():
    """The logarithm is harmonic, and k is negative in the hole."""
    problem = {
        "domain": [[-1, 1], [-1, 1]],
        "diffusion": "1 - 5*step(0.1 - abs(x))*step(0.1 - abs(y))",
        "source": "0*sqrt(x^2 + y^2 - 0.01)",
        "exact": "log(x^2 + y^2)",
        "holes": [{"box": [[-0.25, 0.25], [-0.25, 0.25]]}],
    }
    config = {"problem": problem, "optimizer": {"target_error": 1e-4}}
    (row,) = run({**config, "outputs": {"drawn": {"flux": "hole_1"}, "u": {"at": [0.25, 0.1]}}})
    assert (row["drawn"], row["u"]) == approx((-4 * np.pi, np.log(0.0725)), rel=1e-6)


def test_a_hole_in_3d_with_a_cooled_wall():
    problem = {
        "domain": [[0, 1]] * 3,
        "exact": "exp(x)*sin(y + 2*z)",
        "source": "4*exp(x)*sin(y + 2*z)",
        "holes": [
            {"box": [[0.5, 1], [0.5, 1], [0, 0.5]]},
            {"box": [[0, 0.5], [0, 0.5], [0.5, 1]], "robin": {"coefficient": 2}},
        ],
    }
    row = solve(problem, {"degree": 3, "cells": 3}, method="none")
    assert row["error"] <= row["error_bound"] <= 2 * row["error"] < 4e-3
    x, y, z = np.ix_(*[[0.2, 0.5, 0.9]] * 3)
    errors = on_grid(export(row), [[0.2, 0.5, 0.9]] * 3) - np.exp(x) * np.sin(y + 2 * z)
    assert np.abs(errors[in_domain([x.ravel()] * 3, problem["holes"])]).max() < 2e-4


@sanitized
@pytest.mark.parametrize("layout", [1, 2])
def test_an_insulated_rod_has_mean_zero(layout):
    problem = {
        "domain": [[0, 2]],
        "source": 1,
        "boundary": {"x_min": {"neumann": -2}, "x_max": "neumann"},
    }
    x = np.linspace(0, 2, 9)
    row = solve(problem, {"degree": 2, "cells": 3, "layout": layout}, max_steps=20)
    assert on_grid(export(row), [x]) == approx(2 * x - x**2 / 2 - 4 / 3, abs=1e-7)


@pytest.mark.parametrize("space", [{"layout": 2, "cells": 3}, {"decoupled": True, "cells": 6}])
def test_patches_that_move_stay_out_of_a_hole(space):
    problem = {"domain": BOX, "source": 1, "holes": [{"box": [[1, 2], [-1, 0]]}]}
    row = solve(problem, {"degree": 2, **space}, learning_rate=0.02, max_steps=60)
    assert np.abs(on_grid(export(row), [[1, 1.3, 1.9], [-0.8, -0.1, 0]])).max() < 1e-14
    assert -0.2140758 / 2 < row["energy"] < row["energy_uniform"]
    assert np.sqrt(0.2140758 + 2 * row["energy"]) <= row["error_bound"]


@pytest.mark.parametrize("name", ["robin", "floating", "electrode", "cooled void"])
def test_a_gpu_agrees(name):
    problem = {"domain": BOX, "source": f"3*{U}", **CONDITIONS[name]}
    optimizer = {"learning_rate": 0.01, "max_steps": 2}
    config = {"problem": problem, "space": {"degree": 2, "cells": 3}, "optimizer": optimizer}
    (row,) = run(config, "--backend", "cuda", env=standin())
    assert row["energy"] == approx(run(config)[0]["energy"], rel=1e-6)


def test_data_that_jumps_between_parts_of_a_face_is_rounded_off():
    problem = {"domain": BOX, "holes": [{"box": [[0, 1], [1, 1]], "dirichlet": 100}]}
    row = solve(problem, {"degree": 3}, target_error=3e-2)
    assert "rounded off" in row["note"]

    n = np.arange(1, 200) * np.pi / 2
    terms = 100 * (1 - np.cos(n)) / n * np.sin(n / 2) / (2 * np.cosh(n))
    assert on_grid(export(row), [[0.5], [0]]).item() == approx(terms.sum(), rel=1e-2)


@sanitized
@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"boundary": dict.fromkeys(FACES, "neumann")}, "imbalance is 4. Add -1 to"),
        ({"boundary": {"x_min": "robin"}}, "{robin: {coefficient: H, flux: G}}"),
        ({"boundary": {"x_min": {"robin": {"coefficient": "y"}}}}, "at least 0"),
        ({"diffusion": [1, 2, 3]}, "a list of 3 for 2 axes"),
        ({"diffusion": [1, "y"]}, "positive"),
        ({"holes": [{"box": [[1, 1], [0, 0]]}]}, "such a point cannot hold"),
        ({"holes": [{"box": [[2, 3], [0, 1]]}]}, "does not reach into"),
        ({"holes": [{"box": [[0, 1], [0, 1]], "neuman": 0}]}, "neumann"),
        ({"holes": [{"box": BOX}]}, "leave nothing"),
        ({"holes": [{"box": MIDDLE}, {"box": [[1 + 1e-9, 1.5], [0, 1]]}]}, "make them equal"),
        (
            {"holes": [{"box": box, "neumann": 0} for box in (MIDDLE, [[1, 2], [0.5, 1]])]},
            "hole 2 touches another only at a corner or an edge, at x = 1, y = 0.5",
        ),
        (
            {
                "domain": [[0, 3]] * 3,
                "holes": [{"box": [[x, x + 1], [x, x + 1], [1, 2]], "neumann": 0} for x in (0, 1)],
            },
            "at x = 1, y = 1, z = 2",
        ),
        (
            {
                "boundary": {face: "neumann" for face in FACES[1:]},
                "holes": [{"box": [[0.5, 1], [-1, 1]], "neumann": 0}],
            },
            "around x = 1.5, y = 0",
        ),
        ({"exact": "x + step(x - 1)", "holes": [{"box": [[1, 2], [0, 1]]}]}, "jumps near x = 1"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(problem, words):
    config = write_config({"problem": {"domain": BOX, "source": 1, **problem}})
    message = freeknot("run", config, status=2).stderr
    assert words in message
    assert re.search(rf"{config}:1: problem\.", message)


def shipped(name, **sets):
    return run(ROOT / f"configs/{name}.yaml", sets=sets)


def test_the_textbook_problems_have_their_published_values():
    (plate,) = shipped("textbook/nafems-t4")
    assert round(plate["temperature"], 2) == 18.25
    assert plate["heating"] + plate["side"] + plate["top"] == approx(0, abs=1e-6)

    (motz,) = shipped("textbook/motz")
    assert (motz["right"], motz["left"]) == approx((317.0632477, 88.4547996), rel=5e-6)
    assert shipped("textbook/l-shape")[0]["total"] == approx(0.2140758, rel=5e-6)


def test_ficheras_corner_meets_a_per_cent():
    (row,) = shipped("textbook/fichera")
    assert row["relative_bound"] <= 1e-2
    assert row["total"] == approx(-2 * row["energy"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "squared_norm", "most_dofs"),
    [("corner", 1.8362266618, (163, 577)), ("slit", 2 * np.arcsinh(1), (400, 2500))],
)
def test_nists_corners_by_their_energies(name, squared_norm, most_dofs):
    """With the data met, twice the energy exceeds the squared norm by the squared error."""
    for row, target, dofs in zip(shipped(f"nist/{name}"), (1e-2, 1e-3), most_dofs, strict=True):
        assert np.sqrt(2 * row["energy"] / squared_norm - 1) <= row["relative_bound"] <= target
        assert row["dofs"] <= dofs
