"""Solution files, eval, VTK and the report know where the holes are."""

import ctypes
import io
import itertools
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkDataSetReader

from freeknot import Patch
from freeknot.report import patch_figures, solution_figures
from freeknot.report.holes import Holes
from freeknot.report.spline import Spline
from freeknot.report.store import Problem
from harness import COMMAND, ROOT, call, export, freeknot, run, solve

sanitized = pytest.mark.sanitized
SQUARE = [[0, 1], [0, 1]]
# Two holes that abut, of which the second reaches a face; one that overlaps it; and a slit.
HOLES = [
    [[0.3, 0.6], [0.3, 0.6]],
    [[0.6, 1], [0.3, 0.45]],
    [[0.8, 0.9], [0.4, 0.8]],
    [[0, 0.2], [0.7, 0.7]],
]
HOLES_AREA = 0.3 * 0.3 + 0.4 * 0.15 + 0.1 * 0.35
L_SHAPE = {
    "equation": "poisson",
    "domain": [[-1, 1], [-1, 1]],
    "source": "1",
    "holes": [{"box": [[0, 5], [-1, 0]]}],
}


def write_solution(domain, holes, patches, **keys):
    solution = {"format": "freeknot-solution", "version": 2, "domain": domain, "patches": patches}
    solution |= {"holes": [{"box": box} for box in holes], **keys}
    Path("u.json").write_text(json.dumps(solution))


def valley(domain, kinks):
    """A patch that is the sum over the axes of the distance from an interval, `kinks`."""
    knots = [[low, low, *ends, high, high] for (low, high), ends in zip(domain, kinks)]
    heights = [[t[2] - t[0], 0, 0, t[5] - t[3]] for t in knots]
    coefficients = [sum(terms) for terms in itertools.product(*heights)]
    return {"degree": [1] * len(domain), "knots": knots, "coefficients": coefficients}


def evaluate(points, **options):
    np.savetxt("points.csv", points, delimiter=",")
    return freeknot("eval", "u.json", "points.csv", **options)


def values_at(points):
    """[point][value, then gradient]"""
    table = np.loadtxt(io.StringIO(evaluate(points).stdout), delimiter=",", skiprows=1, ndmin=2)
    return table[:, len(points[0]) :]


# ---- Files ----


def test_only_a_solution_with_holes_has_format_2():
    solution = export(solve(L_SHAPE, {"cells": 4}, method="none"))
    assert solution["version"] == 2
    assert solution["holes"] == [{"box": [[0, 1], [-1, 0]]}]

    plain = export(solve({**L_SHAPE, "holes": []}, {"cells": 4}, method="none"))
    assert plain["version"] == 1
    assert list(plain) == ["format", "version", "domain", "patches"]


def test_a_result_has_its_holes_without_a_store():
    Path("holed.c").write_text("""
        #include <freeknot/freeknot.h>
        #include <stdio.h>
        int main(int count, char **words) {
            fk_config *config;
            fk_result *result;
            fk_solution *u;
            double value;
            if (fk_config_create(words[1], &config) || fk_solve(config, &result) ||
                fk_result_solution(result, &u) ||
                fk_solution_evaluate(u, 1, (double[]){0, -0.5}, &value, NULL) ||
                fk_solution_evaluate(u, 1, (double[]){0.5, -0.5}, &value, NULL) != FK_BAD_INPUT) {
                return 1;
            }
            puts(fk_last_error());
        }""")
    library = [f"-L{COMMAND.parent}", "-lfreeknot", f"-Wl,-rpath,{COMMAND.parent}"]
    call("cc", f"-I{ROOT / 'include'}", "holed.c", "-o", "holed", *library)
    config = {"problem": L_SHAPE, "space": {"cells": 4}, "optimizer": {"method": "none"}}
    assert "in hole 1: [0, 1] x [-1, 0]" in call("./holed", json.dumps(config))


def test_a_file_with_holes_gives_a_space():
    write_solution(SQUARE, HOLES, [valley(SQUARE, HOLES[0])])
    problem = {"domain": SQUARE, "target": "x*y"}
    config = {"problem": problem, "space": {"patches": "u.json"}, "optimizer": {"method": "none"}}
    (row,) = run(config)
    assert (row["status"], row["dofs"]) == ("done", 16)


@sanitized
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"holes": None}, 'a list of "holes"'),
        ({"holes": [{"box": SQUARE}] * 65}, "limit of 64"),
        ({"holes": [SQUARE]}, "hole 1 needs"),
        ({"holes": [{"box": SQUARE}, {"box": [[0, 1]]}]}, "hole 2 needs"),
        ({"holes": [{"box": [[0, 1]] * 3}]}, "hole 1 needs"),
        ({"holes": [{"box": [[0.5, 0.4], [0, 1]]}]}, "hole 1 needs"),
        ({"holes": [{"box": [[0.5, 2], [0, 1]]}]}, "hole 1 needs"),
        ({"version": 3}, "use a later release"),
    ],
)
def test_damaged_holes_are_refused(keys, message):
    write_solution(SQUARE, [], [valley(SQUARE, HOLES[0])])
    Path("u.json").write_text(json.dumps(json.loads(Path("u.json").read_text()) | keys))
    assert message in evaluate([[0, 0]], status=2).stderr


# ---- Points ----


@sanitized
def test_eval_and_the_example_refuse_the_same_points():
    write_solution(SQUARE, HOLES, [valley(SQUARE, HOLES[0])])
    example = runpy.run_path(ROOT / "examples/load.py")["evaluate"]

    # Inside, on the seam, on the covered face, in the overlap, and on a surface that is covered.
    refused = {(0.4, 0.5): 1, (0.6, 0.4): 1, (1, 0.4): 2, (0.85, 0.42): 2, (0.85, 0.45): 2}
    for (x, y), hole in {**refused, (0.3 + 1e-10, 0.5): 1}.items():
        message = evaluate([[0, 0], [x, y]], status=2).stderr
        assert f"csv:2: x = {x}, y = {y} is outside the domain, in hole {hole}: [" in message
        with pytest.raises(ValueError, match="outside the domain"):
            example("u.json", x, y)

    # Surfaces, the ends of the seam and of the covered face, and the slit.
    points = [(0.3, 0.5), (0.6, 0.5), (0.6, 0.3), (0.6, 0.45), (1, 0.3), (0.1, 0.7), (0, 0.7)]
    expected = [0, 0, 0, 0, 0.4, 0.3, 0.4]
    assert values_at(points)[:, 0] == pytest.approx(expected, abs=1e-15)
    assert example("u.json", 0.1, 0.7) == pytest.approx(0.3)
    assert example("u.json", 0.6, 0.5) == pytest.approx(0)


@sanitized
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("knot_error", [-2, 0, 2])
def test_the_gradient_on_a_surface_is_the_domains(dimension, shift, knot_error):
    domain = np.array([[0, 1]] * dimension) + shift
    hole = np.array([[0.3, 0.6]] * dimension) + shift
    kinks = hole + knot_error * np.spacing(hole)
    write_solution(domain.tolist(), [hole.tolist()], [valley(domain.tolist(), kinks.tolist())])

    points, normals = [], []
    for axis, side, point_error in itertools.product(range(dimension), (0, 1), (-2, 0, 2)):
        points.append(hole.mean(axis=1))
        points[-1][axis] = hole[axis, side] + point_error * np.spacing(hole[axis, side])
        normals.append((2 * side - 1) * np.eye(dimension)[axis])
    results = values_at(points)
    assert results[:, 0] == pytest.approx(0, abs=5 * np.spacing(1.0 + shift))
    assert results[:, 1:] == pytest.approx(np.array(normals), abs=1e-8)


def test_holes_that_abut_but_for_rounding_have_a_seam():
    holes = [[[0.1, 0.3], [0.2, 0.8]], [[0.1 + 0.2, 0.5], [0.2, 0.8]]]
    write_solution(SQUARE, holes, [valley(SQUARE, HOLES[0])])
    for x in (0.3, 0.1 + 0.2):
        assert "in hole 1" in evaluate([[x, 0.5]], status=2).stderr


# ---- VTK ----


def read_vtk(domain, holes, patches):
    """The command exports only stores, so this goes through the library."""
    write_solution(domain, holes, patches)
    library = ctypes.CDLL(str(COMMAND.parent / "libfreeknot.so"))
    solution, pieces = ctypes.c_void_p(), []
    collect = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)(
        lambda text, _: pieces.append(text)
    )
    assert library.fk_solution_load(b"u.json", ctypes.byref(solution)) == 0
    assert library.fk_solution_export(solution, b"vtk", collect, None) == 0
    library.fk_solution_destroy(solution)
    Path("u.vtk").write_bytes(b"".join(pieces))

    reader = vtkDataSetReader()
    reader.SetFileName("u.vtk")
    sizer = vtkCellSizeFilter()
    sizer.SetInputConnection(reader.GetOutputPort())
    sizer.Update()
    return sizer.GetOutput()


def count_inside(points, holes):
    ends = np.array(holes)[:, None]
    points = points[:, : ends.shape[2]]
    return ((points > ends[..., 0]) & (points < ends[..., 1])).all(axis=2).sum()


def assert_shape(mesh, holes, size):
    sizes = vtk_to_numpy(mesh.GetCellData().GetArray("Area" if len(holes[0]) == 2 else "Volume"))
    assert sizes.min() > 0
    assert sizes.sum() == pytest.approx(size, rel=1e-11)

    centres = vtkCellCenters()
    centres.SetInputData(mesh)
    centres.Update()
    for points in (mesh, centres.GetOutput()):
        assert count_inside(vtk_to_numpy(points.GetPoints().GetData()), holes) == 0


def test_vtk_leaves_the_holes_out():
    mesh = read_vtk(SQUARE, HOLES, [valley(SQUARE, np.nextafter(HOLES[0], 1).tolist())])
    assert_shape(mesh, HOLES, 1 - HOLES_AREA)

    points = vtk_to_numpy(mesh.GetPoints().GetData())[:, :2]
    values, gradients = (vtk_to_numpy(mesh.GetPointData().GetArray(n)) for n in ("u", "gradient"))
    assert values == pytest.approx(np.abs(points - points.clip(0.3, 0.6)).sum(axis=1), abs=1e-14)
    wall = (points[:, 0] == 0.3) & (points[:, 1] > 0.3) & (points[:, 1] < 0.6)
    assert set(gradients[wall, 0]) == {-1}


def test_vtk_follows_holes_between_scattered_patches():
    random = np.random.default_rng(0)
    patches = [
        {"degree": [1, 1], "knots": [np.linspace(x, x + 0.02, 8).tolist() for x in corner]}
        | {"coefficients": [1] * 36}
        for corner in random.uniform(0.05, 0.9, (30, 2))
    ]
    mesh = read_vtk(SQUARE, HOLES, patches)
    assert_shape(mesh, HOLES, 1 - HOLES_AREA)

    x, y, _ = vtk_to_numpy(mesh.GetPoints().GetData()).T
    assert len(x) < len(set(x)) * len(set(y)) / 4  # It is no tensor grid.


def test_vtk_has_ficheras_corner():
    cube, corner = [[0, 1]] * 3, [[0.1, 1]] * 3
    # So many knots that each cell is one step, which keeps the file small.
    knots = [np.linspace(0, 1, 49).tolist()] * 3
    patch = {"degree": [0] * 3, "knots": knots, "coefficients": [1] * 48**3}
    assert_shape(read_vtk(cube, [corner], [patch]), [corner], 1 - 0.9**3)


def test_a_slit_leaves_the_grid_rectilinear():
    mesh = read_vtk(SQUARE, HOLES[3:], [valley(SQUARE, HOLES[0])])
    assert 0.2 in vtk_to_numpy(mesh.GetXCoordinates())
    assert 0.7 in vtk_to_numpy(mesh.GetYCoordinates())


# ---- The report ----


def plane_with_spike(dimension, holes):
    """The sum of the coordinates, but for a spike in the first hole, where `exact` is undefined."""
    ramps = Patch(
        [1] * dimension,
        [np.array([0.0, 0, 1, 1])] * dimension,
        np.indices([2] * dimension).sum(axis=0).astype(float),
    )
    knots = [np.linspace(low, high, 3) for low, high in holes[0]]
    spike = Patch([1] * dimension, knots, np.full([1] * dimension, 1e6))

    names = "xyz"[:dimension]
    outside = ", ".join(f"{a} - {x}, {x} - {b}" for x, (a, b) in zip(names, holes[0]))
    settings = {
        "problem.holes": [{"box": box} for box in holes],
        "problem.exact": f"{' + '.join(names)} + 0.001 + 0*log(max({outside}))",
    }
    problem = Problem("", settings, None, None, [], [], 0)
    return problem, Spline(np.array([[0.0, 1]] * dimension), [ramps, spike])


def colour_limits(figure):
    return [image.get_clim()[1] for axes in figure.axes for image in axes.images]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "holes", [HOLES, [[[0.4, 0.5]] * 3], [[[0.001, 0.999]] * 3]], ids=["2D", "3D", "thin walls"]
)
def test_colour_scales_ignore_holes(holes):
    dimension = len(holes[0])
    problem, u = plane_with_spike(dimension, holes)
    draw = solution_figures.maps if dimension == 2 else solution_figures.slices
    limits = np.reshape(colour_limits(draw(problem, u, u)), (-1, 3))
    assert (limits[:, 0] <= dimension + 1e-9).all()
    assert limits[:, 1:] == pytest.approx(0.001, rel=0.02)

    figure = patch_figures.boxes(u, None, Holes.of(problem.settings, u.box))
    assert colour_limits(figure) == pytest.approx([dimension] * dimension, rel=0.01)


def test_an_outline_has_no_seams():
    holes = Holes(np.array(SQUARE, float), np.array(HOLES))
    length = sum(np.ptp(segment, axis=0).sum() for segment in holes.outline())
    assert length == pytest.approx((1.2 - 0.15) + 2 * 0.4 + 2 * 0.35)
