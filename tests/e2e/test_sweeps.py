"""Resuming, interruption, shards, ranks and stores."""

import contextlib
import json
import os
import pty
import resource
import signal
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest

from harness import COMMAND, MPIRUN, RATES, freeknot, numbers, query, read_rows, run, write_config

sanitized = pytest.mark.sanitized
shares_long_numbers = pytest.mark.xdist_group("long numbers")
PROBLEM = {"domain": [[0, 1]], "constants": {"a": 20}, "exact": "atan(a*(x - 0.4))"}
SWEEP = {
    "problem": PROBLEM,
    "space": {"degree": 2, "cells": 4},
    "optimizer": {"max_steps": 300},
    "sweep": {
        "problem.constants.a": [20, 30],
        "space.layout": [1, 2],
        "optimizer.learning_rate": RATES[:4],
    },
}
LONG = {
    "problem": PROBLEM,
    "optimizer": {"tolerance": 0},
    "sweep": {"optimizer.learning_rate": {"from": 1e-3, "to": 0.1, "count": 600, "scale": "log"}},
}


def start(config, out):
    command = [
        COMMAND,
        "run",
        write_config(config),
        "--out",
        out,
        "--threads",
        "1",
        "--backend",
        "cpu",
    ]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def wait_for_store(out, sql):
    """Waits until a query has rows."""
    for _ in range(6000):
        with contextlib.suppress(sqlite3.OperationalError):
            if Path(out, "results.sqlite").exists() and query(out, sql):
                return
        time.sleep(0.01)
    raise AssertionError(f"the store never had a row for: {sql}")


def stored_bits(out):
    """Each run's row of results.csv, with its splines and history as they are stored."""
    rows = numbers(read_rows(out))
    blobs = query(
        out,
        "SELECT runs.id, solution, start, history, lifting"
        " FROM runs JOIN problems ON problem = problems.id",
    )
    return {name: (rows[name], *rest) for name, *rest in blobs}


@pytest.fixture(scope="module")
def long_numbers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    (folder / "long.yaml").write_text(json.dumps(LONG))
    return numbers(run(folder / "long.yaml", out=folder))


@sanitized
@pytest.mark.parametrize("pruning", ["none", "halving"])
def test_numbers_do_not_depend_on_threads_or_shards(pruning):
    config = {**SWEEP, "pruning": pruning}
    rows = run(config, "--threads", 1)
    assert len(rows) == 16
    assert {row["status"] for row in rows} == {"done", "pruned" if pruning == "halving" else "done"}
    assert numbers(run(config, "--threads", 3)) == numbers(rows)
    shards = [run(config, "--shard", f"{i}/3", out=f"shard{i}") for i in range(3)]
    assert sum(map(len, shards)) == 16
    table = freeknot("merge", "all", "shard0", "shard1", "shard2", "shard0").stdout
    assert numbers(read_rows("all")) == numbers(rows)
    assert sorted(table.splitlines()) == sorted(
        freeknot("show", rows[0]["directory"]).stdout.splitlines()
    )


@pytest.mark.parametrize("key", ["exact", "target"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_stored_bits_do_not_depend_on_threads(dimension, key):
    formula = "atan(9*(x - 0.4))*cos(2*y)" + {2: " + x*y", 3: "*exp(z)"}[dimension]
    patches = {"space.layout": [1, 2], "space.cells": 2, "optimizer.max_steps": 20}
    config = {
        "problem": {"domain": [[0, 1]] * dimension, key: formula},
        "space": {"degree": 2},
        "sweep": [
            {**patches, "optimizer.learning_rate": [0.03, 0.01]},
            {**patches, "optimizer.method": "auto"},
            {"space.cells": 2, "optimizer.target_error": [3e-3, 1e-3]},
        ],
    }
    rows = run(config, "--threads", 1, out="alone")
    assert [row["status"] for row in rows] == ["done"] * 8
    assert {row["patches"] for row in rows[:6]} == {1, 2**dimension}
    assert all(row["error"] < row["error_uniform"] for row in rows)
    assert rows[0]["dofs"] < rows[6]["dofs"] < rows[7]["dofs"]

    for threads in (2, 5):
        run(config, "--threads", threads, out=f"on{threads}")
        assert stored_bits(f"on{threads}") == stored_bits("alone")


@sanitized
def test_a_wider_grid_does_only_what_is_missing():
    before = {row["id"]: row["seconds"] for row in run(SWEEP, out="out")}
    wider = {"sweep.optimizer.learning_rate": RATES[:6], "sweep.space.decoupled": [False, True]}
    after = run(SWEEP, out="out", sets=wider)
    assert len(after) == 48
    assert {row["id"]: row["seconds"] for row in after if row["id"] in before} == before
    assert {
        (row["problem.constants.a"], row["space.decoupled"]) for row in after if row["id"] in before
    } == {(20, "false"), (30, "false")}


@sanitized
def test_pruned_runs_are_finished_once_pruning_is_off():
    run({**SWEEP, "pruning": "halving"}, out="out")
    assert numbers(run(SWEEP, out="out")) == numbers(run(SWEEP))


@sanitized
def test_problems_are_never_ranked_together():
    run({"problem": {**PROBLEM, "exact": "100*atan(a*x)"}}, out="out")
    rows = run({"problem": PROBLEM}, out="out")
    old, new = sorted(rows, key=lambda row: row["energy"])
    shown = freeknot("show", "out").stdout
    assert new["id"] in shown
    assert old["id"] not in shown
    assert old["id"] in freeknot("show", "out", "--all").stdout
    assert (
        freeknot("export", "out").stdout == freeknot("export", "out", "--run", new["id"][:8]).stdout
    )
    run(SWEEP, out="out")
    assert "several problems" in freeknot("export", "out", status=2).stderr


def test_the_best_run_is_shown_among_ties_and_other_architectures():
    rates = {"from": 1e-3, "to": 0.1, "count": 200}
    run(LONG, out="out", sets={"optimizer.max_steps": 0, "sweep.optimizer.learning_rate": rates})
    query(
        "out",
        "UPDATE runs SET architecture = rowid / 7 % 11, error = rowid * rowid % 13 / 3, "
        "sequence = rowid * 37 % 211, status = iif(rowid % 5, 'done', 'unfinished')",
    )
    ranked = "SELECT architecture, status, error, sequence, id FROM runs"
    rows = sorted(query("out", ranked), reverse=True)
    best = {row[0]: row[-1] for row in rows}

    shown = freeknot("show", "out").stdout
    assert len(best) == 11
    assert {row[-1] for row in rows if row[-1] in shown} == set(best.values())


def test_an_id_follows_the_resolved_settings():
    spelt_out = {
        "problem": {
            **PROBLEM,
            "exact": "atan( a * (x-0.4) )",
            "equation": "poisson",
            "diffusion": 1,
        },
        "space": {"degree": [3], "cells": "1e1"},
        "optimizer": {"method": "auto", "max_steps": 1000},
    }
    (row,) = run({"problem": PROBLEM})
    assert run(spelt_out)[0]["id"] == row["id"]
    ((backend, hardware, version, config),) = query(
        row["directory"],
        "SELECT backend, hardware, version, text FROM runs JOIN configs ON config = configs.id",
    )
    assert backend == "cpu"
    assert hardware in freeknot("info").stdout
    assert version in freeknot("--version").stdout
    assert json.loads(config) == {"problem": PROBLEM}


@sanitized
def test_a_failed_run_keeps_its_reason_and_can_be_retried():
    sweep = {"optimizer.learning_rate": [0.01, 1e308]}
    config = {
        "problem": {"domain": [[0, 1]], "exact": "sech(900*(x - 0.401))"},
        "optimizer": {"method": "descent"},
        "sweep": sweep,
    }
    good, bad = run(config, out="out", status=1)
    assert (good["status"], bad["status"]) == ("done", "failed")
    assert "learning rate" in bad["note"]
    assert run(config, out="out", status=1)[1]["seconds"] == bad["seconds"]
    query("out", "UPDATE runs SET status = 'failed'")
    assert run(config, "--retry", out="out", status=1)[0]["status"] == "done"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@shares_long_numbers
def test_an_interrupted_sweep_resumes_to_the_same_numbers(number, long_numbers):
    process = start(LONG, "out")
    wait_for_store("out", "SELECT 1 FROM runs LIMIT 1")
    process.send_signal(number)
    process.communicate(timeout=60)
    assert process.returncode == (-number if number == signal.SIGKILL else 130)
    freeknot("show", "out")
    kept = dict(query("out", "SELECT id, seconds FROM runs"))
    assert 0 < len(kept) < len(long_numbers)
    rows = run(LONG, out="out")
    assert numbers(rows) == long_numbers
    assert {row["id"]: row["seconds"] for row in rows if row["id"] in kept} == kept


@shares_long_numbers
def test_a_full_disk_loses_no_finished_run(long_numbers):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    result = freeknot(
        "run",
        write_config(LONG),
        "--out",
        "out",
        "--threads",
        1,
        "--backend",
        "cpu",
        status=2,
        preexec_fn=limit_files,
    )
    assert "intact" in result.stderr
    assert query("out", "PRAGMA integrity_check") == [("ok",)]
    assert query("out", "SELECT count(*) > 0 FROM runs") == [(1,)]
    assert numbers(run(LONG, out="out")) == long_numbers


@shares_long_numbers
def test_two_processes_may_share_a_directory(long_numbers):
    for process in [start(LONG, "out"), start(LONG, "out")]:
        assert process.wait(timeout=200) == 0, process.stderr.read()
    rows = read_rows("out")
    assert len(rows) == len(long_numbers)
    assert numbers(rows) == long_numbers


@shares_long_numbers
def test_two_ranks_share_a_sweep(long_numbers):
    result = freeknot(
        "run", write_config(LONG), "--out", "out", "--backend", "cpu", prefix=[*MPIRUN, "2"]
    )
    assert result.stdout.count("uniform error") == 1
    assert "600 done" in result.stderr
    assert numbers(read_rows("out")) == long_numbers
    halving = {**SWEEP, "pruning": "halving"}
    assert numbers(run(halving, prefix=[*MPIRUN, "3"])) == numbers(run(halving))
    bad = write_config({"problem": {**PROBLEM, "exact": "x +"}})
    assert freeknot("run", bad, prefix=[*MPIRUN, "2"], status=2).stderr.count("ends too early") == 1


def test_rank_1_solves_runs():
    """Rank 1 alone takes the baseline kernels, which the store records with each run. The sweep is
    far too long to end, so that rank 0 cannot take it all, however late rank 1 asks."""
    if ", baseline" in freeknot("info").stdout:
        pytest.skip("only one set of kernels runs here, so the ranks look alike")
    rates = {"from": 1e-3, "to": 0.1, "count": 100_000, "scale": "log"}
    endless = {
        "problem": PROBLEM,
        "optimizer": {"tolerance": 0, "max_steps": 10_000},
        "sweep": {"optimizer.learning_rate": rates},
    }
    rank = [COMMAND, "run", write_config(endless), "--out=out", "--backend=cpu", "--threads=1"]
    of_rank_1 = "SELECT id, learning_rate FROM runs WHERE hardware LIKE '%, baseline'"
    of_rank_0 = "SELECT id FROM runs WHERE hardware NOT LIKE '%, baseline'"

    command = [*MPIRUN, "1", *rank, ":", "-n", "1", "env", "FREEKNOT_INSTRUCTIONS=baseline", *rank]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    try:
        wait_for_store("out", of_rank_1)
        wait_for_store("out", of_rank_0)
    finally:
        process.terminate()
        process.wait(timeout=60)

    name, rate = query("out", of_rank_1)[0]
    alone = {**endless, "sweep": {"optimizer.learning_rate": [rate]}}
    run(alone, out="alone", env={**os.environ, "FREEKNOT_INSTRUCTIONS": "baseline"})
    freeknot("merge", "shared", "out")  # The launcher may have ended rank 0 before its results.csv.
    assert stored_bits("shared")[name] == stored_bits("alone")[name]


@sanitized
@pytest.mark.parametrize("damage", ["later", "cut", "noise", "foreign"])
def test_a_bad_store_is_refused_and_left_alone(damage):
    run(SWEEP, out="out")
    path = Path("out/results.sqlite")
    if damage in ("later", "foreign"):
        query("out", f"PRAGMA {'user_version' if damage == 'later' else 'application_id'} = 99")
    else:
        path.write_bytes(path.read_bytes()[:40000] if damage == "cut" else b"noise" * 9000)
    before = path.read_bytes()
    for words in (
        ["run", write_config(SWEEP), "--out"],
        ["show"],
        ["export"],
        ["report"],
        ["merge", "other"],
    ):
        message = freeknot(*words, "out", status=2).stderr
        assert ("later release" if damage == "later" else "left as it is") in message
    assert path.read_bytes() == before


def test_memory_does_not_grow_with_finished_runs():
    def peak_memory(count):
        sweep = {
            "optimizer.max_steps": {"from": 1, "to": 100},
            "optimizer.learning_rate": {"from": 0.01, "to": 0.1, "count": count // 100},
        }
        process = start(
            {"problem": PROBLEM, "optimizer": {"method": "none"}, "sweep": sweep}, f"out{count}"
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        assert query(f"out{count}", "SELECT count(*) FROM runs") == [(count,)]
        return usage.ru_maxrss

    assert peak_memory(100_000) < 1.3 * peak_memory(20_000)


def test_a_terminal_gets_a_progress_bar():
    leader, follower = pty.openpty()
    process = subprocess.Popen(
        [COMMAND, "run", write_config(LONG)], stdout=subprocess.DEVNULL, stderr=follower
    )
    os.close(follower)
    seen = b""
    while b" left" not in seen:
        seen += os.read(leader, 4096)
    process.terminate()
    process.wait(timeout=60)
    os.close(leader)
    assert b"/600 runs" in seen
