"""What a long run shows, and what is left of it after a signal."""

import contextlib
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import numpy as np

from harness import (
    COMMAND,
    export,
    freeknot,
    numbers,
    on_grid,
    query,
    read_rows,
    run,
    write_config,
)

WAVES = {"domain": [[0, 1]] * 3, "target": "sin(9*x)*sin(8*y)*sin(7*z)"}
ENDLESS_GROWTH = {
    "problem": WAVES,
    "space": {"degree": 1},
    "optimizer": {"target_error": 1e-9, "max_dofs": 10_000_000},
}


def interrupt_at(pattern, config, number):
    """Signals the command once its terminal shows the pattern, and returns all that it showed."""
    ours, theirs = pty.openpty()
    command = [COMMAND, "run", write_config(config), "--out", "out", "--backend", "cpu"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs)
    os.close(theirs)

    shown = ""
    try:
        while not re.search(pattern, shown):
            shown += os.read(ours, 4096).decode()
        process.send_signal(number)
        with contextlib.suppress(OSError):
            while text := os.read(ours, 4096):
                shown += text.decode()
        assert process.wait(timeout=60) == 130, shown
    finally:
        process.kill()
        os.close(ours)
    return shown


def test_an_interrupted_growth_keeps_its_best_solution():
    shown = interrupt_at(r"round \d+, .*; so far \d+ DOFs, bound", ENDLESS_GROWTH, signal.SIGINT)
    assert "marked as unfinished" in shown
    (row,) = read_rows("out")
    assert row["status"] == "unfinished"
    assert "unfinished" in freeknot("show", "out").stdout
    assert "unfinished" in freeknot("export", "out").stderr

    solution = export({**row, "directory": "out"})
    x, y, z = (np.arange(100) + np.random.default_rng(1).random((3, 100))) / 100
    exact = np.einsum("i,j,k->ijk", np.sin(9 * x), np.sin(8 * y), np.sin(7 * z))
    error = np.sqrt(np.mean((on_grid(solution, [x, y, z]) - exact) ** 2))
    assert (
        0.7 * row["error_bound"] < error < 1.3 * row["error_bound"]
    )  # as 100 samples an axis tell
    assert row["error_bound"] < row["error_uniform"]


def test_an_unfinished_run_is_ranked_last_and_done_anew():
    config = {
        "problem": {"domain": [[0, 1]], "exact": "atan(20*(x - 0.4))"},
        "sweep": {"optimizer.target_error": [1e-2, 1e-4]},
    }
    rough, fine = whole = run(config, out="out")
    query(
        "out",
        "UPDATE runs SET status = 'unfinished', error = NULL, relative_error = NULL, "
        "error_estimate = NULL, error_bound = NULL, relative_bound = NULL "
        f"WHERE id = '{fine['id']}'",
    )
    assert (
        freeknot("export", "out").stdout == freeknot("export", "out", "--run", rough["id"]).stdout
    )

    again = run(config, out="out")
    assert numbers(again) == numbers(whole)
    assert again[0]["seconds"] == rough["seconds"]


def test_an_interrupted_set_up_is_no_refusal():
    folded = "abs(sin(9*x*y + 7*z) - x*z)"
    config = {"problem": {**WAVES, "target": folded, "tolerance": 1e-9, "max_rank": 200}}
    shown = interrupt_at("setting up", config, signal.SIGTERM)
    assert "interrupted" in shown
    assert not Path("out").exists()
