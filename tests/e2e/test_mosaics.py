"""Data that is held in parts: sums of local terms, and steep fronts."""

import numpy as np
import pytest

from harness import basis, export, freeknot, on_grid, quadrature, solve, write_config
from test_patches import Peaks

SQUARE = [[0, 1], [0, 1]]
STILL = {"method": "adam", "learning_rate": 0.01, "max_steps": 0}


def notes(problem, status=0, **optimizer):
    config = write_config({"problem": {"domain": SQUARE, **problem}, "optimizer": optimizer})
    return freeknot("run", config, "--dry-run", status=status).stderr


def projection(solution, function, pieces):
    """The coefficients of the best approximation in a solution's one patch."""
    (patch,) = solution["patches"]
    axes, weights = quadrature(solution, pieces)
    x, y = (basis(t, p, axis) for t, p, axis in zip(patch["knots"], patch["degree"], axes))
    masses = [(b * w / w.sum()) @ b.T for b, w in ((x, weights.sum(1)), (y, weights.sum(0)))]
    loads = x @ (weights * function(axes)) @ y.T
    return np.linalg.solve(masses[0], np.linalg.solve(masses[1], loads.T).T).ravel()


@pytest.mark.sanitized
def test_local_terms_keep_their_factors_and_signs():
    peaks = Peaks(3, 12, 2, margin=0)
    formula = f"x*y - (2 + x)*({peaks.formula('exp(-{s})')})/(1 + y)"

    def function(axes):
        x, y = np.ix_(*axes)
        return x * y - (2 + x) * peaks.on_grid(axes, None) / (1 + y)

    row = solve({"domain": SQUARE, "target": formula}, {"degree": 2, "cells": 9}, **STILL)
    solution = export(row)
    expected = projection(solution, function, 200)
    assert solution["patches"][0]["coefficients"] == pytest.approx(expected, abs=1e-9)

    axes, weights = quadrature(solution, 200)
    error = np.sqrt(np.sum(weights * (function(axes) - on_grid(solution, axes)) ** 2))
    assert row["error"] == pytest.approx(error, rel=1e-8)


def test_more_peaks_than_any_rank_are_each_solved():
    peaks = Peaks(0, 210, 2)
    peaks.widths /= 8
    problem = {"domain": SQUARE, "exact": peaks.formula("exp(-{s})")}
    row = solve(problem, target_error=1e-2)
    assert row["relative_bound"] <= 1e-2
    assert row["dofs"] <= 100 * 210

    np.savetxt("centres.csv", peaks.centres, delimiter=",")
    lines = freeknot("eval", write_config(export(row)), "centres.csv").stdout.splitlines()
    values = [float(line.split(",")[2]) for line in lines[1:]]
    assert values == pytest.approx(np.diag(peaks.on_grid(peaks.centres.T, None)), abs=0.02)


def test_a_jump_in_one_local_term_is_refused():
    terms = Peaks(1, 6, 2).formula("exp(-{s})")
    block = "step(0.02 - abs(x - 0.4))*step(0.02 - abs(y - 0.6))"
    assert "jumps near x = 0.38" in notes({"exact": f"{terms} + {block}"}, status=2)


def test_a_front_past_the_rank_limit_is_held_in_parts():
    problem = {"target": "tanh(500*(x - 0.9*y))", "tolerance": 1e-5}
    assert "parts" in notes(problem)

    def function(axes):
        x, y = np.ix_(*axes)
        return np.tanh(500 * (x - 0.9 * y))

    row = solve({"domain": SQUARE, **problem}, {"degree": 1, "cells": 30}, **STILL)
    solution = export(row)
    expected = projection(solution, function, 300)
    assert solution["patches"][0]["coefficients"] == pytest.approx(expected, abs=2e-4)

    axes, weights = quadrature(solution, 300)
    error = np.sqrt(np.sum(weights * (function(axes) - on_grid(solution, axes)) ** 2))
    assert error <= row["error_bound"] <= 1.01 * error


def test_terms_that_cancel_keep_their_error():
    """Each pair is a derivative of a Gaussian, to eight digits."""
    places, width, step = (0.2, 0.5, 0.8), 0.01, 1e-10
    peak = "exp(-((x - {0})^2 + (y - {1})^2)/{2}^2)".format
    pairs = " + ".join(f"{peak(c + step, c, width)} - {peak(c, c, width)}" for c in places)
    row = solve({"domain": SQUARE, "target": pairs}, {"degree": 1, "cells": 2}, **STILL)
    norm = step * np.sqrt(len(places) * np.pi / 2)
    assert row["error"] / row["relative_error"] == pytest.approx(norm, rel=1e-5)


def test_a_flat_top_gets_knots_and_no_patch():
    block = "step(x - 0.3)*step(0.32 - x)*step(y - 0.6)*step(0.63 - y)"
    row = solve({"domain": SQUARE, "target": block}, target_error=0.1)
    assert (row["patches"], row["relative_bound"] <= 0.1) == (1, True)
