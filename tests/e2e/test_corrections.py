"""Frozen stores, under a command that has the corrections of tests/unit/correction_table.c."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import harness
from harness import COMMAND, ROOT, freeknot, on_grid, query, read_rows, report

sanitized = pytest.mark.sanitized
FROZEN = ROOT / "tests/fixtures/version-1"
SINGLE = "e48efeebf94dfc27"
FIT, GROWTH = "76ea76076a799f5c", "f61aee59b7bf25c5"
WINNER, PRUNED = "a0c1e41bc7e064d8", "615c63996a7760a4"


@pytest.fixture(autouse=True)
def corrected_command_and_stores(in_scratch_directory, monkeypatch):
    monkeypatch.setattr(harness, "COMMAND", COMMAND.with_name("freeknot_corrected"))
    shutil.copytree(FROZEN, "single")
    shutil.copytree(FROZEN / "mixed", "mixed")


def resume(config, *words):
    return freeknot("run", config, "--out", Path(config).parent, "--backend", "cpu", *words)


def outdated(directory):
    rows = read_rows(directory)
    return {row["id"]: row["outdated"] for row in rows if isinstance(row["outdated"], str)}


def last_id(directory):
    return query(directory, "SELECT id FROM runs ORDER BY rowid DESC")[0][0]


@sanitized
def test_exactly_the_affected_runs_are_done_anew():
    before = query("mixed", "SELECT * FROM runs ORDER BY rowid")
    notices = {
        "fit": "1 stored run is outdated and will be done anew: fits were wrong",
        "poisson": "1 stored run is outdated and will be done anew: growth was wrong",
        "rates": "2 stored runs are outdated and will be done anew: step 200 was wrong",
    }
    for name, notice in notices.items():
        assert notice in resume(f"mixed/{name}.yaml", "--dry-run").stderr
        assert notice in resume(f"mixed/{name}.yaml").stderr
        again = resume(f"mixed/{name}.yaml").stderr
        assert " 0 done" in again
        assert "outdated" not in again

    after = query("mixed", "SELECT * FROM runs ORDER BY rowid")
    assert [new[: len(old)] for old, new in zip(before, after)] == before
    assert sorted(row[1] for row in after[len(before) :]) == ["done", "done", "done", "pruned"]
    assert outdated("mixed") == {
        FIT: "fits were wrong",
        GROWTH: "growth was wrong",
        WINNER: "step 200 was wrong",
        PRUNED: "step 200 was wrong",
    }


@sanitized
def test_the_notice_counts_only_stored_runs_of_the_shard():
    wider = ["--set", "sweep.optimizer.learning_rate=[0.01, 0.0001, 0.1]", "--dry-run"]
    assert "2 stored runs are" in resume("mixed/rates.yaml", *wider).stderr
    assert "outdated" not in resume("mixed/poisson.yaml", "--shard", "0/2", "--dry-run").stderr
    assert "1 stored run is" in resume("mixed/poisson.yaml", "--shard", "1/2", "--dry-run").stderr


@sanitized
def test_outdated_runs_alone_are_given_with_a_warning():
    shown = freeknot("show", "single")
    assert f"{SINGLE}  outdated: a lifting was wrong" in shown.stdout
    assert "outdated" in shown.stderr

    exported = freeknot("export", "single")
    assert exported.stdout == (FROZEN / "solution.json").read_text()
    assert "a lifting was wrong" in exported.stderr


def test_a_report_of_outdated_runs_alone_has_a_warning():
    report("single")
    page = Path("single/report.html").read_text()
    assert "may be wrong: a lifting was wrong" in page
    assert SINGLE in page


@pytest.fixture(params=[("single/config.yaml", SINGLE), ("mixed/poisson.yaml", GROWTH)])
def rivals(request):
    """A store, an outdated run in it that looks better than any, and the run that replaces it."""
    config, old = request.param
    directory = Path(config).parent
    query(directory, f"UPDATE runs SET error = 0, energy = -1e9 WHERE id = '{old}'")
    resume(config)
    return directory, old, last_id(directory)


@sanitized
def test_a_current_run_beats_an_outdated_one_that_looks_better(rivals):
    directory, old, new = rivals
    shown = freeknot("show", directory)
    assert (new in shown.stdout, old in shown.stdout, shown.stderr) == (True, False, "")
    listed = freeknot("show", directory, "--all").stdout
    assert new in listed
    assert f"{old}  outdated" in listed

    best = freeknot("export", directory)
    assert (best.stdout, best.stderr) == (freeknot("export", directory, "--run", new).stdout, "")
    assert "outdated" in freeknot("export", directory, "--run", old).stderr


def test_a_report_leaves_out_an_outdated_run_that_looks_better(rivals):
    directory, old, new = rivals
    report(directory)
    page = Path(directory, "report.html").read_text()
    assert (new in page, old in page, "may be wrong" in page) == (True, False, False)
    assert "Outdated runs left out: 1" in page


@sanitized
def test_a_current_failure_is_not_hidden_by_an_outdated_answer():
    resume("single/config.yaml")
    new = last_id("single")
    query("single", f"UPDATE runs SET status = 'failed' WHERE id = '{new}'")
    shown = freeknot("show", "single").stdout
    assert (new in shown, SINGLE in shown) == (True, False)
    assert "outdated" in freeknot("export", "single").stderr


@sanitized
def test_old_and_new_runs_each_keep_their_lifting():
    query("single", "UPDATE problems SET lifting = NULL")  # as wrong as a lifting can be
    old = freeknot("export", "single").stdout
    resume("single/config.yaml")
    assert freeknot("export", "single", "--run", SINGLE).stdout == old

    x = np.array([0.1, 0.6])
    exact = 1 + np.outer(x**2, x**2)
    assert on_grid(json.loads(freeknot("export", "single").stdout), [x, x]) == pytest.approx(exact)
    assert np.abs(on_grid(json.loads(old), [x, x]) - exact).max() > 0.1


@sanitized
@pytest.mark.parametrize("order", [("single", "fresh"), ("fresh", "single")])
def test_a_merge_keeps_both_and_prefers_the_current(order):
    freeknot("run", "single/config.yaml", "--out", "fresh", "--backend", "cpu")
    merged = freeknot("merge", "all", *order)
    assert (last_id("fresh") in merged.stdout, SINGLE in merged.stdout) == (True, False)
    assert len(read_rows("all")) == 2
    assert outdated("all") == {SINGLE: "a lifting was wrong"}

    best = freeknot("export", "all")
    assert (best.stdout, best.stderr) == (freeknot("export", "fresh").stdout, "")
