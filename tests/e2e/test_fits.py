"""What a fit does between its samples, and the size that it chooses."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline, make_smoothing_spline

from harness import export, freeknot, on_grid, read_rows, solve

sanitized = pytest.mark.sanitized
DATA = {"data": "data.csv"}
serial = itertools.count()


def save(axes, values):
    columns = [*np.meshgrid(*axes, indexing="ij"), values]
    np.savetxt("data.csv", np.column_stack([c.ravel() for c in columns]), delimiter=",")


def fit(axes, values, *words):
    """With no config."""
    save(axes, values)
    out = f"fit{next(serial)}"
    freeknot("fit", "data.csv", "--out", out, *words)
    (row,) = read_rows(out)
    return {**row, "directory": out}


def rms(values):
    return np.sqrt(np.mean(values**2))


def noise_level(row):
    told = re.search(r"(?:noise level|level is) ([-+.e\d]+)", row["note"])[1]
    assert told == f"{row['noise']:.3g}"
    return row["noise"]


@sanitized
@pytest.mark.parametrize(("count", "dimension"), [(5, 2), (12, 2), (3, 3)])
def test_a_small_table_of_a_plane_is_that_plane(count, dimension):
    axes = [np.linspace(0, 1, count)] * dimension
    fine = [np.linspace(0, 1, 31)] * dimension
    save(axes, 1 + sum(np.meshgrid(*axes)))
    row = solve(DATA)
    assert on_grid(export(row), fine) == approx(1 + sum(np.meshgrid(*fine)), abs=1e-6)
    assert "finer than the data can support" in row["note"]


@pytest.mark.parametrize("cells", [10, "auto"])
@pytest.mark.parametrize("count", [6, 8, 12])
@pytest.mark.parametrize(
    "truth",
    [
        np.exp,
        lambda x: np.sin(4 * x),
        lambda x: 1 / (1 + 2 * x),
        lambda x: np.exp(-30 * (x - 0.5) ** 2),
    ],
)
def test_a_small_table_is_about_as_good_as_cubic_interpolation(truth, count, cells):
    x, fine = np.linspace(0, 1, count), np.linspace(0, 1, 400)
    save([x], truth(x))
    ours = on_grid(export(solve(DATA, {"cells": cells})), [fine])
    assert rms(ours - truth(fine)) < 2 * rms(CubicSpline(x, truth(x))(fine) - truth(fine))


def test_a_few_noisy_samples_keep_their_peak():
    hours = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 12, 24, 48, 72])
    truth = 9 * (np.exp(-hours / 5) - np.exp(-2 * hours))
    for seed in range(10):
        row = fit([hours], truth + 0.1 * np.random.default_rng(seed).standard_normal(len(hours)))
        assert on_grid(export(row), [hours]) == approx(truth, abs=0.7)


def test_weights_over_many_decades_leave_no_sample_behind():
    x = np.linspace(0, 10, 150)
    truth = 1e6 * np.exp(-2 * x)
    values = truth * (1 + 0.02 * np.random.default_rng(6).standard_normal(len(x)))
    np.savetxt("data.csv", np.c_[x, values, 0.02 * truth], delimiter=",")
    row = solve({**DATA, "columns": {"x": 1, "value": 2, "sigma": 3}}, {"cells": "auto"})
    assert on_grid(export(row), [x]) == approx(truth, rel=0.06)
    assert noise_level(row) == approx(1, rel=0.2)


def test_knots_do_not_spike_at_single_samples():
    x, fine = np.linspace(0, 1, 30), np.linspace(0, 1, 20_000)
    for seed in range(20):
        save([x], np.sin(6 * x) + 0.1 * np.random.default_rng(seed).standard_normal(len(x)))
        row = solve(DATA)
        assert np.abs(on_grid(export(row), [fine]) - np.sin(6 * fine)).max() < 0.5
        assert "finer than" in row["note"]


@sanitized
@pytest.mark.parametrize("cells", [4, "auto"])
def test_degree_0_finds_clean_steps(cells):
    x = np.arange(100.0)
    save([x], 2.0 * (x > 12) - 3 * (x > 76) + (x > 78))
    row = solve(DATA, {"degree": 0, "cells": cells})
    assert row["error"] < 1e-12
    assert export(row)["patches"][0]["knots"][0][1:-1] == approx([12.5, 76.5, 78.5], abs=0.49)


@sanitized
@pytest.mark.parametrize("shape", [(200,), (30, 25)])
def test_a_target_below_the_noise_stops_at_the_noise(shape):
    axes = [np.linspace(0, 1, count) for count in shape]
    fine = [np.linspace(0, 1, 301)] * len(shape)
    noise = 0.1 * np.random.default_rng(3).standard_normal(shape)
    save(axes, np.sin(4 * sum(np.meshgrid(*axes, indexing="ij"))) + noise)
    row = solve(DATA, target_error=1e-3)
    assert row["status"] == "done"
    assert row["note"].startswith("target missed")
    assert noise_level(row) == approx(0.1, rel=0.15)
    assert np.abs(on_grid(export(row), fine) - np.sin(4 * sum(np.meshgrid(*fine)))).max() < 0.3


@sanitized
def test_the_fit_command_needs_nothing_but_the_file():
    x = np.linspace(0, 10, 300)
    truth = np.tanh(8 * (x - 4))
    save([x], truth + 0.05 * np.random.default_rng(4).standard_normal(len(x)))
    told = freeknot("fit", "data.csv")
    assert "noise level" in told.stdout
    assert noise_level(*read_rows("results/data")) == approx(0.05, rel=0.15)
    solution = json.loads(freeknot("export", Path("results/data")).stdout)
    assert rms(on_grid(solution, [x]) - truth) < 0.02


@pytest.mark.parametrize("shape", [(60, 50), (20, 18, 16)])
def test_a_grid_chooses_its_size_along_each_axis(shape):
    axes = [np.linspace(0, 1, count) for count in shape]
    grid = np.meshgrid(*axes, indexing="ij")
    truth = np.tanh(15 * (grid[0] - 0.4)) * (1 + grid[-1])
    row = fit(axes, truth + 0.1 * np.random.default_rng(5).standard_normal(shape))
    solution = export(row)
    assert noise_level(row) == approx(0.1, rel=0.1)
    assert rms(on_grid(solution, axes) - truth) < 0.025
    first, *others = map(len, solution["patches"][0]["knots"])
    assert first > max(others)


def median_squared_error(positions, truth, seeds):
    errors = []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        x = positions(random)
        row = fit([x], truth(x) + 0.2 * random.standard_normal(len(x)))
        errors.append(np.mean((on_grid(export(row), [x]) - truth(x)) ** 2))
    return np.median(errors)


def test_it_beats_geds_on_the_examples_of_its_vignette():
    """The limits are the best medians that the vignette reports, over as many data sets."""
    bump = median_squared_error(
        lambda random: np.sort(random.uniform(-2, 2, 500)),
        lambda x: 40 * x / (1 + 100 * x**2) + 4,
        seeds=100,
    )
    doppler = median_squared_error(
        lambda random: np.arange(400) / 400,
        lambda x: 5 * np.sqrt(x * (1 - x)) * np.sin(2.1 * np.pi / (x + 0.05)),
        seeds=11,
    )
    assert bump < 0.00133
    assert doppler < 0.0217


@pytest.mark.parametrize(
    ("truth", "most"),
    [
        (lambda x: np.exp(2 * x), 1.1),
        (lambda x: 3 * np.abs(x - 0.37), 1.1),
        (lambda x: 2 / (1 + 4000 * (x - 0.6) ** 2), 0.7),
        (lambda x: x + (x > 0.45), 0.7),
    ],
)
def test_it_is_as_good_as_the_best_smoothing_spline(truth, most):
    x = np.linspace(0, 1, 400)
    ours, best = [], []
    for seed in range(6):
        y = truth(x) + 0.1 * np.random.default_rng(seed).standard_normal(len(x))
        ours.append(rms(on_grid(export(fit([x], y)), [x]) - truth(x)))
        smoothed = (make_smoothing_spline(x, y, lam=lam)(x) for lam in np.logspace(-9, 0, 19))
        best.append(min(rms(values - truth(x)) for values in smoothed))
    assert rms(np.array(ours)) < most * rms(np.array(best))
