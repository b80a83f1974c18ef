"""The error bound against errors that SciPy computes, and what a target means."""

import numpy as np
import pytest
from pytest import approx

from harness import export, freeknot, on_grid, quadrature, run, solve, write_config

sanitized = pytest.mark.sanitized
SQUARE = [[0, 1], [0, 1]]
FACES = [f"{axis}_{end}" for axis in "xyz" for end in ("min", "max")]


def values(formula, axes):
    names = dict(zip("xyz", np.meshgrid(*axes, indexing="ij", sparse=True)))
    functions = {
        "min": np.minimum,
        "step": lambda t: 1.0 * (t.real >= 0),
        "atan2": np.arctan2,
        "atan": np.arctan,
    }
    return eval(str(formula).replace("^", "**"), {**vars(np), **functions, **names})


def true_errors(row, problem, exact, pieces=20, slopes=None, graded=False):
    """The energy norm of the error, and that over the solution's. Slopes are by complex steps."""
    solution = export(row)
    axes, weights = quadrature(solution, pieces, more=0.3 ** np.arange(1, 25) if graded else ())
    k, c = values(problem.get("diffusion", 1), axes), values(problem.get("reaction", 0), axes)
    parts = [(c, values(exact, axes), on_grid(solution, axes))]
    for axis in range(len(axes)):
        stepped = [x + 1e-30j * (other == axis) for other, x in enumerate(axes)]
        slope = values(slopes[axis], axes) if slopes else 1e30 * values(exact, stepped).imag
        parts.append((k, slope, on_grid(solution, axes, axis)))
    error = np.sqrt(sum(np.sum(weights * w * (u - ours) ** 2) for w, u, ours in parts))
    return error, error / np.sqrt(sum(np.sum(weights * w * u**2) for w, u, _ in parts))


def assert_bounded(row, errors, most):
    assert errors[0] <= row["error_bound"] <= most * errors[0]
    assert errors[1] <= row["relative_bound"] or "no relative bound" in row["note"]


def faces(random, exact, fluxes):
    """Neumann at random, but for the first; `fluxes` are k times the slopes."""
    boundary = {}
    for number, face in enumerate(FACES[: 2 * len(fluxes)]):
        flux = f"{'+' if number % 2 else '-'}({fluxes[number // 2]})"
        neumann = number > 0 and random.random() < 0.5
        boundary[face] = {"neumann": flux} if neumann else {"dirichlet": exact}
    return boundary


def product_of_waves(random, dimension):
    """Their factors, and the slopes of the product, and the sum of the squared wavenumbers."""
    numbers = random.integers(2, 7, dimension)
    phases = [f"{n}*({x} - 0.{random.integers(2, 8)})" for n, x in zip(numbers, "xyz")]
    waves = [f"sin({phase})" for phase in phases]
    slopes = [
        "*".join([*waves[:axis], f"{numbers[axis]}*cos({phases[axis]})", *waves[axis + 1 :]])
        for axis in range(dimension)
    ]
    return phases, "*".join(waves), slopes, np.sum(numbers**2)


def smooth(random, dimension):
    _, u, slopes, square = product_of_waves(random, dimension)
    rate, reaction = random.choice([0, 1, 12]), random.choice([0, 3, 1e6])
    k = f"exp({rate}*x)"
    source = f"({square}*{k} + {reaction})*{u} - {rate}*{k}*{slopes[0]}"
    problem = {"diffusion": k, "reaction": float(reaction), "source": source}
    return problem, u, [f"{k}*{slope}" for slope in slopes]


def jumping(random, dimension):
    """The waves vanish where k jumps, so that they and their flux are continuous over k."""
    phases, u, slopes, square = product_of_waves(random, dimension)
    first, second = 10 ** random.integers(1, 7 if dimension < 3 else 3, 2)
    corner = "*".join(f"step({phase})" for phase in phases)
    k = f"(1 + {first}*{corner} + {second}*step(-{phases[-1]})*step(-{phases[0]}))"
    return {"diffusion": k, "source": f"{square}*{u}"}, f"{u}/{k}", slopes


def oscillating(random, dimension):
    number = random.integers(20, 90)
    k, along = f"1/(2 + cos({number}*x))", f"(2*x + sin({number}*x)/{number})"
    across = "cos(2*y)" if dimension > 1 else "1"
    fluxes = [across, f"-2*{k}*{along}*sin(2*y)", "0"][:dimension]
    source = f"4*{k}*{along}*{across}" if dimension > 1 else "0"
    return {"diffusion": k, "source": source}, f"{along}*{across}", fluxes


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("kind", "most"), [(smooth, 1.5), (jumping, 2), (oscillating, 2)])
def test_the_bound_is_never_below_the_error(kind, most, seed):
    random = np.random.default_rng(seed)
    dimension = [1, 2, 2, 3][seed % 4]
    problem, exact, fluxes = kind(random, dimension)
    problem |= {"domain": [[0, 1]] * dimension, "boundary": faces(random, exact, fluxes)}
    layout = 2 if seed % 3 == 2 and dimension < 3 else 1
    cells = random.integers(3, [30, 9, 5][dimension - 1])
    space = {"degree": int(random.integers(1, 4)), "layout": layout, "cells": int(cells)}
    row = solve(problem, space, max_steps=20)
    assert_bounded(
        row, true_errors(row, problem, exact, [200, 30, [10, 1, 1]][dimension - 1]), most
    )


@pytest.mark.parametrize("cells", [2, 3])
@pytest.mark.parametrize("neumann", [False, True])
@pytest.mark.parametrize(("dimension", "degree"), [(2, 5), (2, 6), (2, 7), (3, 5)])
def test_the_bound_holds_where_energies_differ_by_rounding(dimension, degree, neumann, cells):
    exact = f"exp(({'+'.join('xyz'[:dimension])})/2)"
    flux = f"(3 + x)*{exact}/2"
    problem = {
        "domain": [[0, 1.5]] * dimension,
        "diffusion": "3 + x",
        "reaction": 1,
        "source": f"(1/2 - {dimension}*(3 + x)/4)*{exact}",
        "boundary": {
            face: {"neumann": "-+"[number % 2] + flux} if neumann else {"dirichlet": exact}
            for number, face in enumerate(FACES[: 2 * dimension])
        },
    }
    row = solve(problem, {"degree": degree, "cells": cells}, method="none")
    error = true_errors(row, problem, exact, 1)[0]
    assert error <= row["error_bound"] <= 1.5 * error + 1e-9  # what the tables leave out


@pytest.mark.parametrize("power", [0.55, 0.667, 1.3])
@pytest.mark.parametrize("condition", ["dirichlet", "neumann"])
def test_singular_corners_and_rough_fluxes(power, condition):
    exact = f"(x^2 + y^2)^({power}/2)*sin({power}*atan2(y, x))"
    slopes = [
        f"{power}*(x^2 + y^2)^(({power} - 1)/2)*{turn}(({power} - 1)*atan2(y, x))"
        for turn in ("sin", "cos")
    ]
    boundary = {face: {"dirichlet": exact} for face in FACES[:4]}
    if condition == "neumann":
        boundary["y_min"] = {"neumann": f"-{power}*x^({power} - 1)"}
    problem = {"domain": SQUARE, "boundary": boundary}
    row = solve(problem, {"degree": 2, "cells": 6}, max_steps=30)
    assert_bounded(row, true_errors(row, problem, exact, 4, slopes, True), 2)


@sanitized
def test_a_target_is_met_though_the_first_spaces_are_blind_to_k():
    problem = {"domain": [[0, 1]], "source": 1, "diffusion": "1/(2 + cos(100*pi*x))"}
    row = solve(problem, target_error=1e-2)
    wave = "(100*pi)"
    exact = f"x*(1 - x) + (0.5 - x)*sin({wave}*x)/{wave} + (1 - cos({wave}*x))/{wave}^2"
    assert true_errors(row, problem, exact, 500)[1] <= row["relative_bound"] <= 1e-2


def test_a_checkerboard_is_not_misreported():
    """Its conductance is the root of the contrast (Keller)."""
    problem = {
        "domain": SQUARE,
        "diffusion": "1 + 9999*(step(x - 0.5)*step(y - 0.5) + step(0.5 - x)*step(0.5 - y))",
        "boundary": {"x_max": {"dirichlet": 1}, "y_min": "neumann", "y_max": "neumann"},
    }
    row = solve(problem, target_error=0.3, max_dofs=1500)
    assert row["note"].startswith("target missed")
    assert row["error_bound"] ** 2 >= 2 * row["energy"] - 100


def test_growth_resolves_an_inclusion_unasked():
    problem = {
        "domain": SQUARE,
        "diffusion": "1 + 500*step(x - 0.2)*step(0.7 - x)*step(y - 0.3)*step(0.6 - y)",
        "boundary": {"x_max": {"dirichlet": 1}, "y_min": "neumann", "y_max": "neumann"},
    }
    coarse, fine = (solve(problem, target_error=target) for target in (1e-2, 2e-3))
    assert fine["relative_bound"] <= 2e-3
    assert 2 * (coarse["energy"] - fine["energy"]) <= coarse["error_bound"] ** 2
    assert coarse["dofs"] < 1500


def test_growth_goes_on_while_the_data_is_unresolved():
    problem = {"domain": SQUARE, "target": "sin(300*x)*cos(270*y)"}
    assert solve(problem, target_error=0.05)["relative_error"] <= 0.05


@sanitized
@pytest.mark.parametrize(
    ("problem", "optimizer", "cause"),
    [
        ({"exact": "x^0.6", "boundary": {"y_min": "neumann"}}, {}, "least gap near x = 0:"),
        ({"target": "abs(x - 0.3)^0.1*y"}, {"target_error": 1e-7}, "least gap near x = 0.3:"),
        ({"source": "sin(9*x)*sin(pi*y)"}, {"target_error": 1e-14}, "rounding"),
        ({"source": 1}, {"target_error": 1e-9, "max_dofs": 200}, "max_dofs"),
        ({"source": "1/(1 + 9*x*y)", "tolerance": 1e-2}, {"target_error": 1e-6}, "tolerance"),
    ],
)
def test_a_missed_target_names_its_cause(problem, optimizer, cause):
    row = solve({"domain": SQUARE, **problem}, **{"target_error": 1e-4, **optimizer})
    assert row["note"].startswith("target missed")
    assert cause in row["note"]
    assert row["dofs"] < 15_000


def test_the_bound_includes_what_compression_left_out():
    exact = "sin(pi*x)*sin(pi*y)*exp(3*x*y)"
    waves = "pi*(y*cos(pi*x)*sin(pi*y) + x*sin(pi*x)*cos(pi*y))"
    source = f"(2*pi^2 - 9*x^2 - 9*y^2)*{exact} - 6*{waves}*exp(3*x*y)"
    problem = {"domain": SQUARE, "source": source, "tolerance": 1e-2}
    row = solve(problem, {"degree": 6}, method="none")
    errors = true_errors(row, problem, exact)
    assert row["error_estimate"] < 0.1 * errors[0]
    assert_bounded(row, errors, 100)


def laplace(top, **optimizer):
    return solve({"domain": SQUARE, "boundary": {"y_max": {"dirichlet": top}}}, **optimizer)


@sanitized
def test_a_ripple_stays_near_its_face():
    x, y = np.linspace(0, 1, 200), np.linspace(0, 0.8, 9)
    ours = on_grid(export(laplace("sin(pi*x) + 0.1*sin(50*pi*x)", method="none")), [x, y])
    assert ours == approx(
        np.outer(np.sin(np.pi * x), np.sinh(np.pi * y) / np.sinh(np.pi)), abs=1e-3
    )


@pytest.mark.parametrize(
    "top", ["sqrt(x)*(1 - x)", "min(1, 300*min(x, 1 - x))", "abs(sin(3*pi*x))"]
)
def test_rough_boundary_data_is_met_and_matches_its_series(top):
    row = laplace(top, target_error=2e-4)
    x = (np.arange(20_000) + 0.5) / 20_000
    numbers = np.pi * np.arange(1, 40)[:, None]
    terms = 2 * np.mean(np.sin(numbers * x) * values(top, [x]), axis=1, keepdims=True)
    centre = np.sum(terms * np.sin(numbers / 2) * np.sinh(numbers / 2) / np.sinh(numbers))
    assert row["relative_bound"] <= 2e-4
    assert on_grid(export(row), [[0.5], [0.5]]).item() == approx(centre, rel=1e-4)
    assert on_grid(export(row), [x[::97], [1.0]]).ravel() == approx(
        values(top, [x[::97]]), abs=1e-9
    )


@sanitized
@pytest.mark.parametrize("face", ["x_min", "y_max"])
def test_a_jump_at_a_corner_is_rounded_off_with_a_notice(face):
    config = {"problem": {"domain": SQUARE, "boundary": {face: {"dirichlet": 100}}}}
    assert "rounded off" in freeknot("run", write_config(config), "--dry-run").stderr
    (row,) = run(config, sets={"optimizer.target_error": 1e-3})
    assert "rounded off over a width of 0.001" in row["note"]


@pytest.mark.parametrize("face", ["x_min", "y_max"])
def test_a_hot_face_gives_the_centre_a_quarter_of_its_value(face):
    """The solution's energy norm is 290, so this target allows an error of the size demanded."""
    row = solve({"domain": SQUARE, "boundary": {face: {"dirichlet": 100}}}, target_error=1e-5)
    assert on_grid(export(row), [[0.5], [0.5]]).item() == approx(25, abs=2e-3)


def test_rough_data_on_the_faces_of_a_cube():
    exact = "abs(x - 0.4)*y + y*sin(3*z)"
    boundary = {face: {"dirichlet": exact} for face in FACES}
    row = solve({"domain": [[0, 1]] * 3, "boundary": boundary}, {"cells": 3}, method="none")
    solution, inner = export(row), np.linspace(0, 1, 23)
    for axis in range(3):
        axes = [np.array([0.0, 1.0]) if other == axis else inner for other in range(3)]
        assert on_grid(solution, axes) == approx(values(exact, axes), abs=1e-9)


def test_a_rounded_corner_may_be_a_millionth_of_its_face():
    problem = {"domain": [[0, 1000], [0, 1]], "boundary": {"x_min": {"dirichlet": 100}}}
    row = solve(problem, target_error=1e-2)
    odd = np.pi * np.arange(1, 40, 2)
    series = np.sum(400 / odd * np.sin(odd / 2) * np.exp(-odd / 2))
    assert row["relative_bound"] <= 1e-2
    assert on_grid(export(row), [[0.5], [0.5]]).item() == approx(series, rel=5e-3)


@pytest.mark.parametrize("width", [3e-4, 2e-5])
def test_growth_finds_a_narrow_bump(width):
    bump = {"dirichlet": f"x + exp(-((x - 0.3)/{width})^2)"}
    boundary = {"x_min": "neumann", "x_max": "neumann", "y_min": bump}
    row = solve({"domain": SQUARE, "boundary": boundary}, target_error=1e-2)
    assert row["relative_bound"] <= 1e-2


def test_knots_that_crowd_on_unresolved_waves_do_not_end_growth():
    target = "sin(55*exp(y))*sin(47*x) + sin(sin(75*y)) + exp(sin(41*x))"
    row = solve({"domain": [[-1, 1]] * 2, "target": target}, target_error=0.05)
    assert row["relative_bound"] <= 0.05


@pytest.mark.parametrize("power", [0.4, 0.7])
def test_the_bound_holds_for_a_source_with_a_pole(power):
    """The squared error is the solution's squared norm, in closed form, plus twice the energy."""
    row = solve({"domain": [[0, 1]], "source": f"x^-{power}"}, {"cells": 6}, method="none")
    norm_squared = (1 / (3 - 2 * power) - 1 / (2 - power) ** 2) / (1 - power) ** 2
    error = np.sqrt(norm_squared + 2 * row["energy"])
    assert error <= row["error_bound"] <= 1.5 * error
