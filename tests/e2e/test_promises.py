"""What release 0.1 offered keeps working, and the files of every format version open whole.

The frozen files in tests/fixtures say what that is. New functions, flags, keys and columns may
come, and new runs may get better numbers; a row that is stored never changes."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from harness import (
    COMMAND,
    ROOT,
    call,
    freeknot,
    numbers,
    query,
    read_rows,
    report,
    run,
    write_config,
)

sanitized = pytest.mark.sanitized
FIXTURES = ROOT / "tests/fixtures"
RELEASE = FIXTURES / "release-0.1"
HEADER = (RELEASE / "freeknot/freeknot.h").read_text()
EXPORTS = (RELEASE / "exports.txt").read_text().split()
COMMANDS = json.loads((RELEASE / "commands.json").read_text())
KEYS = json.loads((RELEASE / "keys.json").read_text())
STORES = sorted(path.parent for path in FIXTURES.glob("version-*/**/results.sqlite"))
SOLUTIONS = sorted(FIXTURES.glob("version-*/**/*.json"))
SWEEP = {
    "problem": {"domain": [[0, 1]], "target": "atan(9*x)"},
    "optimizer": {"max_steps": 20},
    "sweep": {"space.cells": [3, 6], "space.decoupled": [False, True]},
}


def name_of(path):
    return str(path.relative_to(FIXTURES))


def table(text):
    return list(csv.DictReader(text.splitlines()))


def assert_columns_kept(old, new):
    assert [column for column in new if column in old] == list(old)


# ---- The C API ----


@pytest.mark.parametrize("headers", [RELEASE, ROOT / "include"], ids=["released", "current"])
def test_the_released_example_builds_and_runs(headers):
    library = [f"-L{COMMAND.parent}", "-lfreeknot", f"-Wl,-rpath,{COMMAND.parent}"]
    call("cc", "-Wall", "-Werror", f"-I{headers}", RELEASE / "solve.c", "-o", "solve", *library)

    # The Green's function of -u'' has a kink of 1 at x = 0.3, where the Gaussian load stands.
    load, moment = 100 * np.sqrt(np.pi / 500), 100 / 500
    expected = 0.3 * 0.7 * load - moment / 2
    assert float(call("./solve").split()[-1]) == pytest.approx(expected, abs=1e-7)
    assert json.loads(Path("solution.json").read_text())["patches"]


def test_released_functions_keep_their_symbol_version():
    exported = call("nm", "-D", "--defined-only", COMMAND.parent / "libfreeknot.so.0")
    # One @ in place of two marks a version that is still there, but no longer the default.
    kept = exported.replace("@@", "@").split()
    assert [symbol for symbol in EXPORTS if symbol.replace("@@", "@") not in kept] == []


def test_released_declarations_agree_with_the_header():
    """C lets a function or a type be declared again only as it was."""
    functions = re.findall(r"^FK_API [^;]+;", HEADER, re.M)
    types = re.findall(r"^typedef [^;{]+;", HEADER, re.M)
    statuses = re.findall(r"(FK_\w+) = (\d+)", HEADER)
    assert (len(functions), len(types), len(statuses)) == (len(EXPORTS), 8, 6)

    lines = [
        "#include <freeknot/freeknot.h>",
        *(f'_Static_assert(sizeof &{symbol.split("@")[0]}, "declared");' for symbol in EXPORTS),
        *(f'_Static_assert({name} == {value}, "{name}");' for name, value in statuses),
        *types,
        *functions,
    ]
    Path("again.c").write_text("\n".join(lines) + "\n")
    call("cc", "-std=c11", "-fsyntax-only", f"-I{ROOT / 'include'}", "again.c")


# ---- Commands and flags ----


def test_help_lists_the_released_commands_and_flags():
    overview = freeknot("--help").stdout
    assert freeknot("-h").stdout == freeknot("help").stdout == overview
    assert re.fullmatch(r"freeknot \d+\.\d+\.\d+\n", freeknot("--version").stdout)
    for command, flags in COMMANDS.items():
        assert f"\n  {command} " in overview
        text = freeknot(command, "--help").stdout
        assert freeknot("help", command).stdout == text
        assert set(flags) <= set(text.split())


def test_run_and_its_flags():
    write_config(SWEEP).rename("sweep.yaml")
    assert freeknot("run", "sweep.yaml", "--dry-run").stdout.startswith("4 runs")
    assert not Path("results").exists()

    result = freeknot("run", "--backend", "cpu", "--threads=3", "--", "sweep.yaml")
    assert "back end cpu" in result.stderr
    assert "3 threads" in result.stderr
    assert [row["status"] for row in read_rows("results/sweep")] == ["done"] * 4

    sets = ["--set", "space.degree=1", "--set", "space.cells=5"]
    result = freeknot("run", "sweep.yaml", "--out", "set", "--backend", "auto", "--quiet", *sets)
    assert not result.stderr
    assert [(row["degree"], row["cells"]) for row in read_rows("set")] == [(1, 5)] * 2
    assert all(row["id"] in result.stdout for row in read_rows("set"))

    query("set", "UPDATE runs SET status = 'failed'")
    freeknot("run", "sweep.yaml", "--out", "set", *sets, status=1)
    freeknot("run", "sweep.yaml", "--out", "set", *sets, "--retry")
    assert [row["status"] for row in read_rows("set")] == ["done"] * 2


def test_shards_and_merge():
    sizes = [len(run(SWEEP, "--shard", f"{i}/2", out=f"shard{i}")) for i in range(2)]
    assert sizes == [2, 2]
    freeknot("merge", "all", "shard0", "shard1")
    assert numbers(read_rows("all")) == numbers(run(SWEEP))


def test_show_and_export():
    (earlier,) = run({"problem": {"domain": [[0, 2]], "target": "exp(x)"}}, out="out")
    rows = [row for row in run(SWEEP, out="out") if row["id"] != earlier["id"]]
    shown = freeknot("show", "out").stdout
    assert all(row["id"] in shown for row in rows)
    assert earlier["id"] not in shown
    assert earlier["id"] in freeknot("show", "out", "--all").stdout

    best = min(rows, key=lambda row: row["energy"])
    chosen = freeknot("export", "out", "--run", best["id"][:8], "--format", "json").stdout
    assert freeknot("export", "out").stdout == chosen
    other = freeknot("export", "out", "--run", earlier["id"]).stdout
    assert json.loads(other)["domain"] == [[0, 2]]
    assert freeknot("export", "out", "--format", "vtk").stdout.startswith("# vtk DataFile")


def test_bench_selftest_and_info():
    rows = table(freeknot("bench", "--backend", "cpu", "--largest", 1).stdout)
    assert {(row["backend"], row["runs"]) for row in rows} == {("cpu", "1")}
    assert all(float(row["us_per_step"]) > 0 for row in rows)
    assert "\nok " in freeknot("selftest", "--backend", "cpu").stdout

    topics = {line.split()[0] for line in freeknot("info").stdout.splitlines()}
    assert topics >= {"freeknot", "cpu", "cores", "cuda", "mpi", "ipopt", "degrees"}
    listed = freeknot("info", "--keys").stdout
    assert [key for key in KEYS["keys"] if f"| `{key}` |" not in listed] == []


# ---- Keys and columns ----


@pytest.mark.parametrize("key", KEYS["keys"])
def test_a_released_key_takes_its_values(key):
    shutil.copy(FIXTURES / "version-1/mixed/samples.csv", ".")
    ids = []
    for config, value in KEYS["keys"][key]:
        rows = run(KEYS["configs"][config], sets={key: value})
        assert {row["status"] for row in rows} == {"done"}, value
        assert all(np.isfinite(row["energy"]) for row in rows), value
        ids += [row["id"] for row in rows]

    # A value that was passed over would give the same run as another. Pruning is no part of a run.
    if key != "pruning":
        assert len(set(ids)) == len(ids)


def test_results_keep_their_columns():
    run(SWEEP, out="out")
    released = [*(RELEASE / "columns.txt").read_text().split(), "space.decoupled"]
    assert_columns_kept(released, read_rows("out")[0])


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_eval_keeps_its_columns(dimension):
    axes, slopes = "xyz"[:dimension], [2, 3, 4][:dimension]
    target = " + ".join(f"{slope}*{axis}" for slope, axis in zip(slopes, axes))
    problem = {"domain": [[0, 1]] * dimension, "target": target}
    run({"problem": problem, "space": {"cells": 1}, "optimizer": {"method": "none"}}, out="out")
    Path("u.json").write_text(freeknot("export", "out").stdout)
    Path("points.csv").write_text(",".join(["0.5"] * dimension) + "\n")

    (row,) = table(freeknot("eval", "u.json", "points.csv").stdout)
    released = [*axes, "u", *(f"du_d{axis}" for axis in axes)]
    assert_columns_kept(released, row)
    expected = [0.5] * dimension + [sum(slopes) / 2, *slopes]
    assert [float(row[column]) for column in released] == pytest.approx(expected)


# ---- Stores and solution files ----


def copy_of(store, name):
    """Even a reader may write to a store, so the frozen one is never opened."""
    Path(name).mkdir()
    for path in store.iterdir():
        if path.is_file() and path.name != "results.csv":
            shutil.copyfile(path, Path(name, path.name))
    return name


def assert_same_values(solution, frozen):
    """Eval gives for a solution what it gave when that was frozen."""
    old = table(frozen.with_suffix(".csv").read_text())
    axes = [axis for axis in "xyz" if axis in old[0]]
    Path("points.csv").write_text("".join(",".join(map(row.get, axes)) + "\n" for row in old))

    new = table(freeknot("eval", solution, "points.csv").stdout)
    assert_columns_kept(old[0], new[0])
    for column in old[0]:
        expected = [float(row[column]) for row in old]
        assert [float(row[column]) for row in new] == pytest.approx(expected, rel=1e-12, abs=1e-12)


def assert_whole(directory, store):
    """A directory has all of a frozen store: in its tables, its results.csv and its exports."""
    frozen = copy_of(store, f"frozen-{directory}")
    for name in ("runs", "problems", "configs", "swept"):
        columns = [row[1] for row in query(frozen, f"PRAGMA table_info({name})")]
        # A problem's job is the last one that had it.
        select = f"SELECT {', '.join(c for c in columns if c != 'job')} FROM {name}"
        assert set(query(frozen, select)) <= set(query(directory, select)), name

    rows = {row["id"]: row for row in table(Path(directory, "results.csv").read_text())}
    for old in table((store / "results.csv").read_text()):
        assert_columns_kept(old, rows[old["id"]])
        old.pop("outdated", None)  # A later correction may set it.
        assert {column: rows[old["id"]][column] for column in old} == old
        if old["status"] != "failed":
            assert_same_export(directory, store, old["id"])


def assert_same_export(directory, store, run_id):
    frozen = store / f"{run_id}.json"
    if not frozen.exists():
        frozen = store / "solution.json"  # of a store with one run
    Path("export.json").write_text(freeknot("export", directory, "--run", run_id).stdout)

    old, new = json.loads(frozen.read_text()), json.loads(Path("export.json").read_text())
    assert new["domain"] == old["domain"]
    assert len(new["patches"]) == len(old["patches"])
    for old_patch, new_patch in zip(old["patches"], new["patches"]):
        assert {key: new_patch[key] for key in old_patch} == old_patch
    assert_same_values("export.json", frozen)


def test_every_format_version_has_frozen_files():
    def store_version(directory):
        return query(directory, "PRAGMA user_version")[0][0]

    advice = "a format version has no frozen files; tests/fixtures/README.md tells how to add them"
    run(SWEEP, out="out")
    frozen = {store_version(copy_of(store, f"copy{i}")) for i, store in enumerate(STORES)}
    assert frozen == set(range(1, store_version("out") + 1)), advice

    # A solution file has the lowest version that can hold it.
    holed = {"equation": "poisson", "domain": [[0, 2], [0, 2]], "source": "1"}
    holed["holes"] = [{"box": [[1, 2], [0, 1]]}]
    run({"problem": holed, "space": {"cells": 4}, "optimizer": {"method": "none"}}, out="holed")
    written = json.loads(freeknot("export", "holed").stdout)["version"]
    frozen = {json.loads(path.read_text())["version"] for path in SOLUTIONS}
    assert frozen == set(range(1, written + 1)), advice


@sanitized
@pytest.mark.parametrize("solution", SOLUTIONS, ids=name_of)
def test_a_frozen_solution_keeps_its_values(solution):
    assert_same_values(solution, solution)


@sanitized
@pytest.mark.parametrize("store", STORES, ids=name_of)
def test_a_frozen_store_is_read_and_merged_whole(store):
    shown = freeknot("show", copy_of(store, "old"), "--all").stdout
    for row in table((store / "results.csv").read_text()):
        assert f"problem {row['problem']}" in shown
        if row["status"] == "done":
            assert_same_export("old", store, row["id"])

    run(SWEEP, out="new")
    freeknot("merge", "new", "old")
    assert_whole("new", store)


@sanitized
@pytest.mark.parametrize("store", STORES, ids=name_of)
def test_a_frozen_store_resumes_and_keeps_its_rows(store):
    """Runs that a correction affects may be done anew, beside the old ones."""
    for config in sorted(Path(copy_of(store, "old")).glob("*.yaml")):
        has_a_failure = config.name == "failure.yaml"
        freeknot("run", config, "--out", "old", "--backend", "cpu", status=int(has_a_failure))
    assert_whole("old", store)


@pytest.mark.parametrize("mode", [0o644, 0o444], ids=["writable", "read-only"])
def test_readers_leave_an_earlier_format_as_it_is(mode):
    store = FIXTURES / "version-1/mixed"
    file = Path(copy_of(store, "old"), "results.sqlite")
    file.chmod(mode)

    freeknot("show", "old", "--all")
    freeknot("export", "old")
    freeknot("run", "old/rates.yaml", "--out", "old", "--dry-run")
    freeknot("merge", "new", "old")
    freeknot("merge", "old", "old")  # as the report does
    assert file.read_bytes() == (store / "results.sqlite").read_bytes()
    assert Path("old/results.csv").read_text() == Path("new/results.csv").read_text()
    assert all(np.isnan(row["error_bound"]) for row in read_rows("old"))


def test_a_writer_upgrades_a_store_wholly_or_not_at_all():
    store = FIXTURES / "version-1/mixed"
    run(SWEEP, out="new")
    run(SWEEP, out=copy_of(store, "old"))
    for sql in ("PRAGMA user_version", "PRAGMA table_info(runs)"):
        assert query("old", sql) == query("new", sql)

    # The last column cannot be added to this one.
    query(copy_of(store, "blocked"), "ALTER TABLE runs ADD COLUMN noise")
    before = Path("blocked/results.sqlite").read_bytes()
    assert "left as it is" in freeknot("merge", "blocked", "new", status=2).stderr
    assert Path("blocked/results.sqlite").read_bytes() == before


def test_bounds_reach_the_table_and_survive_a_merge():
    run(SWEEP, out="out")
    query("out", "UPDATE runs SET error_bound = 0.1, relative_bound = 0.0625")
    assert freeknot("merge", "all", "out").stdout.count("  6.250e-02  ") == 4
    rows = table(Path("all/results.csv").read_text())
    bounds = {(row["error_bound"], row["relative_bound"]) for row in rows}
    assert bounds == {("0.10000000000000001", "0.0625")}


def test_the_summary_counts_missed_targets_whether_new_or_stored():
    optimizer = {"max_dofs": 12, "target_error": 1e-9}
    problem = {"domain": [[0, 1]], "constants": {"a": 0}, "target": "1 + sin(a*x)"}
    sweep = {"problem.constants.a": [0, 40, 50]}
    config = write_config({"problem": problem, "optimizer": optimizer, "sweep": sweep})
    for _ in range(2):
        assert "; 2 targets missed;" in freeknot("run", config, "--out", "out").stderr


def test_corrections_spare_plain_approximations_in_1d():
    def revision(problem, **optimizer):
        (row,) = run({"problem": problem, "optimizer": optimizer or {"method": "none"}})
        ((settings,),) = query(row["directory"], "SELECT settings FROM runs")
        return json.loads(settings).get("revision", 0), "-r" in row["problem"]

    line, square = [[0, 1]], [[0, 1], [0, 1]]
    assert revision({"domain": line, "target": "x"}) == (0, False)
    assert revision({"domain": line, "source": "x"}) == (2, True)
    assert revision({"domain": square, "target": "x"}) == (3, True)
    assert revision({"domain": line, "target": "x"}, target_error=0.1)[0] == 4


def test_runs_that_no_correction_affects_are_not_done_again():
    old = copy_of(FIXTURES / "version-1/mixed", "old")
    result = freeknot("run", "old/rates.yaml", "--out", old, "--dry-run")
    assert result.stdout.startswith("2 runs, of which 2 are already")


def test_a_frozen_store_has_a_report():
    store = FIXTURES / "version-1/mixed"
    report(copy_of(store, "old"))
    page = Path("old/report.html").read_text()
    assert "data:image/png" in page

    # It shows the problems of the last job, which ran rates.yaml.
    rows = table((store / "results.csv").read_text())
    (best,) = [row for row in rows if row["problem.constants.a"] and row["status"] == "done"]
    assert best["id"] in page
