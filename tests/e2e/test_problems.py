"""Problems beyond the paper's, against SciPy, closed forms and convergence theory."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from numpy import arctan, cos, cosh, exp, pi, sin, sqrt, tanh
from pytest import approx
from scipy.integrate import quad

from harness import basis, export, freeknot, on_grid, quadrature, run, solve

pytestmark = pytest.mark.sanitized
LINE, SQUARE, CUBE = [[0, 1]], [[0, 1], [-1, 2]], [[0, 1], [-1, 2], [0, 1]]
NEUMANN = "neumann"


def as_formula(text):
    return text.replace("**", "^").replace("arctan", "atan")


def as_function(text):
    names = {f.__name__: f for f in (arctan, cos, cosh, exp, sin, sqrt, tanh)}
    return lambda *x: eval(text, {"pi": pi, **names}, dict(zip("xyz", x)))


def measured_error(solution, text, poisson, pieces):
    """In the energy norm, with derivatives by a complex step."""
    axes, weights = quadrature(solution, pieces, 6 if len(solution["domain"]) == 3 else 10)
    grid = np.meshgrid(*axes, indexing="ij", sparse=True)
    function = as_function(text)
    if not poisson:
        return sqrt(np.sum(weights * (function(*grid) - on_grid(solution, axes)) ** 2))
    total = 0
    for axis in range(len(axes)):
        slope = function(*(x + 1e-30j * (a == axis) for a, x in enumerate(grid))).imag * 1e30
        total += np.sum(weights * (slope - on_grid(solution, axes, axis)) ** 2)
    return sqrt(total)


@pytest.mark.parametrize(
    ("kind", "domain", "text", "space"),
    [
        ("target", [[2, 5]], "tanh(9*(x - 3))", {"degree": 0, "layout": 2}),
        ("target", LINE, "cos(3*x) + cosh(600*(x - 0.137))**-2", {"degree": 7, "cells": 40}),
        ("exact", [[-3, 1]], "arctan(30*x) + x**2", {"degree": 3, "layout": 3, "cells": 5}),
        ("target", SQUARE, "arctan(6*(x*y - 0.4))", {"degree": [1, 4], "layout": [2, 1]}),
        ("exact", SQUARE, "arctan(5*(sqrt((x + 1)**2 + y**2) - 1.7))", {"layout": 2, "cells": 3}),
        (
            "exact",
            SQUARE,
            "sin(pi*x)*sin(pi*y)*exp(x)",
            {"degree": 2, "cells": 6, "decoupled": True},
        ),
        ("exact", SQUARE, "sin(pi*x)*sin(pi*y)*exp(x)", {"degree": 7, "cells": 12}),
        ("exact", CUBE, "exp(x*y)*cos(2*z + x)", {"degree": 2, "layout": [2, 1, 1], "cells": 2}),
    ],
)
def test_an_exported_solution_has_the_reported_error(kind, domain, text, space):
    row = solve({"domain": domain, kind: as_formula(text)}, space, max_steps=60)
    error = measured_error(export(row), text, kind == "exact", [600, 20, 2][len(domain) - 1])
    assert row["error"] == approx(error, rel=1e-6)
    assert row["error"] < row["error_uniform"]
    assert 0.5 <= row["error_estimate"] / error <= 2


def test_errors_are_against_the_formula_however_loose_the_compression():
    text = "arctan(20*(sqrt((x + 0.05)**2 + (y + 0.05)**2) - 0.7))"
    problem = {"domain": LINE * 2, "target": as_formula(text), "tolerance": 1e-2}
    config = Path("loose.yaml")
    config.write_text(json.dumps({"problem": problem, "space": {"cells": 40}}))
    assert "compressed to rank" in freeknot("run", config, "--dry-run").stderr
    (row,) = run(config, sets={"optimizer.method": "none"})
    assert row["error"] == approx(measured_error(export(row), text, False, 40), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "function", "place"),
    [
        (
            "cos(3*x) + sech(2000*(x-0.137))^2",
            lambda x: cos(3 * x) + 1 - tanh(2000 * (x - 0.137)) ** 2,
            0.137,
        ),
        ("x^2 + 0.05*step(x-1/3)", lambda x: x**2 + 0.05 * (x > 1 / 3), 1 / 3),
        ("x^0.6 + sin(x)/x", lambda x: x**0.6 + np.sinc(x / pi), 0.001),
    ],
)
def test_rough_data_matches_adaptive_quadrature(formula, function, place):
    row = solve({"domain": LINE, "target": formula}, {"degree": 1, "cells": 3}, method="none")
    knots = np.linspace(-1 / 3, 4 / 3, 6)
    points = [p for p in (place - 0.005, place, place + 0.005, 1 / 3, 2 / 3) if p > 0]

    def integral(f):
        return quad(f, 0, 1, points=points, limit=400, epsabs=1e-13, epsrel=1e-13)[0]

    load = np.array(
        [integral(lambda x, i=i: function(x) * basis(knots, 1, x)[i]) for i in range(4)]
    )
    mass = (np.diag([2, 4, 4, 2]) + np.eye(4, k=1) + np.eye(4, k=-1)) / 18
    assert row["energy"] == approx(-0.5 * load @ np.linalg.solve(mass, load), rel=1e-11)


def test_a_free_knot_finds_a_jump():
    row = solve({"domain": LINE, "target": "1 + step(x - 1/pi)"}, {"degree": 0, "cells": 2})
    assert export(row)["patches"][0]["knots"][0][1] == approx(1 / pi, abs=1e-5)


# Sources and boundary data are worked out by hand, so that they test the signs and scales.
MANUFACTURED = {
    "variable coefficients": {
        "domain": [[1, 3]], "exact": "sin(2*x)", "diffusion": "x^2", "reaction": "exp(x)",
        "source": "(4*x^2 + exp(x))*sin(2*x) - 4*x*cos(2*x)",
        "boundary": {"x_min": {"neumann": "-2*cos(2)"}, "x_max": {"dirichlet": "sin(6)"}},
    },
    "interface": {
        "domain": LINE * 2, "diffusion": "1 + 9*step(x - 0.4)",
        "exact": "sin(4*(x - 0.4))*cos(y) / (1 + 9*step(x - 0.4))",
        "source": "17*sin(4*(x - 0.4))*cos(y)",
    },
    "all Neumann with reaction": {
        "domain": SQUARE, "exact": "exp(x)*sin(y + 1)", "reaction": 2,
        "source": "2*exp(x)*sin(y + 1)",
        "boundary": {"x_min": {"neumann": "-sin(y + 1)"}, "x_max": NEUMANN, "y_min": NEUMANN,
                     "y_max": {"neumann": "exp(x)*cos(3)"}},
    },
    "coefficient that does not separate": {
        "domain": LINE * 2, "exact": "sin(2*x + y)", "diffusion": "exp(x*y)", "reaction": "x + y",
        "source": "exp(x*y)*(5*sin(2*x + y) - (2*y + x)*cos(2*x + y)) + (x + y)*sin(2*x + y)",
        "boundary": {"y_max": {"neumann": "exp(x)*cos(2*x + 1)"}},
    },
    "derived data in 3D": {
        "domain": LINE * 3, "exact": "sin(2*x + y)*exp(y*z)", "diffusion": "1 + z",
        "boundary": {"z_min": NEUMANN, "x_max": NEUMANN},
    },
}  # fmt: skip


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.heavy if "3D" in name or "separate" in name else ())
        for name in MANUFACTURED
    ],
)
def test_manufactured_solutions_converge_at_the_optimal_rate(name):
    problem = MANUFACTURED[name]
    space = {"pinned": {"x": [0.4]}} if name == "interface" else {}
    sweep = {"space.degree": [1, 2, 3], "space.cells": [10, 20]}
    rows = run(
        {"problem": problem, "space": space, "optimizer": {"method": "none"}, "sweep": sweep}
    )
    for coarse, fine in zip(rows[::2], rows[1::2]):
        assert np.log2(coarse["error"] / fine["error"]) == approx(fine["degree"], abs=0.2)
        assert 0.5 <= fine["error_estimate"] / fine["error"] <= 2
        gain = 2 * (coarse["energy"] - fine["energy"])
        assert gain == approx(coarse["error"] ** 2 - fine["error"] ** 2, rel=1e-3)


def test_the_energy_includes_the_boundary_data():
    """u = x^2 + 1 has a(u, u) = 4/3 and l(u) = -2 * 4/3 + 2 * 2."""
    boundary = {"x_min": {"dirichlet": 1}, "x_max": {"neumann": 2}}
    row = solve({"domain": LINE, "source": -2, "boundary": boundary}, {"degree": 2}, method="none")
    assert row["energy"] == approx(2 / 3 - 4 / 3, rel=1e-13)
    assert np.isnan(row["error"])
    assert row["error_estimate"] < 1e-12


@pytest.mark.parametrize("exact", ["(4*x*(1 - x))^7", "exp(-20*(x - 0.4)^2)", "sin(9*x)"])
@pytest.mark.heavy
def test_the_estimate_holds_at_optimal_knots(exact):
    sweep = {"space.degree": [2, 5, 7], "space.cells": [7, 14, 30]}
    for row in run({"problem": {"domain": LINE, "exact": exact}, "sweep": sweep}):
        assert 0.8 <= row["error_estimate"] / row["error"] <= 1.05


@pytest.mark.heavy
def test_auto_grades_a_singularity_down_to_the_least_gap():
    """On a first cell of width h, even the chord of x^0.75 errs by only h^0.25 / 3."""
    sweep = {"space.degree": [3, 5], "space.cells": [50, 150]}
    problem = {"domain": LINE, "exact": "x^0.75"}
    for row in run({"problem": problem, "space": {"min_gap": 1e-12}, "sweep": sweep}):
        assert row["relative_error"] < 1e-12**0.25 / 3


def test_the_estimate_holds_without_a_known_solution():
    """The torsion of a square, whose energy is a known series."""
    odd = np.arange(1, 20001, 2.0)
    energy = -0.5 * (1 / 12 - 16 / pi**5 * np.sum(tanh(odd * pi / 2) / odd**5))
    sweep = {
        "space.degree": [1, 2, 3],
        "space.layout": [1, 2],
        "optimizer.method": ["none", "auto"],
    }
    config = {"problem": {"domain": LINE * 2, "source": 1}, "space": {"cells": 3}, "sweep": sweep}
    for row in run(config, sets={"optimizer.max_steps": 100}):
        assert 0.5 <= row["error_estimate"] / sqrt(2 * (row["energy"] - energy)) <= 2


@pytest.mark.parametrize(
    ("problem", "space", "uniform", "adapted"),
    [
        (
            {"exact": "atan(10*(x - 0.5)) + atan(5)", "boundary": {"x_max": NEUMANN}},
            {"cells": 32},
            0.0635651,
            0.0354079,
        ),
        (
            {"exact": "sin(2*pi*x) / (1 + 9*step(x - 0.5))", "diffusion": "1 + 9*step(x - 0.5)"},
            {"cells": 16, "pinned": {"x": [0.5]}},
            0.1130715,
            0.0906440,
        ),
    ],
)
def test_rfem_nn_is_matched_or_beaten(problem, space, uniform, adapted):
    row = solve({"domain": LINE, **problem}, {"degree": 1, **space})
    assert row["relative_error"] * row["error_uniform"] / row["error"] == approx(uniform, rel=1e-5)
    assert row["relative_error"] <= adapted
    assert "pinned" not in space or 0.5 in export(row)["patches"][0]["knots"][0]


@pytest.mark.parametrize("kind", ["target", "exact"])
@pytest.mark.parametrize(
    "optimizer", [{"method": "auto"}, {"method": "adam", "max_steps": 80}, {"method": "descent"}]
)
def test_units_do_not_matter(kind, optimizer):
    errors = []
    for low, high, amplitude in [(0, 1, 1), (0, 1e-4, 1e-6), (1000, 1100, 1e5)]:
        s = f"((x - {low})/{high - low})"
        problem = {"domain": [[low, high]], kind: f"{amplitude}*(atan(12*{s} - 4) + {s}^2)"}
        row = solve(problem, {"degree": 2, "cells": 6}, **optimizer)
        assert row["error"] < row["error_uniform"]
        errors.append(row["relative_error"])
    assert errors == approx([errors[0]] * 3, rel=1e-3)


def test_explicit_patches_make_a_sparse_grid():
    def hats(level):
        return np.linspace(0, 1, 2**level + 1).tolist()

    problem = {"domain": LINE * 2, "exact": "sin(pi*x)*sin(pi*y)"}
    patches = [{"degree": 1, "knots": [hats(i), hats(6 - i)]} for i in range(1, 6)]
    sparse = solve(problem, {"patches": patches}, method="none")
    full = solve(problem, {"degree": 1, "cells": 32}, method="none")
    assert sparse["dofs"] < full["dofs"] / 4
    assert full["error"] < sparse["error"] < 1.1 * full["error"]


@pytest.mark.parametrize("solver", ["auto", "cg"])
@pytest.mark.parametrize("projection", ["ipopt", "isotonic", "patchwise"])
def test_the_result_keeps_every_constraint(projection, solver):
    config = {
        "problem": {"domain": LINE, "exact": "x*(1 - x)*tanh(80*(x - 0.3))"},
        "space": {"degree": 2, "layout": 3, "cells": 4, "min_gap": 0.002},
        "optimizer": {"learning_rate": 0.02, "max_steps": 300, "projection": projection},
        "solver": {"method": solver},
    }
    (row,) = run(config)
    patches = [np.array(patch["knots"][0]) for patch in export(row)["patches"]]
    inner = [t[(t > 0) & (t < 1)] for t in patches]
    assert row["error"] < 0.1 * row["error_uniform"]
    assert (row["ipopt_calls"] > 0) == (projection == "ipopt")
    assert all(t[0] >= 0 and t[-1] <= 1 for t in patches)
    for knots in inner if projection == "patchwise" else [np.sort(np.concatenate(inner))]:
        assert np.diff(knots).min() >= 0.002 * (1 - 1e-9)


def test_eval_agrees_with_scipy_and_meets_the_boundary_data():
    solution = export(
        solve(
            {"domain": SQUARE, "exact": "exp(x)*sin(2*y)"}, {"layout": 2, "cells": 2}, max_steps=30
        )
    )
    Path("solution.json").write_text(json.dumps(solution))
    Path("points.csv").write_text("y;x\n0,25;0,3\n2;0,7\n-1;1\n")
    text = freeknot("eval", "solution.json", "points.csv").stdout
    table = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    assert text.startswith("x,y,u,du_dx,du_dy\n")
    expected = [on_grid(solution, [[0.3], [0.25]], axis).item() for axis in (None, 0, 1)]
    assert table[0] == approx([0.3, 0.25, *expected], rel=1e-10)
    assert table[1:, 2] == approx(exp(table[1:, 0]) * sin(2 * table[1:, 1]), rel=1e-11)
    Path("points.csv").write_text("x,y\n0,0\n0,3\n")
    assert (
        "points.csv:3: y = 3 is outside"
        in freeknot("eval", "solution.json", "points.csv", status=2).stderr
    )
