"""Solutions of a coarse patch and many small ones: evaluated, exported and drawn."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkDataSetReader

from harness import basis, export, freeknot, solve

DOMAIN = np.array([[0, 1], [-2, 1], [5, 5.5]])


def scattered_patches(random, dimension, count, share):
    """Quadratics of five cells, after a patch that covers the domain."""
    box = DOMAIN[:dimension]
    knots = [[np.linspace(3 * low - 2 * high, 3 * high - 2 * low, 6) for low, high in box]]
    for _ in range(count):
        places = random.uniform(0, 1 - share, (dimension, 1))
        places = places + share * np.sort(random.random((dimension, 6)))
        knots.append(box[:, :1] + np.diff(box) * places)
    return [{"degree": [2] * dimension, "knots": np.array(t).tolist()} for t in knots]


def at_points(solution, points, derivative_axis=None):
    total = np.zeros(len(points))
    for patch in solution["patches"]:
        t = np.array(patch["knots"])
        inside = ((t[:, 0] <= points) & (points <= t[:, -1])).all(axis=1)
        if not inside.any():
            continue
        values = np.multiply.outer(patch["coefficients"], np.ones(inside.sum()))
        for axis, x in enumerate(points[inside].T):
            factors = basis(t[axis], 2, x, int(axis == derivative_axis))
            values = np.einsum("ijp,ip->jp", values.reshape(3, -1, len(x)), factors)
        total[inside] += values[0]
    return total


def solve_scattered(dimension, count, share):
    patches = scattered_patches(np.random.default_rng(dimension), dimension, count, share)
    target = "sin(9*x)" + "*cos(3*y)" * (dimension > 1)
    problem = {"domain": DOMAIN[:dimension].tolist(), "target": target}
    return solve(problem, {"patches": patches}, method="none")


@pytest.mark.sanitized
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_eval_finds_every_patch_over_a_point(dimension):
    random = np.random.default_rng(dimension)
    patches = scattered_patches(random, dimension, 75, 0.4)
    for patch in patches:
        patch["coefficients"] = random.normal(size=3**dimension).tolist()
    box = DOMAIN[:dimension]
    solution = {"domain": box.tolist(), "patches": patches}
    Path("u.json").write_text(json.dumps({"format": "freeknot-solution", "version": 1, **solution}))
    points = np.r_[random.uniform(*box.T, (400, dimension)), box.T]
    np.savetxt("points.csv", points, delimiter=",")

    text = freeknot("eval", "u.json", "points.csv").stdout
    table = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    assert table[:, dimension] == pytest.approx(at_points(solution, points), abs=1e-12)
    assert table[:, -1] == pytest.approx(at_points(solution, points, dimension - 1), abs=1e-8)


@pytest.mark.parametrize(("dimension", "count"), [(2, 20), (3, 8)])
def test_vtk_is_fine_only_on_the_patches(dimension, count):
    row = solve_scattered(dimension, count, 0.05)
    Path("u.vtk").write_text(freeknot("export", row["directory"], "--format", "vtk").stdout)
    reader = vtkDataSetReader()
    reader.SetFileName("u.vtk")
    sizer = vtkCellSizeFilter()
    sizer.SetInputConnection(reader.GetOutputPort())
    sizer.Update()
    mesh = sizer.GetOutput()
    assert mesh.IsA("vtkUnstructuredGrid")

    sizes = vtk_to_numpy(mesh.GetCellData().GetArray("Area" if dimension == 2 else "Volume"))
    assert sizes.min() > 0
    assert sizes.sum() == pytest.approx(np.diff(DOMAIN[:dimension]).prod(), rel=1e-9)

    solution = export(row)
    points = vtk_to_numpy(mesh.GetPoints().GetData())[:, :dimension]
    values = vtk_to_numpy(mesh.GetPointData().GetArray("u"))
    assert values[::37] == pytest.approx(at_points(solution, points[::37]), abs=1e-10)
    for patch in solution["patches"][1:]:
        for crossing in np.transpose(patch["knots"])[[1, 4]]:
            assert (points[points[:, 0] == crossing[0]] == crossing).all(axis=1).any()
