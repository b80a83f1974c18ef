"""Method auto on a layout of several patches, beside one patch of the same DOFs."""

import numpy as np
import pytest

from harness import export, run

LINE = [[0, 1]]


def beside_one_patch(problem, degree, layout, cells, steps, **space):
    sweep = [
        {"space.layout": 1, "space.cells": layout * cells},
        {"space.layout": layout, "space.cells": cells},
    ]
    config = {"problem": problem, "space": {"degree": degree, **space}, "sweep": sweep}
    one, several = run({**config, "optimizer": {"max_steps": steps}})
    assert one["dofs"] == several["dofs"]
    return one, several


@pytest.mark.parametrize("seed", range(6))
def test_a_layout_is_no_worse_than_one_patch(seed):
    random = np.random.default_rng(seed)
    centre = random.uniform(0.1, 0.9)
    formula = [f"exp(-1e5*(x - {centre})^2) + x^3", f"atan(200*(x - {centre}))"][seed // 3]
    problem = {"domain": LINE, ["exact", "target"][seed % 2]: formula}
    degree, cells = [(1, 5), (3, 7), (5, 40)][seed % 3]
    pins = {"pinned": {"x": [0.5]}} if seed == 4 else {}
    one, several = beside_one_patch(problem, degree, int(random.integers(2, 6)), cells, 200, **pins)
    assert several["error"] <= 1.5 * one["error"]


def test_patches_are_carried_to_peaks():
    """All three lie in the first patch of the layout."""
    centres = np.array([[0.1, 0.4], [0.25, 0.1], [0.4, 0.25]])
    peaks = " + ".join(f"exp(-5e3*((x - {x})^2 + (y - {y})^2))" for x, y in centres)
    problem = {"domain": LINE * 2, "exact": f"sin(pi*x)*sin(pi*y) + {peaks}"}
    one, several = beside_one_patch(problem, 3, 2, 7, 250)
    assert several["error"] < 0.2 * one["error"]
    assert several["error"] <= several["error_bound"]

    spans = np.array([[[t[0], t[-1]] for t in p["knots"]] for p in export(several)["patches"]])
    small = spans[np.diff(spans).max(axis=(1, 2)) < 0.25]
    for centre in centres:
        assert ((small[..., 0] < centre) & (centre < small[..., 1])).all(axis=1).any()


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", ["exact", "target"])
def test_a_gap_that_was_asked_for_holds_between_carried_patches(kind):
    problem = {"domain": LINE, kind: "x*(1 - x)*(1 + exp(-3e3*(x - 0.2)^2))"}
    _, several = beside_one_patch(problem, 2, 3, 5, 150, min_gap=0.003)
    knots = np.sort(np.concatenate([patch["knots"][0] for patch in export(several)["patches"]]))
    assert np.diff(knots[(knots > 0) & (knots < 1)]).min() >= 0.003 * (1 - 1e-6)
