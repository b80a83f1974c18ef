"""Least-squares fits of measured data."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import make_lsq_spline

from harness import basis, export, freeknot, on_grid, run, solve, write_config

sanitized = pytest.mark.sanitized


def save(header, *columns):
    np.savetxt("data.csv", np.column_stack(columns), delimiter=",", header=header, comments="")


def scipy_residual(x, y, weights, interior):
    points, group = np.unique(x, return_inverse=True)
    masses = np.bincount(group, weights)
    knots = np.r_[[x.min()] * 4, interior, [x.max()] * 4]
    spline = make_lsq_spline(
        points, np.bincount(group, weights * y) / masses, knots, w=np.sqrt(masses), method="norm-eq"
    )
    return np.sqrt(np.sum(weights * (spline(x) - y) ** 2))


@pytest.mark.parametrize("count", [pytest.param(900, marks=sanitized), 1_000_000])
def test_unsorted_repeated_weighted_samples_match_scipy(count):
    random = np.random.default_rng(1)
    x = np.round(random.uniform(500, 1100, count), 0 if count < 1000 else 3)
    y = np.arctan((x - 900) / 9) + 0.01 * random.standard_normal(count)
    weights = random.uniform(0, 2, count)
    save("x,y,weight", x, y, weights)
    row = solve({"data": "data.csv"}, {"cells": 8})
    solution = export(row)
    assert solution["domain"] == [[x.min(), x.max()]]
    uniform = np.linspace(x.min(), x.max(), 9)[1:-1]
    assert row["error_uniform"] == approx(scipy_residual(x, y, weights, uniform), rel=1e-9)
    adapted = solution["patches"][0]["knots"][0][4:-4]
    assert row["error"] == approx(scipy_residual(x, y, weights, adapted), rel=1e-9)
    assert row["error"] < 1.1 * 0.01 * np.sqrt(weights.sum())


@sanitized
def test_auto_recovers_the_knots_of_a_spline():
    """From uniform knots, a local search stalls far from this cluster."""
    interior = [0.58, 0.64, 0.67, 0.71, 0.8]
    x = np.linspace(0, 1, 120)
    knots = np.r_[-3, -2, -1, 0, interior, 1, 2, 3, 4]
    save("x,y", x, np.array([1, 1.2, 0.8, 1.1, 4, 1.5, 0.7, 1, 0.9]) @ basis(knots, 3, x))
    row = solve({"data": "data.csv"}, {"cells": 6})
    assert row["relative_error"] < 1e-6
    assert export(row)["patches"][0]["knots"][0][4:-4] == approx(interior, abs=1e-4)


@sanitized
@pytest.mark.parametrize("degree", [0, 1, 3])
@pytest.mark.parametrize("layout", [1, 2])
def test_spans_without_samples_are_bridged(degree, layout):
    x = np.r_[np.linspace(0, 0.2, 40), np.linspace(0.8, 1, 40)]
    save("x,y", x, 5 + np.sin(3 * x))
    row = solve(
        {"data": "data.csv"},
        {"degree": degree, "layout": layout, "cells": 20 // layout},
        method="none",
    )
    design = basis(np.arange(-degree, 21 + degree) / 20, degree, np.minimum(x, 1 - 1e-15)).T
    fit = design @ np.linalg.lstsq(design, 5 + np.sin(3 * x), rcond=None)[0]
    assert row["error"] == approx(np.linalg.norm(fit - 5 - np.sin(3 * x)), rel=0.05)
    if degree > 0:
        assert 5 < on_grid(export(row), [[0.5]]).item() < 6.5


@sanitized
@pytest.mark.parametrize("shape", [(23, 17), (9, 8, 7)])
def test_full_grids_in_any_order(shape):
    random = np.random.default_rng(2)
    axes = [np.sort(random.uniform(0, 2, size)) for size in shape]
    grid = np.meshgrid(*axes, indexing="ij")
    values = np.tanh(4 * grid[0] * grid[-1] - 3) + 0.01 * random.standard_normal(shape)
    order = random.permutation(values.size)
    save(",".join([*"xyz"[: len(shape)], "value"]), *(c.ravel()[order] for c in [*grid, values]))
    row = solve({"data": "data.csv"}, {"degree": 2, "cells": 3}, max_steps=100)
    solution = export(row)
    residual = on_grid(solution, axes) - values
    assert row["error"] == approx(np.linalg.norm(residual), rel=1e-9)
    assert row["error"] < row["error_uniform"]
    for knots, x in zip(solution["patches"][0]["knots"], axes):
        residual = np.tensordot(residual, basis(knots, 2, x), (0, 1))
    assert np.abs(residual).max() < 1e-8


@sanitized
@pytest.mark.parametrize(
    ("text", "domain", "words"),
    [
        ("x,y,z\n0,0,1\n1,0.5,2\n0.3,1,3\n", None, "Scattered data"),
        ("x,y\n0,1\n1,nan\n", None, "data.csv:3: 'nan'"),
        ("x,y,w\n0,1,1\n1,2,-1\n", None, "data.csv:3: sample 2 has a negative weight"),
        ("x,y\n0,1\n2,2\n", [[0, 1]], "data.csv:3: x = 2 is outside the domain"),
        ("x,y,sigma\n0,1,1\n1,2,1\n", [[0, 1]], "not named as a weight"),
        ("x,y\n1,1\n1,2\n", None, "the same x"),
    ],
)
def test_bad_data_is_refused(text, domain, words, tmp_path):
    (tmp_path / "data.csv").write_text(text)
    problem = {"data": "data.csv", **({"domain": domain} if domain else {})}
    assert words in freeknot("run", write_config({"problem": problem}), status=2).stderr
    assert not (tmp_path / "results").exists()


@sanitized
def test_changed_data_is_another_problem_and_moved_data_is_not(tmp_path):
    x = np.linspace(0, 1, 30)
    save("x,y", x, x**5)
    (first,) = run({"problem": {"data": "data.csv"}}, out="out")
    (tmp_path / "data.csv").rename("moved.csv")
    assert [row["seconds"] for row in run({"problem": {"data": "moved.csv"}}, out="out")] == [
        first["seconds"]
    ]
    save("x,y", x, x**6)
    assert len({row["problem"] for row in run({"problem": {"data": "data.csv"}}, out="out")}) == 2
