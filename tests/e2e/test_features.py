"""No feature of the data is lost, singular data is accepted, and compression follows the target."""

import re

import numpy as np
import pytest
from pytest import approx

from harness import export, freeknot, numbers, on_grid, run, solve, write_config

SQUARE = [[0, 1], [0, 1]]
FRONT = "atan(10*(hypot(x + 0.05, y + 0.05) - 0.7))"
NATURAL = dict.fromkeys(["x_min", "x_max", "y_min", "y_max"], "neumann")


def messages(problem, status=0, **optimizer):
    config = write_config({"problem": {"domain": SQUARE, **problem}, "optimizer": optimizer})
    return freeknot("run", config, "--dry-run", status=status).stderr


def accuracy(problem, **optimizer):
    return max(map(float, re.findall(r"relative accuracy (\S+)", messages(problem, **optimizer))))


def value_at(row, *point):
    return on_grid(export(row), [np.array([x]) for x in point]).item()


def test_a_small_rotated_peak_is_approximated():
    peak = "exp(-2e5*((x + 2*y - 1.1)^2 + (x - y - 0.5)^2))"
    row = solve({"domain": SQUARE, "target": f"1e-3*(x + y) + {peak}"}, target_error=1e-2)
    assert value_at(row, 0.7, 0.2) == approx(1.0009, abs=0.03)


def test_a_small_rotated_source_is_refused_with_its_place_and_a_way_forward():
    source = "step(0.01 - abs(x + y - 0.9))*step(0.01 - abs(x - y - 0.5))"
    message = messages({"source": source}, status=2, target_error=1e-2)
    x, y = map(float, re.search(r"near x = ([\d.]+), y = (\d\.\d+)", message).groups())
    assert (x, y) == approx((0.7, 0.2), abs=0.02)
    assert "tanh" in message

    smooth = re.sub(r"step\((.*?\))\)", r"(1 + tanh((\1)/0.003))/2", source)
    assert accuracy({"source": smooth}, target_error=1e-2) <= 1e-4


@pytest.mark.parametrize(
    ("exact", "power"),
    [
        # |grad u| is a r^(a - 1) for u = r^a sin(a theta).
        ("hypot(x, y)^(2/3)*sin(2/3*atan2(y, x))", 2 / 3),
        ("hypot(x, y)^0.5*sin(0.5*atan2(y, x))", 1 / 2),
    ],
)
def test_a_singular_gradient_has_its_true_energy(exact, power):
    nodes, weights = np.polynomial.legendre.leggauss(40)
    angles = np.pi / 8 * (1 + nodes)
    energy = power * np.pi / 8 * weights @ np.cos(angles) ** (-2 * power)

    problem = {"domain": SQUARE, "exact": exact, "reaction": 1e-6, "boundary": NATURAL}
    row = solve({**problem, "tolerance": 1e-4}, method="none")
    assert (row["error"] / row["relative_error"]) ** 2 == approx(energy, rel=1e-3)


@pytest.mark.parametrize(
    "problem",
    [
        {"exact": "sin(1/(0.03 + hypot(x, y)))", "reaction": 1, "boundary": NATURAL},
        {"exact": "x^0.6/(1 + x + y)", "reaction": 1, "boundary": NATURAL},
        {"source": "1/hypot(x - 0.5, y - 0.5)"},
        {"source": "1/hypot(x, y)", "boundary": {"y_min": {"neumann": "x^-0.4"}}},
    ],
)
def test_data_of_finite_energy_is_accepted(problem):
    assert accuracy(problem, target_error=1e-1) <= 3e-4


def test_infinite_energy_is_told_with_its_place():
    message = messages({"target": "1/hypot(x - 1, y)", "tolerance": 1e-3}, status=2)
    assert "square is not integrable near x = 1, y = 0" in message


def test_only_the_users_tolerance_must_be_met():
    problem = {"target": FRONT, "max_rank": 16}
    assert 1e-10 < accuracy(problem) <= 3e-4
    assert "rank limit" in messages({**problem, "tolerance": 1e-10}, status=2)


def test_compression_follows_the_target():
    assert 1e-7 < accuracy({"target": FRONT}, target_error=1e-3) <= 3e-5
    assert 1e-9 < accuracy({"source": FRONT}, target_error=1e-3) <= 3e-7
    assert accuracy({"target": FRONT}, target_error=1e-10) <= 3e-12
    assert accuracy({"target": FRONT, "tolerance": 1e-10}, target_error=1e-3) <= 3e-10


def test_a_sweep_over_targets_is_one_problem_and_leaves_each_run_alone():
    config = {"problem": {"domain": SQUARE, "target": FRONT}}
    targets = [1e-2, 1e-3]
    swept = run({**config, "sweep": {"optimizer.target_error": targets}})
    alone = [row for t in targets for row in run({**config, "optimizer": {"target_error": t}})]
    assert len({row["problem"] for row in swept}) == 1
    for row in swept:
        del row["optimizer.target_error"]
    assert numbers(swept) == numbers(alone)
