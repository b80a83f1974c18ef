"""The paper's problems against the reference values."""

import functools
from statistics import geometric_mean

import numpy as np
import pytest
from pytest import approx

from harness import RATES, ROOT, capped, freeknot, paper, read_rows, run
from reference import ADAM, UNIFORM

shares_sweeps = pytest.mark.xdist_group("reference sweeps")


@pytest.mark.sanitized
@pytest.mark.parametrize("name", UNIFORM)
def test_uniform_meshes_match_in_every_layout(name):
    cases = [(layout, *case) for case in UNIFORM[name] for layout in (1, 2, 3)]
    grids = [
        {"space.degree": degree, "space.layout": layout, "space.cells": cells // layout}
        for layout, degree, cells, *_ in cases
    ]
    rows = paper(name, grids, optimizer__method="none")
    assert len(rows) == len(cases)
    for row, (*_, dofs, energy, error) in zip(rows, cases):
        assert row["dofs"] == dofs
        assert row["energy"] == approx(energy, rel=1e-10)
        assert row["error"] == approx(error, rel=1e-6)


@functools.cache
def sweep_reference(method, pruning="none"):
    """Each case's best error over the reference's, and the steps of all runs."""
    ratios, steps = [], 0
    for name in UNIFORM:
        cases = [case[1:] for case in ADAM if case[0] == name]
        rates = {"optimizer.learning_rate": RATES} if method == "adam" else {}
        grids = [{"space": {"degree": p, "layout": m, "cells": k}, **rates} for p, m, k, _ in cases]
        rows = paper(name, grids, optimizer__method=method, pruning=pruning)
        assert all(row["error"] <= row["error_uniform"] for row in rows)
        errors = np.reshape([row["error"] for row in rows], (len(cases), -1)).min(axis=1)
        ratios += list(errors / [case[-1] for case in cases])
        steps += sum(row["steps"] for row in rows)
    print(
        f"{method}, pruning {pruning}: mean {geometric_mean(ratios):.2f},"
        f" worst {max(ratios):.2f}, {steps:.0f} steps"
    )
    return np.array(ratios), steps


@shares_sweeps
def test_adam_matches_the_reference():
    ratios, _ = sweep_reference("adam")
    assert geometric_mean(ratios) <= 1.2
    assert ratios.max() <= 2


@shares_sweeps
def test_halving_saves_steps_and_loses_little():
    full, full_steps = sweep_reference("adam")
    halved, steps = sweep_reference("adam", "halving")
    assert steps <= 0.4 * full_steps
    assert geometric_mean(halved / full) <= 1.2


@shares_sweeps
def test_auto_beats_the_best_of_eight_rates():
    ratios, steps = sweep_reference("auto")
    assert geometric_mean(ratios) <= 0.7
    assert ratios.max() <= 1.25
    assert steps <= 0.25 * sweep_reference("adam")[1]


def test_auto_keeps_the_optimal_rate_down_to_rounding():
    cells = np.array([50, 100, 200, 500])
    sweep = {"space.degree": 5, "space.cells": cells.tolist()}
    errors = [row["relative_error"] for row in paper("poisson1d", sweep, optimizer__method="auto")]
    assert (-np.diff(np.log(errors)) / np.diff(np.log(cells)) > 4.6).all()
    assert errors[-1] <= 1e-10


@pytest.mark.parametrize("name", UNIFORM)
def test_a_target_error_is_met(name):
    targets = [1e-2, 1e-4, 1e-6]
    rows = paper(name, {"optimizer.target_error": targets}, optimizer__method="auto")
    assert len(rows) == len(targets)
    for row, target in zip(rows, targets):
        assert row["relative_error"] <= target


@pytest.mark.sanitized
def test_a_missed_target_is_told():
    sets = ["sweep=", "optimizer={method: auto, target_error: 1e-6, max_dofs: 200}"]
    words = [word for item in sets for word in ("--set", item)]
    result = freeknot("run", ROOT / "configs/paper/tanh2d.yaml", "--out", "out", *words)
    (row,) = read_rows("out")
    assert "target missed" in result.stderr
    assert "max_dofs" in row["note"]
    assert 150 < row["dofs"] <= 200


def test_four_thousand_decoupled_patches_optimise():
    sweep = {"space": {"degree": 2, "cells": 64, "decoupled": True}}
    (row,) = paper("tanh2d", sweep, optimizer__learning_rate=0.001, optimizer__max_steps=30)
    assert row["patches"] == 4096
    assert row["error"] < 0.7 * row["error_uniform"]


def test_auto_keeps_small_patches_local():
    """All 2,560,000 pairs of these patches would need over a gigabyte."""
    sweep = {"space": {"degree": 1, "cells": 39, "decoupled": True}}
    config = ROOT / "configs/paper/approx2d.yaml"
    sets = {"sweep": sweep, "optimizer": {"max_steps": 50}}
    (row,) = run(config, "--threads", 1, sets=sets, **capped())
    assert row["error"] < row["error_uniform"]


@pytest.mark.sanitized
def test_the_quickstart_gains_orders_of_magnitude():
    rows = run(ROOT / "configs/quickstart.yaml")
    assert min(row["error_uniform"] / row["error"] for row in rows) > 5
    assert max(row["error_uniform"] / row["error"] for row in rows) > 1e5


@pytest.mark.parametrize(
    ("name", "dofs", "error"),
    [
        ("peak", 250, 1e-3),
        ("analytic", 200, 1e-3),
        ("wave-front", 900, 1e-3),
        ("boundary-singularity", 357, 0.0143),
    ],
)
def test_nist_problems(name, dofs, error):
    for row in run(ROOT / f"configs/nist/{name}.yaml"):
        assert row["dofs"] <= dofs
        assert row["relative_error"] <= error
