"""Outputs: their values against closed forms, and that they never cost a second solve."""

import csv
import ctypes
import math
import shutil
from pathlib import Path

import pytest

from harness import (
    COMMAND,
    MPIRUN,
    ROOT,
    freeknot,
    numbers,
    query,
    read_rows,
    report,
    run,
    write_config,
)
from test_gpus import standin

sanitized = pytest.mark.sanitized

# The space holds this solution, which needs a lifting.
PLATE = {
    "problem": {"domain": [[0, 2], [1, 4]], "constants": {"a": 3}, "exact": "a*x^2 + x*y"},
    "space": {"degree": 2, "cells": 2},
    "optimizer": {"method": "none"},
}
# u = a x (2 - x) / 2
ROD = {
    "problem": {"domain": [[0, 2]], "source": "a"},
    "space": {"degree": 2},
    "optimizer": {"max_steps": 3},
    "sweep": {"problem.constants.a": [1, 2], "space.cells": [2, 3]},
}
OF_ROD = {"middle": {"at": [1]}, "total": {"integral": "1"}}


def rod(**outputs):
    return {**ROD, "outputs": outputs}


def per_load(rows, name):
    return [row[name] / row["problem.constants.a"] for row in rows]


def solves(directory):
    """Changes if any run is done again."""
    return query(directory, "SELECT id, seconds, solution FROM runs ORDER BY id")


# ---- Values ----


@sanitized
def test_points_and_integrals():
    outputs = {
        "inner": {"at": ["a/6", 2]},
        "corner": {"at": [2, 4]},
        "total": {"integral": 1},
        "moment": {"integral": "a*step(x - 1)/y"},
        "nothing": {"integral": 0},
    }
    (row,) = run({**PLATE, "outputs": outputs})
    expected = [1.75, 20, 39, 3 * (7 * math.log(4) + 4.5), 0]
    assert list(row)[-1 - len(outputs) : -1] == list(outputs)
    assert [row[name] for name in outputs] == pytest.approx(expected, rel=1e-10)


FACES = {face: {"flux": face} for face in ("x_min", "x_max", "y_min", "y_max")}


@sanitized
@pytest.mark.parametrize("boundary", [{}, {"x_max": "neumann", "y_min": "neumann"}])
def test_fluxes_point_outward_and_are_the_same_for_a_stored_run(boundary):
    config = {**PLATE, "problem": {**PLATE["problem"], "diffusion": 2, "boundary": boundary}}
    (row,) = run({**config, "outputs": FACES})
    assert [row[face] for face in FACES] == pytest.approx([-15, 87, -4, 4], rel=1e-9)

    run(config, out="out")
    assert numbers(run({**config, "outputs": FACES}, out="out")) == numbers([row])


def test_fluxes_balance_the_source_even_in_a_coarse_space():
    problem = {"domain": [[0, 2], [1, 4]], "source": "exp(x)", "reaction": 5}
    outputs = {**FACES, "absorbed": {"integral": 5}}
    (row,) = run({**PLATE, "problem": problem, "outputs": outputs})
    gained = sum(row[face] for face in FACES) + 3 * (math.e**2 - 1)
    assert gained == pytest.approx(row["absorbed"], rel=1e-9)


def test_a_hole_has_a_flux_and_no_share_in_an_integral():
    holes = [{"box": [[1, 2], [1, 4]], "dirichlet": 1}]
    insulated = {"y_min": "neumann", "y_max": "neumann"}
    problem = {"domain": [[0, 2], [1, 4]], "holes": holes, "boundary": insulated}
    outputs = {"hole": {"flux": "hole_1"}, "wall": {"at": [1, 2]}, "total": {"integral": 1}}
    (row,) = run({**PLATE, "problem": problem, "outputs": outputs})
    assert [row[name] for name in outputs] == pytest.approx([3, 1, 1.5], rel=1e-5)  # u = x


def test_weights_that_are_singular_local_or_do_not_separate():
    problem = {"domain": [[0, 1], [0, 1]], "target": "2"}
    peaks = " + ".join(f"exp(-1e4*((x - 0.{i})^2 + (y - 0.{9 - i}5)^2))" for i in range(1, 9))
    weights = {"singular": "1/sqrt(x)", "local": peaks, "coupled": "1/(1 + x + y)"}
    outputs = {name: {"integral": weight} for name, weight in weights.items()}
    (row,) = run({**PLATE, "problem": problem, "outputs": outputs})
    expected = [4, 16 * math.pi / 1e4, 2 * math.log(27 / 16)]
    assert [row[name] for name in outputs] == pytest.approx(expected, rel=1e-6)


def test_points_on_and_in_holes():
    holes = [{"box": [[1, 2], [1, 2]]}, {"box": [[0, 0.5], [3, 3]], "neumann": 0}]
    config = write_config({"problem": {"domain": [[0, 2], [1, 4]], "source": 1, "holes": holes}})

    def check(point, status):
        words = ["--dry-run", "--set", f"outputs.u.at={point}"]
        return freeknot("run", config, *words, status=status).stderr

    for point in ([1, 1], [1, 2], [1.5, 2], [0.5, 3], [0.2, 3.001]):
        check(point, 0)
    for point in ([1.5, 1.5], [2, 1]):
        assert "inside hole 1" in check(point, 2)
    for point in ([0.2, 3], [0, 3]):
        assert "a value on each side" in check(point, 2)


def test_a_fit_gives_outputs_in_the_units_of_its_data():
    Path("days.csv").write_text("".join(f"2024-01-{d:02},{1000 + 5 * d}\n" for d in range(1, 22)))
    outputs = {"day": {"at": "2024-01-11"}, "total": {"integral": "1"}}
    space = {"degree": 1, "layout": 2, "cells": 2}
    config = {"problem": {"data": "days.csv"}, "space": space, "optimizer": {"method": "none"}}
    (row,) = run({**config, "outputs": outputs})
    assert (row["day"], row["total"]) == pytest.approx((1055, 20 * 1055))


def test_the_table_shows_the_outputs_of_the_last_config():
    printed = freeknot("run", write_config(rod(**OF_ROD)), "--out", "out").stdout
    assert printed == freeknot("show", "out").stdout
    head, first = (line.split() for line in printed.splitlines()[1:3])
    assert head[-3:] == ["middle", "total", "id"]
    assert first[-3:-1] == ["0.5", "0.666666667"]

    assert "middle" in run(rod(**OF_ROD), "--set", "outputs.middle=", out="out")[0]
    assert freeknot("show", "out").stdout.splitlines()[1].split()[-3:] == ["bound", "total", "id"]


def test_the_library_reads_outputs_with_and_without_a_store():
    library = ctypes.CDLL(str(COMMAND.parent / "libfreeknot.so.0"))
    library.fk_result_number.restype = ctypes.c_double
    config, result = ctypes.c_void_p(), ctypes.c_void_p()
    assert library.fk_config_load(bytes(write_config(PLATE)), ctypes.byref(config)) == 0
    assert library.fk_config_set(config, b"outputs.tip", b"{at: [1, 1]}") == 0
    assert library.fk_config_set(config, b"outputs", b"{tip: {at: [2, 2]}, bad: 1}") != 0
    assert library.fk_solve(config, ctypes.byref(result)) == 0
    assert library.fk_result_number(result, b"tip") == pytest.approx(4)
    assert all(math.isnan(library.fk_result_number(result, name)) for name in (b"ti", b"ip", b""))

    rows = run(rod(down={"integral": "-1e-20"}), out="out")
    read = []
    visit = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(
        lambda stored, _: read.append(library.fk_result_number(ctypes.c_void_p(stored), b"down"))
    )
    assert library.fk_store_best(b"out", 0, visit, None) == 0
    assert read == [row["down"] for row in rows]


# ---- Stored runs ----


@sanitized
def test_adding_or_changing_an_output_solves_nothing():
    run(ROD, out="out")
    before = solves("out")
    assert numbers(run(rod(**OF_ROD), out="out")) == numbers(run(rod(**OF_ROD)))

    for key, value in [("outputs.middle", {"at": [0.5]}), ("outputs.middle.at", 1.5)]:
        rows = run(rod(**OF_ROD), sets={key: value}, out="out")
        assert per_load(rows, "middle") == pytest.approx([0.375] * 4)
        assert per_load(rows, "total") == pytest.approx([2 / 3] * 4)
    assert solves("out") == before

    words = ["run", write_config(rod(**OF_ROD)), "--out", "out"]
    assert "outputs of 4 stored runs" in freeknot(*words).stderr
    assert "outputs of" not in freeknot(*words).stderr


def test_a_value_never_passes_for_that_of_another_definition():
    run(rod(**OF_ROD), out="out")
    sets = {"outputs.middle.at": 0.5, "problem.constants.a": 2, "space.cells": 2}
    run(rod(**OF_ROD), "--dry-run", sets=sets, out="out")
    assert query("out", "SELECT definition FROM outputs")[0] == ('{"at":["1"]}',)

    # Both runs of the problem are measured anew, and those of the other problem lose the value.
    rows = run(rod(**OF_ROD), sets=sets, out="out")
    assert sorted(str(round(value, 9)) for value in per_load(rows, "middle")) == [
        *["0.375"] * 2,
        *["nan"] * 2,
    ]
    assert per_load(rows, "total") == pytest.approx([2 / 3] * 4)


def test_a_run_that_is_done_again_is_measured_again():
    fresh = numbers(run(rod(**OF_ROD), out="out"))
    query("out", """UPDATE runs SET status = 'unfinished', outputs = '{"middle":9,"total":9}'""")
    assert numbers(run(rod(**OF_ROD), out="out")) == fresh


@sanitized
def test_shards_and_merges_keep_values_with_their_definitions():
    whole = numbers(run(rod(**OF_ROD)))
    for i in range(2):
        run(rod(**OF_ROD), "--shard", f"{i}/2", out=f"shard{i}")
    run(ROD, out="all")
    freeknot("merge", "all", "shard0", "shard1")
    assert numbers(read_rows("all")) == whole
    assert freeknot("show", "all").stdout.splitlines()[1].split()[-3:-1] == list(OF_ROD)

    run(rod(middle={"at": [0.5]}), "--shard", "0/2", out="shard0")
    freeknot("merge", "all", "shard0")
    rows = read_rows("all")
    assert per_load(rows, "middle") == pytest.approx([0.375, math.nan] * 2, nan_ok=True)
    assert per_load(rows, "total") == pytest.approx([2 / 3] * 4)


def test_ranks_measure_their_runs():
    config = {**rod(**OF_ROD), "sweep": {"problem.constants.a": list(range(1, 200))}}
    assert numbers(run(config, prefix=[*MPIRUN, "2"])) == numbers(run(config))


def test_a_gpu_measures_its_runs():
    rows = run(rod(**OF_ROD), "--backend", "cuda", env=standin())
    assert {row["backend"] for row in rows} == {"cuda"}
    assert per_load(rows, "total") == pytest.approx([2 / 3] * 4)


@sanitized
@pytest.mark.parametrize("store", ["version-1/mixed", "version-2"])
def test_an_earlier_store_gains_outputs(store):
    shutil.copytree(ROOT / "tests/fixtures" / store, "old")
    before = solves("old")
    rows = run(Path("old/rates.yaml"), sets={"outputs.u": {"at": [0.25]}}, out="old")
    assert set(before) <= set(solves("old"))

    old_ids = [run_id for run_id, *_ in before]
    measured = [row for row in rows if row["id"] in old_ids and not math.isnan(row["u"])]
    assert {row["status"] for row in measured} == {"done", "pruned"}
    Path("points.csv").write_text("0.25\n")
    for row in measured:
        assert evaluate("old", "--run", row["id"]) == pytest.approx([row["u"]], rel=1e-14)


# ---- Refusals ----


@sanitized
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("energy: {at: [1, 2]}", "outputs.energy: the results have a column of that name"),
        ("pruning: {at: [1, 2]}", "a column of that name"),
        ("a b: {at: [1, 2]}", "letters, digits and underscores"),
        ("good.at: [1, 2]", "repeated; it first stands on line 3"),
        ("u: 3", "expected one of {at:"),
        ("u: {at: [1, 2], flux: x_max}", "expected one of {at:"),
        ("u: {integal: 1}", "did you mean 'integral'"),
        ("u: {at: [[1, 2]]}", "'at' takes a point"),
        ("u: {at: 1}", "the point has 1 coordinate, and the domain 2 axes"),
        ("u: {at: [1, b]}", "expected a number"),
        ("u: {at: [a, 2]}", "x = 3 is outside the domain [0, 2]"),
        ("u: {flux: z_max}", "'z_max' is not one of x_min, x_max, y_min, y_max"),
        ("u: {flux: hole_1}", "'hole_1' is not one of"),
        ("u: {integral: x +}", "ends too early"),
        ("u: {integral: 1/x}", "not integrable"),
    ],
)
def test_a_bad_output_is_refused_before_any_run(line, cause):
    Path("bad.yaml").write_text(
        "problem: {domain: [[0, 2], [1, 4]], source: a}\n"
        f"outputs:\n  good: {{at: [1, 1]}}\n  {line}\n"
        "sweep: {problem.constants.a: [1, 3]}\n"
    )
    message = freeknot("run", "bad.yaml", "--out", "out", status=2).stderr
    assert "bad.yaml:4: outputs." in message
    assert cause in message
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("outputs.u={flux: x_max}", "an approximation has no flux"),
        ("outputs.u=", "no such output"),
        ("outputs=[1]", "expected names"),
        ("sweep.outputs.u.at=[0, 1]", "cannot be swept"),
        ("output.u=1", "unknown key"),
    ],
)
def test_a_bad_setting_of_outputs_is_refused(setting, cause):
    config = write_config({"problem": {"domain": [[0, 1]], "target": "x"}})
    assert cause in freeknot("run", config, "--set", setting, status=2).stderr


# ---- The report, and eval ----


def test_the_report_draws_a_design_curve():
    # Only an output uses this constant.
    config = {**PLATE, "problem": {"domain": [[0, 1]], "target": "x^2"}}
    sets = {"outputs.u": {"at": "s"}, "sweep": {"problem.constants.s": [0.5, 1]}}
    assert [row["u"] for row in run(config, sets=sets, out="out")] == pytest.approx([0.25, 1])

    report("out", drawn="design.*png")
    assert "The outputs against s" in Path("out/report.html").read_text()
    assert Path("out/figures/design-s.pdf").exists()


def evaluate(source, *words):
    printed = freeknot("eval", source, "points.csv", *words).stdout
    return [float(row["u"]) for row in csv.DictReader(printed.splitlines())]


def test_eval_takes_a_directory():
    Path("points.csv").write_text("1\n")
    rows = run(ROD, out="out")
    assert evaluate("out", "--run", rows[-1]["id"][:8]) == pytest.approx([1])
    assert "--run" in freeknot("eval", "out", "points.csv", status=2).stderr

    run(ROD, sets={"problem.constants.a": 1}, out="out")
    assert evaluate("out") == pytest.approx([0.5])

    Path("u.json").write_text(freeknot("export", "out").stdout)
    assert "no directory" in freeknot("eval", "u.json", "points.csv", "--run=1", status=2).stderr
    assert "holds no results" in freeknot("eval", ".", "points.csv", status=2).stderr
