"""Runs the command as a user does, and evaluates its solutions with SciPy."""

import contextlib
import csv
import itertools
import json
import math
import os
import resource
import shlex
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import BSpline

ROOT = Path(__file__).resolve().parents[2]
COMMAND = ROOT / os.environ.get("FREEKNOT", "build/freeknot")
RATES = [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
MPIRUN = [
    "mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1",
    "--mca", "btl", "self,tcp", "--mca", "btl_tcp_if_include", "lo",
    "--mca", "oob_tcp_if_include", "lo", "-n",
]  # fmt: skip
serial = itertools.count()


def freeknot(*words, status=0, prefix=(), **options):
    command = [*prefix, COMMAND, *map(str, words)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == status, result.stderr
    return result


def sketching(drawn="", python=None):
    """An environment in which a report draws only the files whose names match `drawn`. By default
    it takes Debian's matplotlib, which is the oldest at hand."""
    if not python:
        has_own = Path("/usr/lib/python3/dist-packages/matplotlib").exists()
        python = "/usr/bin/python3" if has_own else sys.executable
    script = Path("sketch").absolute()
    words = shlex.join([python, str(ROOT / "tests/e2e/sketch.py")])
    script.write_text(f'#!/bin/sh\n[ "$1" = -c ] || exec {words} "$@"\n')
    script.chmod(0o755)
    return {**os.environ, "FREEKNOT_PYTHON": str(script), "SKETCH_DRAWN": drawn}


def report(*words, drawn=""):
    freeknot("report", *words, env=sketching(drawn))


def call(*words, **options):
    """The output of any other program, which must succeed."""
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def capped():
    """Options of a subprocess that allow it a gigabyte and half a minute."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    return {"preexec_fn": cap, "env": {**os.environ, "OPENBLAS_NUM_THREADS": "1"}}


def write_config(config):
    if isinstance(config, Path):
        return config
    path = Path(f"config{next(serial)}.yaml")
    path.write_text(json.dumps(config))
    return path


def convert(column, text):
    if column in ("id", "problem", "architecture"):
        return text
    try:
        return float(text) if text else math.nan
    except ValueError:
        return text


def read_rows(directory):
    with open(Path(directory) / "results.csv", newline="") as file:
        return [{k: convert(k, v) for k, v in row.items()} for row in csv.DictReader(file)]


def query(directory, sql):
    with (
        contextlib.closing(sqlite3.connect(f"{directory}/results.sqlite", timeout=60)) as database,
        database,
    ):
        return database.execute(sql).fetchall()


def run(config, *words, out=None, sets=None, **options):
    """The rows of results.csv; each also names its directory."""
    out = out or f"out{next(serial)}"
    for key, value in (sets or {}).items():
        words += ("--set", f"{key}={json.dumps(value)}")
    freeknot("run", write_config(config), "--out", out, "--backend", "cpu", *words, **options)
    return [{**row, "directory": out} for row in read_rows(out)]


def seeds(all_seeds, sanitized):
    """Parameters of which only the first few run under the sanitizers too."""
    first, rest = list(all_seeds)[:sanitized], list(all_seeds)[sanitized:]
    return [*first, *(pytest.param(seed, marks=pytest.mark.heavy) for seed in rest)]


def solve(problem, space=None, **optimizer):
    (row,) = run({"problem": problem, "space": space or {}, "optimizer": optimizer})
    return row


def paper(name, sweep, **sets):
    sets = {"sweep": sweep, **{key.replace("__", "."): value for key, value in sets.items()}}
    return run(ROOT / f"configs/paper/{name}.yaml", sets=sets)


def numbers(rows):
    """What must not depend on how the runs were carried out."""
    ignored = ("seconds", "directory")
    return {row["id"]: repr([v for k, v in row.items() if k not in ignored]) for row in rows}


def export(row):
    return json.loads(freeknot("export", row["directory"], "--run", row["id"]).stdout)


def basis(knots, degree, x, derivative=0):
    """[function][point]"""
    count = len(knots) - degree - 1
    elements = [BSpline.basis_element(knots[i : i + degree + 2], False) for i in range(count)]
    return np.nan_to_num([element(x, derivative) for element in elements])


def on_grid(solution, axes, derivative_axis=None):
    total = 0
    for patch in solution["patches"]:
        shape = [len(t) - p - 1 for t, p in zip(patch["knots"], patch["degree"])]
        values = np.reshape(patch["coefficients"], shape)
        for axis, (t, p, x) in enumerate(zip(patch["knots"], patch["degree"], axes)):
            values = np.tensordot(values, basis(t, p, x, int(axis == derivative_axis)), (0, 0))
        total = total + values
    return total


def quadrature(solution, pieces, order=8, more=()):
    """Gauss points on the knots, `pieces` even parts and `more`, and the weights of their grid."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    axes, grid_weights = [], np.ones(())
    counts = np.broadcast_to(pieces, len(solution["domain"]))
    for axis, (low, high) in enumerate(solution["domain"]):
        even = np.linspace(low, high, counts[axis] + 1)
        knots = np.concatenate([patch["knots"][axis] for patch in solution["patches"]])
        breaks = np.unique(np.r_[np.clip(knots, low, high), even, more])
        half = np.diff(breaks)[:, None] / 2
        axes.append((breaks[:-1, None] + half * (1 + nodes)).ravel())
        grid_weights = np.multiply.outer(grid_weights, (half * weights).ravel())
    return axes, grid_weights
