"""The Python package, on the library of the build tree."""

import copy
import datetime
import logging
import math
import multiprocessing
import os
import pickle
import re
import signal
import sqlite3
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import freeknot as fk
from freeknot import _config, _library, _progress
from freeknot._patch import merge
from freeknot.report import write
from freeknot.report.store import Store, evaluate
from harness import ROOT, basis, call, freeknot, query, read_rows, report

pytestmark = pytest.mark.filterwarnings("error::freeknot.RunWarning")
X = np.linspace(0, 1, 60)
LINE, SQUARE = [(0, 1)], [(0, 1), (0, 1)]
SWEEP = {
    "problem": {"domain": LINE, "exact": "sin(a*x)"},
    "outputs": {"middle": {"at": 0.5}},
    "sweep": {"problem.constants.a": np.array([2.0, 3.0]), "space.cells": range(3, 6)},
}
ENDLESS = {"method": "adam", "max_steps": 1_000_000, "tolerance": 0}


@pytest.fixture(scope="module")
def plate():
    """With a lifting, and a hole."""
    holes = [{"box": [(0.5, 1), (0, 0.5)], "dirichlet": "x*y"}]
    return fk.solve(SQUARE, exact="x*y", holes=holes, degree=2, cells=4, method="none")


def test_the_examples_run():
    for page in ("README.md", "docs/python.md"):
        blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
        assert blocks
        Path("example.py").write_text("\n".join(blocks))
        environment = {**os.environ, "PYTHONPATH": str(ROOT / "python"), "MPLBACKEND": "agg"}
        call(sys.executable, "-W", "error::UserWarning", "example.py", env=environment)


def test_the_prototypes_are_those_of_the_header():
    def letter(declaration):
        if re.fullmatch(r"const char \*\w*", declaration):
            return "t"
        kinds = {"fk_status": "s", "int": "i", "size_t": "n", "double": "d", "void": "v"}
        return "p" if "*" in declaration else kinds[declaration.split()[0]]

    header = " ".join((ROOT / "include/freeknot/freeknot.h").read_text().split())
    declared = {
        name: letter(result) + ":" + "".join(letter(p) for p in given.split(", ") if p != "void")
        for result, name, given in re.findall(r"FK_API ([\w ]+[ *])(fk_\w+)\((.*?)\);", header)
    }
    assert {name: declared[name] for name in _library.PROTOTYPES} == _library.PROTOTYPES


def test_every_key_has_a_keyword():
    keys = re.findall(
        r"^\| `(problem|space|optimizer)\.(\w+)", freeknot("info", "--keys").stdout, re.M
    )
    assert {(section, name) for name, section in _config.SECTION_OF.items()} == set(keys) - {
        ("optimizer", "tolerance")  # the keyword is the problem's
    }


# ---- Fits ----


def test_a_fit_is_the_commands():
    y = np.sin(7 * X) + np.random.default_rng(1).normal(0, 0.05, X.size)
    np.savetxt("data.csv", np.c_[X, y], delimiter=",")
    freeknot("fit", "data.csv", "--out", "out")
    assert np.array_equal(fk.fit(X, y)(X), fk.load("out")(X))


def test_weights_count():
    u = fk.fit([0, 0, 1, 1], (0, 4, 0, 4), weights=[3, 1, 1, 3], degree=1, cells=1)
    assert u([0, 1]) == pytest.approx([1, 3])


def test_a_grid_has_its_first_axis_first():
    x, y = np.linspace(0, 1, 7), np.linspace(2, 3, 7)
    values = np.asfortranarray(x[:, None] + 10 * y)
    for places, given in [((x, y), values), (tuple(np.meshgrid(x, y)), values.T)]:
        assert fk.fit(places, given, degree=1, cells=1)(0.5, 2.1) == pytest.approx(21.5)


def test_many_curves_are_each_fitted_as_if_alone():
    rows = np.sin(np.outer([3, 5, 7], X))
    ragged = [X[:40], X[5:], X], [rows[0, :40], rows[1, 5:], rows[2]]
    for x, y in [(X, rows), (np.array([X, 2 * X, 3 * X]), rows), ragged]:
        for index, u in enumerate(fk.fit(x, y, cells=3)):
            own = x if x is X else x[index]
            assert np.array_equal(u(own), fk.fit(own, y[index], cells=3)(own))
    assert fk.fit(X, rows[:0]) == []


def test_a_bad_curve_spares_the_others():
    with pytest.raises(fk.RunError, match="1 of 3 runs failed; curve 1") as caught:
        fk.fit(X, [X, X * np.nan, 2 * X], cells=2)
    first, second, third = caught.value.solutions
    assert (first(0.5), second, third(0.5)) == (pytest.approx(0.5), None, pytest.approx(1))


def test_missing_samples_are_dropped_on_request():
    x, y, weights = X.copy(), np.sin(5 * X), 1 + X
    x[0] = y[7] = weights[20] = np.nan
    kept = np.isfinite(x + y + weights)
    u = fk.fit(x, y, weights=weights, cells=3, missing="drop")
    assert np.array_equal(u(X[1:]), fk.fit(x[kept], y[kept], weights=weights[kept], cells=3)(X[1:]))


def test_masks_count_within_lists():
    spoilt = np.ma.masked_greater(np.where(np.arange(60) % 7 == 2, 99, X), 1)
    for x, y in [(X, [spoilt, spoilt]), (X, (list(spoilt), X)), ([spoilt, X], [X, X])]:
        for u in fk.fit(x, y, degree=1, cells=1, missing="drop"):
            assert u(X) == pytest.approx(X, abs=1e-9)


def test_every_kind_of_time_gives_the_days_of_a_file():
    start, zone = datetime.datetime(2024, 3, 9, 14, 30, 5, 250000), datetime.timedelta(hours=-5)
    times = [start + datetime.timedelta(hours=7 * i) for i in range(9)]
    Path("data.csv").write_text("".join(f"{time},{i}\n" for i, time in enumerate(times)))
    (run,) = fk.run({"problem": {"data": "data.csv"}, "space": {"degree": 1, "cells": 1}})

    zoned = [(time + zone).replace(tzinfo=datetime.timezone(zone)) for time in times]
    spans = [time - datetime.datetime(1970, 1, 1) for time in times]
    for x in (times, zoned, spans, np.array(times, "M8[ns]"), [t.isoformat() for t in zoned]):
        u = fk.fit(x, range(9), degree=1, cells=1, domain=[(x[0], x[-1])])
        assert u.domain.tolist() == run.solution.domain.tolist()
        assert u(x) == pytest.approx(range(9), abs=1e-8)
    assert u(datetime.date(2024, 3, 10)) == pytest.approx((9.5 - 5.25 / 3600) / 7)


def test_dates_are_days():
    days = np.arange("2024-01-01", "2024-01-21", dtype="datetime64[D]")
    u = fk.fit(days.astype("datetime64[ns]"), 3 * np.arange(20), degree=1, cells=1)
    assert (u(days[2]), u.gradient(days[2])) == pytest.approx((6, 3))


def test_times_that_a_double_blurs_are_a_warning():
    ticks = np.arange(len(X)) * np.timedelta64(100, "ns")
    with pytest.warns(fk.RunWarning, match="subtract its first value"):
        fk.fit(np.datetime64("2024-01-01") + ticks, X)
    assert fk.fit(ticks, X)(ticks) == pytest.approx(X, abs=1e-6)


class Table(list):
    """As much of a DataFrame as matters."""

    columns = ()


@pytest.mark.parametrize(
    ("x", "y", "keys", "message"),
    [
        (X, X[1:], {}, "shape"),
        (X, np.c_[X, X], {}, "rows of y"),
        (X, 1j * X, {}, "complex"),
        (X, np.ma.masked_greater(X, 0.5), {}, "30 of 60 samples.*value at index 30.*missing: drop"),
        (X, list(np.ma.masked_greater(X, 0.5)), {}, "value at index 30"),
        (X, X * np.nan, {"missing": "drop"}, "every sample"),
        (X, X + np.inf, {"missing": "drop"}, "^a sample at x = 0 has a number that is not finite"),
        (np.r_[X, X], 1e-170 * np.r_[X, X**2], {}, "too small"),
        (X, Table(np.outer(X, X**2)), {}, "to_numpy"),
        (X, X, {"degree": 11}, "^space.degree"),
        (X, X, {"domain": np.ma.masked_equal([[0, 1]], 0)}, "masked"),
        (X, X, {"weights": [1, 2]}, "weights"),
        (X, X, {"degre": 2}, "did you mean 'degree'"),
        (X, X, {"degree": 2, "space": {"degree": 3}}, "repeat"),
        (X, X, {"sweep": {"space.degree": [1, 2]}}, "freeknot.run"),
        (X, X, {"threads": 0}, "threads"),
        ([], [], {}, "sample"),
    ],
)
def test_bad_input_is_refused(x, y, keys, message):
    with pytest.raises(ValueError, match=message) as caught:
        fk.fit(x, y, **keys)
    assert isinstance(caught.value, fk.InputError)


# ---- Functions ----


def test_a_function_gets_arrays():
    sizes = []

    def source(x, y):
        sizes.append(len(x))
        return 2 * np.pi**2 * np.sin(np.pi * x) * np.sin(np.pi * y)

    u = fk.solve(SQUARE, source=source, diffusion=lambda x, y: 1, target_error=1e-5)
    assert u(0.5, 0.25) == pytest.approx(math.sqrt(0.5), abs=1e-5)
    assert np.mean(sizes) > 10


def test_a_functions_exception_comes_back_as_itself():
    own = KeyError("mine")

    def fail(x):
        raise own

    with pytest.raises(KeyError) as caught:
        fk.approximate(fail, LINE)
    assert caught.value is own
    with pytest.raises(fk.InputError, match="gave the shape"):
        fk.approximate(lambda x: np.r_[x, x], LINE)
    with pytest.raises(fk.InputError, match="None"):
        fk.approximate(lambda x: None, LINE)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: np.exp(-np.linalg.norm([x, y])),
        lambda x, y: 1.0 if np.all(np.abs([x - 0.4, y - 0.4]) < 0.01) else 0.0,
        lambda x, y: x * np.linalg.norm([x, y]),
        lambda x, y: np.sin(x - np.mean(x)),
        lambda x, y: x / x.max(),
    ],
)
def test_a_function_for_one_point_is_refused(function):
    with pytest.raises(fk.InputError, match=r"np\.vectorize"):
        fk.approximate(function, SQUARE)


@pytest.mark.parametrize(
    ("dimension", "width", "level"), [(2, 0.004, 0), (2, 0.02, 1), (3, 0.02, 0)]
)
def test_small_boxes_are_found(dimension, width, level):
    """On one cell of degree 1, the approximation keeps the integral."""
    corners = np.array([[0.31, 0.62, 0.43], [0.83, 0.13, 0.91]])[:, :dimension, None]

    def boxes(*x):
        return level + ((x > corners) & (x < corners + width)).all(axis=1).sum(axis=0)

    u = fk.approximate(boxes, LINE * dimension, degree=1, cells=1, method="none")
    assert u(*[0.5] * dimension) - level == pytest.approx(2 * width**dimension, rel=1e-6)


def test_a_function_that_seems_zero_is_a_warning():
    with pytest.warns(fk.RunWarning, match="zero at every point"):
        fk.solve(SQUARE, source=lambda x, y: np.hypot(x - 0.3, y - 0.6) < 1e-6, method="none")
    assert fk.solve(LINE, source=1, reaction=lambda x: 0)(0.5) == pytest.approx(0.125)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_functions_jump_is_placed_exactly(dimension):
    """Two resistances in series."""
    sides = {"y_min": "neumann", "y_max": "neumann"} if dimension == 2 else {}
    u = fk.solve(
        LINE * dimension,
        diffusion=lambda x, y=0: np.where(x < 0.3, 1, 10),
        source=0,
        boundary={"x_max": {"dirichlet": 1}, **sides},
        target_error=1e-6,
    )
    assert u.relative_bound < 1e-6
    assert u(*[0.3] * dimension) == pytest.approx(0.3 / 0.37, abs=1e-6)


@pytest.mark.parametrize("start", [2e-5, 1e-4, 0.4, 0.7123])
def test_a_thin_layer_is_placed_exactly(start):
    width = 2e-4
    u = fk.solve(
        LINE,
        diffusion=lambda x: np.where((x > start) & (x < start + width), 0.01, 1),
        boundary={"x_max": {"dirichlet": 1}},
        target_error=1e-9,
    )
    assert u.relative_bound < 1e-9
    assert u.gradient(0.9) == pytest.approx(1 / (1 + 99 * width), rel=1e-9)


@pytest.mark.parametrize(
    "target", ["sin(9*x) + step(x - 0.3)", lambda x: np.sin(9 * x) + (x >= 0.3)]
)
def test_a_targets_jump_is_placed_exactly(target):
    x = np.r_[X, 0.3 - 1e-13, 0.3 + 1e-13]
    u = fk.approximate(target, LINE, target_error=1e-9)
    assert u(x) == pytest.approx(np.sin(9 * x) + (x >= 0.3), abs=1e-7)


def test_only_jumps_above_the_target_cost_knots():
    u = fk.approximate("floor(200*x) + 99*step(y - 0.3)", SQUARE, target_error=1e-2)
    assert u.result["dofs"] < 200
    assert u(0.5, 0.3 + 1e-13) - u(0.5, 0.3 - 1e-13) == pytest.approx(99)


def test_vectorize_does_not_round_to_its_first_value():
    u = fk.approximate(np.vectorize(lambda x: 1 if x < 0.3 else 1 + x), LINE, target_error=1e-6)
    assert u([0.1, 0.8]) == pytest.approx([1, 1.8])


def test_the_refusal_of_a_noisy_function_has_a_remedy():
    with pytest.raises(fk.InputError, match=r"the function is noisy.*float32"):
        fk.approximate(lambda x: np.round(np.sin(x), 10), LINE)
    u = fk.approximate(lambda x: np.float32(np.round(np.sin(x), 10)), LINE)
    assert u(X) == pytest.approx(np.sin(X), abs=1e-6)
    with pytest.raises(fk.InputError, match="the function is not finite"):
        fk.approximate(lambda x: x + np.nan, LINE)


@pytest.mark.parametrize("key", ["target", "source", "exact", "dirichlet", "neumann"])
@pytest.mark.parametrize("shape", ["sin(3*x + y)", "sin(9*x*y)"])
def test_tiny_values_are_solved_or_refused(key, shape):
    def solve(size):
        data = {key: f"{size}*{shape}"}
        keys = {"boundary": {"x_max": data}} if key in ("dirichlet", "neumann") else data
        if key == "dirichlet":
            keys["boundary"].update(y_min="neumann", y_max="neumann")
        return fk.solve(SQUARE, cells=3, method="none", **keys)

    plain, small = solve(1), solve(2.0**-400)
    assert 2.0**400 * small(X, X) == pytest.approx(plain(X, X), abs=1e-8)
    assert small.relative_bound == pytest.approx(plain.relative_bound, rel=1e-3)
    for size in (1e-160, 1e-170, 1e-250):
        with pytest.raises(fk.InputError, match="too small for double precision"):
            solve(size)


@pytest.mark.parametrize("key", ["target", "exact"])
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_function_may_have_single_precision(key, dimension):
    def wave(x, y=1):
        return np.sin(5 * np.float32(x * y))

    u = fk.solve(LINE * dimension, **{key: wave}, target_error=1e-3)
    assert u(*[X] * dimension) == pytest.approx(np.sin(5 * X**dimension), abs=5e-3)


def test_single_precision_may_round_the_argument_too():
    u = fk.approximate(lambda x: np.sin(300 * np.float32(x)), LINE, target_error=1e-3)
    assert u(X) == pytest.approx(np.sin(300 * X), abs=5e-3)


def test_a_function_runs_in_the_callers_error_state():
    def root(x):
        return np.where(x > 0.5, np.sqrt(x - 0.5) ** 2, x - 0.5)

    with np.errstate(invalid="raise"), pytest.raises(FloatingPointError):
        fk.approximate(root, LINE)
    with np.errstate(invalid="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fk.approximate(root, LINE, cells=1)(0.75) == pytest.approx(0.25)


def test_a_solution_serves_as_a_function():
    u = fk.approximate("x^3", LINE, cells=1)
    assert fk.approximate(u.gradient, LINE, cells=1)(0.5) == pytest.approx(0.75)


def test_a_missed_target_is_a_warning_at_the_callers_line():
    with pytest.warns(fk.TargetMissedWarning, match="target missed") as caught:
        u = fk.approximate("sin(40*x)", LINE, target_error=1e-9, max_dofs=12)
    assert caught[0].filename == __file__
    assert "target missed" in repr(u)


# ---- Solutions ----


def test_values_broadcast(plate):
    x, y = np.linspace(0, 0.5, 4)[:, None], [0.1, 0.7, 1]
    assert plate(x, y) == pytest.approx(x * y, abs=1e-9)
    assert plate.gradient(x, y) == pytest.approx(np.array(np.broadcast_arrays(y, x)), abs=1e-8)
    assert isinstance(plate(0.25, 1), float)
    assert plate([], 0.5).shape == (0,)

    many = np.linspace(0, 1, 70_000)
    assert np.allclose(plate.gradient(many, 0.75)[1], many)


def test_points_outside_are_refused_or_filled(plate):
    for point, message in [((2, 0), "outside the domain"), ((0.7, 0.2), "hole 1"), ((0,), "takes")]:
        with pytest.raises(fk.InputError, match=message):
            plate(*point)
    assert plate([2, 0.7, 0.5], 0.2, outside=-1) == pytest.approx([-1, -1, 0.1])
    assert plate.contains([2, 0.7, 0.5], 0.2).tolist() == [False, False, True]


def test_files_of_the_wrong_kind_are_refused(plate):
    with pytest.raises(fk.InputError, match="savefig"):
        plate.save("u.png")
    with pytest.raises(fk.FileError, match="cannot read"):
        fk.load("u.png")


def test_a_solutions_patches_serve_as_a_start():
    keys = {"exact": "1 + x*sin(9*y)", "method": "none"}
    first = fk.solve(SQUARE, cells=3, **keys)
    assert fk.solve(SQUARE, patches=first.patches, **keys).error == pytest.approx(first.error)


def test_a_solution_pickles_and_saves(plate):
    plate.save(Path("u.json"))
    plate.save("u.vtk")
    assert Path("u.vtk").read_bytes().startswith(b"# vtk")
    copies = [pickle.loads(pickle.dumps(plate)), copy.deepcopy(plate), fk.load("u.json")]
    for other in copies:
        assert np.array_equal(other(X, 0.8), plate(X, 0.8))
        assert other.holes.tolist() == [[[0.5, 1], [0, 0.5]]]
    assert [other.error for other in copies] == [plate.error, plate.error, None]
    assert "[0, 1] x [0, 1] less 1 hole" in repr(plate)
    with pytest.raises(OSError, match="nowhere"):
        plate.save("nowhere/u.json")


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_scipy_gets_the_same_function(dimension):
    exact = "exp(x)" + "*(1 + y^2)" * (dimension > 1)
    u = fk.solve(
        LINE * dimension, exact=exact, degree=2, layout=2, cells=2, method="adam", max_steps=3
    )
    points = np.r_[np.random.default_rng(0).random((50, dimension)), np.tri(2, dimension, -1)]
    spline = u.to_scipy()
    assert spline(points).ravel() == pytest.approx(u(*points.T), abs=1e-12)
    assert np.isnan(spline(points + 2)).all()


def test_patches_of_any_degrees_merge_exactly():
    random = np.random.default_rng(2)
    patches = []
    for degree in (0, 1, 3, 3, 7):
        knots = np.sort(np.r_[random.uniform(-0.1, 1.1, degree + 4), 0.5, 0.5, 0.5 + 1e-9])
        patches.append(fk.Patch([degree], [knots], random.normal(size=6)))
    x = np.r_[random.random(300), 0.5 + 5e-10]
    expected = sum(p.coefficients @ basis(p.knots[0], p.degree[0], x) for p in patches)
    assert merge(patches, np.array([[0.0, 1]]))(x) == pytest.approx(expected, abs=1e-11)


def test_a_patch_converts_whatever_its_knots_and_sizes():
    """Knots crowd at the domain's end, and B-splines that barely enter it have huge factors."""
    knots = np.r_[-3, -0.2, np.zeros(6), 0.4, 1 - 5e-7 * np.arange(5, 0, -1), np.linspace(1, 2, 7)]
    x = np.r_[X[1:], 1 - 2.3e-7 * np.arange(12)]
    values = basis(knots, 7, x)
    coefficients = np.cos(np.arange(len(values))) / values.max(axis=1)
    assert np.abs(coefficients).max() > 1e20
    for domain in (None, np.array([[0.0, 1]])):
        spline = fk.Patch([7], [knots], coefficients, domain).to_scipy()
        assert spline(x) == pytest.approx(coefficients @ values, abs=1e-12)
    assert np.abs(spline.c).max() < 1e3


@pytest.mark.parametrize("degree", [3, 5, 7])
def test_scipy_integrates_any_degree(degree):
    u = fk.approximate("x^3", LINE, degree=degree, cells=3, method="none")
    spline = pickle.loads(pickle.dumps(u.to_scipy()))
    assert [spline.integrate(0.5, 3), spline.integrate(2, -1)] == pytest.approx([15 / 64, -0.25])
    assert spline.antiderivative().integrate(0, 1) == pytest.approx(1 / 20)


def test_plots_show_the_values(plate):
    (line, _) = fk.approximate("x^2", LINE, cells=2).plot(Figure().gca()).lines
    assert line.get_ydata() == pytest.approx(line.get_xdata() ** 2, abs=1e-9)

    (mesh,) = plate.plot(Figure().gca()).collections
    assert mesh.get_array().mask.mean() == pytest.approx(0.25, abs=0.02)

    u = fk.approximate("z", LINE * 3, degree=1, cells=1)
    assert u.plot(Figure().gca(), z=0.2).collections[0].get_array().mean() == pytest.approx(0.2)


# ---- Sweeps ----


def test_runs_are_the_rows_of_the_table_and_resume():
    fk.run({**SWEEP, "sweep": {"problem.constants.a": [3.0], "space.cells": [4]}}, Path("out"))
    runs = fk.run(SWEEP, "out")
    assert [run["id"] for run in runs] == [run["id"] for run in fk.run(SWEEP)]

    rows = {row["id"]: row for row in read_rows("out")}
    for run in pickle.loads(pickle.dumps(runs)):
        assert list(run) == list(rows[run["id"]])
        assert (run["degree"], run["cells"]) == (3, rows[run["id"]]["cells"])
        assert run["error"] == rows[run["id"]]["error"]
        assert run["middle"] == pytest.approx(run.solution(0.5))
        assert run["middle"] == pytest.approx(math.sin(run["problem.constants.a"] / 2), abs=0.01)
        assert fk.load("out", run["id"]).error == run["error"]
    assert {run["id"] for run in fk.load_runs("out")} == set(rows)


def test_a_stored_failure_is_a_warning_and_has_no_solution():
    fk.run(SWEEP, "out")
    query("out", "UPDATE runs SET status = 'failed', note = 'why' WHERE cells = '3'")
    with pytest.warns(fk.RunWarning, match="2 of 6 runs failed.*why"):
        runs = pickle.loads(pickle.dumps(fk.run(SWEEP, "out")))
    with pytest.raises(fk.RunError, match="why"):
        _ = runs[0].solution


def test_other_threads_run_and_an_interrupt_stops_the_work():
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    start = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            fk.approximate("sin(9*x*y)", SQUARE, optimizer=ENDLESS)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - start < 10


@pytest.mark.parametrize("read", [fk.load, fk.load_runs, write])
def test_a_wait_for_a_lock_is_announced_and_interrupted(read, caplog, monkeypatch):
    def interrupt(record):
        os.kill(os.getpid(), signal.SIGINT)
        return True

    fk.run({"problem": {"domain": LINE, "target": "x"}}, "out")
    caplog.set_level(logging.INFO, "freeknot")
    monkeypatch.setattr(logging.getLogger("freeknot"), "filters", [interrupt])
    holder = sqlite3.connect("out/results.sqlite", isolation_level=None)
    holder.execute("begin exclusive")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            read("out")
    finally:
        signal.signal(signal.SIGINT, previous)
        holder.close()
    assert "waiting for out/results.sqlite" in caplog.text


def test_an_interrupt_does_not_wait_for_a_function():
    released, returned = threading.Event(), threading.Event()

    def stuck(x):
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(60)
        returned.set()
        return x

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fk.approximate(stuck, LINE)
        assert not returned.is_set()
    finally:
        released.set()
        assert returned.wait(60)
        signal.signal(signal.SIGINT, previous)


def test_calls_may_nest_and_come_from_threads_and_forks():
    def inner(x):
        return fk.approximate("x", LINE, degree=1, cells=1)(x)

    with ThreadPoolExecutor(3) as threads:
        solutions = list(threads.map(lambda a: fk.fit(X, a * X, cells=1), range(1, 7)))
    assert [u(1) for u in solutions] == pytest.approx(range(1, 7))
    assert fk.approximate(inner, LINE, degree=1, cells=1)(0.5) == pytest.approx(0.5)

    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(fk.fit, (X, X)).get(60)(0.5) == pytest.approx(0.5)


def test_progress_is_shown_and_erased(capsys, monkeypatch):
    def slow(x):
        time.sleep(delays.pop() if delays else 0)
        return x

    delays = [0.5]
    monkeypatch.setattr(_progress, "PATIENCE_SECONDS", 0)
    fk.approximate(slow, LINE, progress=True)
    assert re.search(r"\rfreeknot: \d+ s: .*\r +\r$", capsys.readouterr().err, re.S)

    def stop(progress):
        if progress.activity != "setting up":
            raise TimeoutError(progress.activity)

    with pytest.raises(TimeoutError, match="solving"):
        fk.approximate("sin(9*x*y)", SQUARE, optimizer=ENDLESS, progress=stop)


# ---- The report ----


def test_a_report_elsewhere_leaves_the_store_alone():
    fk.run({"problem": {"domain": LINE, "target": "x"}, "optimizer": {"method": "none"}}, "out")
    Path("out/results.csv").unlink()
    report("out", "--out", "else/where")
    assert os.listdir("out") == ["results.sqlite"]
    assert "data:image/png" in Path("else/where/report.html").read_text()


def test_the_report_reads_ranks_parts_and_histories():
    fk.run(SWEEP, "out")
    store = Store(Path("out"))
    problems = [store.problem(key) for key in store.problem_ids()]
    assert [problem.settings["problem.constants.a"] for problem in problems] == [2, 3]

    problem = problems[1]
    assert [run["error"] for run in problem.runs] == sorted(run["error"] for run in problem.runs)
    best = problem.runs[0]
    start, solution = store.splines(best)
    assert np.unique(start.patches[0].knots[0]) == pytest.approx(np.linspace(0, 1, 6))
    whole = solution.on_grid([X]) + problem.lifting.on_grid([X])
    assert whole == pytest.approx(fk.load("out", best["id"])(X))
    assert store.history(best)[0].energy == pytest.approx(best["energy_uniform"])

    query("out", "UPDATE runs SET history = substr(history, 1, 20)")
    with pytest.raises(fk.InputError, match="damaged"):
        Store(Path("out")).history(best)


@pytest.mark.parametrize("sizes", [(70, 2, 3), (2, 33, 1), (1, 1, 64), (2, 0, 2)])
def test_a_formula_is_evaluated_on_a_grid(sizes):
    x, y, z = axes = [np.linspace(1, 2, size) for size in sizes]
    expected = 2 * x[:, None, None] + y[:, None] ** 2 / z
    assert evaluate("lambda*x + y^2/z", {"lambda": 2}, axes) == pytest.approx(expected)
    with pytest.raises(fk.InputError, match="lambda"):
        evaluate("lambda*x", {}, axes)
