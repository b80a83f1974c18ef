"""Choosing and sharing GPUs, on the stand-in."""

import os
import re
from pathlib import Path

import pytest

from harness import COMMAND, MPIRUN, call, freeknot, query, read_rows, run, write_config

sanitized = pytest.mark.sanitized
BASE = {
    "problem": {"domain": [[0, 1]], "exact": "atan(20*(x - 0.4))"},
    "space": {"degree": 2, "cells": 4},
}
SMALL = {
    **BASE,
    "optimizer": {"max_steps": 10},
    "sweep": {"optimizer.learning_rate": {"from": 0.01, "to": 0.1, "count": 60}},
}
# It looks like minutes of work, but its tolerance ends each run at once. Patches weigh more in the
# forecast than DOFs do, and cost the stand-in less.
LARGE = {
    **BASE,
    "space": {"degree": 1, "layout": 3, "cells": 2},
    "optimizer": {"method": "descent", "max_steps": 100000, "tolerance": 1},
    "sweep": {"optimizer.learning_rate": {"from": 1e-5, "to": 1e-4, "count": 12}},
}


def standin(**variables):
    module = COMMAND.parent / "tests/standin/libstandin.so"
    if not module.exists():
        pytest.skip("the CUDA stand-in needs the CUDA headers")
    return {**os.environ, "FREEKNOT_CUDA_MODULE": str(module), **variables}


def notice(config, *words, cards="g", prefix=()):
    """The line that names the back end. A card is good, old, busy, full or wrong."""
    environment = standin(STANDIN_CARDS=cards, STANDIN_BLOCK_THREADS="1")  # for speed
    result = freeknot(
        "run", write_config(config), "--out", "out", *words, env=environment, prefix=prefix
    )
    (line,) = [line for line in result.stderr.splitlines() if line.startswith("back end")]
    return line


def cards_used():
    return {name.split(",")[0] for (name,) in query("out", "SELECT hardware FROM runs")}


@pytest.mark.parametrize("prefix", [[], [*MPIRUN, "2"]])
def test_two_gpus_share_a_sweep(prefix):
    line = notice(SMALL, "--backend", "cuda", cards="gg", prefix=prefix)
    assert "back end cuda" in line and "shared" not in line
    assert len(cards_used()) == 2
    errors = [row["error"] for row in read_rows("out")]
    assert errors == pytest.approx([row["error"] for row in run(SMALL)], rel=1e-8)


def test_ranks_divide_the_card_that_they_share():
    line = notice(SMALL, "--backend", "cuda", cards="og", prefix=[*MPIRUN, "3"])
    assert "shared by 3 ranks; 1 thread on each of 3 ranks" in line
    assert cards_used() == {"CPU stand-in 1"}


@sanitized
def test_auto_and_growth_run_on_a_gpu():
    sweep = [{"space.layout": 2, "optimizer.max_steps": 60}, {"optimizer.target_error": 1e-3}]
    config = {**BASE, "optimizer": {}, "sweep": sweep}
    rows = run(config, "--backend", "cuda", env=standin())
    assert [row["error"] for row in rows] == pytest.approx(
        [row["error"] for row in run(config)], rel=1e-2
    )


@sanitized
@pytest.mark.parametrize(
    ("cards", "reason"),
    [("", "no usable GPU"), ("o", "older than"), ("b", "busy"), ("w", "disagrees")],
)
def test_without_a_good_gpu_cuda_fails_and_auto_takes_the_cpu(cards, reason):
    words = ("run", write_config(SMALL), "--backend", "cuda")
    assert reason in freeknot(*words, env=standin(STANDIN_CARDS=cards), status=2).stderr
    assert not Path("results").exists()

    line = notice(LARGE, "--threads", 1, cards=cards)
    assert "back end cpu" in line and reason in line


@sanitized
def test_auto_passes_over_bad_cards():
    line = notice(LARGE, "--threads", 1, cards="obfwg")
    assert re.search(
        "back end cuda.*GPU 0.*older.*GPU 1.*busy.*GPU 2 is full.*GPU 3.*disagrees", line
    )
    assert cards_used() == {"CPU stand-in 4"}
    assert freeknot("info", env=standin(STANDIN_CARDS="og")).stdout.count("\ncuda ") == 2


@pytest.mark.parametrize("config", [SMALL, {**LARGE, "sweep": {"optimizer.learning_rate": [1e-5]}}])
def test_auto_leaves_a_small_job_or_a_lone_small_run_to_the_cpu(config):
    line = notice(config, "--threads", 1)
    assert "back end cpu" in line and "--backend cuda" in line


def test_a_resumed_sweep_keeps_its_back_end():
    assert "back end cuda" in notice(LARGE, "--threads", 1)
    query("out", "DELETE FROM runs WHERE id = (SELECT min(id) FROM runs)")
    assert "back end cuda" in notice(LARGE, "--threads", 1)
    assert query("out", "SELECT backend, count(*) FROM runs GROUP BY 1") == [("cuda", 12)]


def test_nothing_looks_for_libraries_in_the_current_directory():
    for file in [COMMAND, *COMMAND.parent.glob("libfreeknot*.so")]:
        for path in re.findall(r"Library r\w*path: \[(.*)\]", call("readelf", "-d", file)):
            assert all(entry.startswith(("/", "$ORIGIN")) for entry in path.split(":")), file
