"""Drives the built command and library for the benchmarks."""

import contextlib
import csv
import ctypes
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BUILD = Path(__file__).resolve().parent.parent / "build"
RATES = [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
Config = dict[str, Any]

LAYER = {"domain": [[-1, 1]], "exact": "(x^2 - 1)*tanh(100*sin(x - 0.3))"}
TANH: Config = {
    "domain": [[-1, 1], [-1, 1]],
    "exact": "(1 - x^2)*(1 - y^2)*((1 - tanh(20*(x - 0.3)))*(1 - tanh(50*(y + 0.3)))"
    " + tanh(50*(x + 0.7))*(1 - tanh(20*(y - 0.6))))",
}
PEAK: Config = {"domain": [[0, 1], [0, 1]], "exact": "exp(-1000*((x - 0.5)^2 + (y - 0.5)^2))"}


@dataclass
class Sweep:
    rows: list[dict[str, str]]
    seconds: float  # of the whole command
    busy: float  # seconds of all its threads
    megabytes: float  # its peak resident memory
    best: dict[str, Any]  # the exported solution

    def total(self, column: str) -> float:
        return sum(float(row[column]) for row in self.rows)


def sweep(
    config: Config | Path, threads: int, one_core: bool = False, build: Path = BUILD
) -> Sweep:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        path.write_text(config.read_text() if isinstance(config, Path) else json.dumps(config))
        command = [str(build / "freeknot"), "run", str(path), "--out", folder, "--quiet"]
        command += ["--backend", "cpu", "--threads", str(threads)]
        # A child's peak memory starts from its parent's, so a small process must measure it.
        measured = ["time", "--format=%U %S %M", f"--output={folder}/usage", *command]
        if one_core:
            measured = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), *measured]
        start = time.perf_counter()
        subprocess.run(measured, stdout=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - start
        with open(Path(folder, "results.csv"), newline="") as file:
            rows = list(csv.DictReader(file))
        best = json.loads(subprocess.check_output([command[0], "export", folder]))
        user, system, kilobytes = map(float, Path(folder, "usage").read_text().split())
        return Sweep(rows, seconds, user + system, kilobytes / 1024, best)


@contextlib.contextmanager
def solved(config: Config, samples: tuple[Any, Any] | None) -> Iterator[tuple[Any, Any, float]]:
    """One run in this process, as the peers have it: the library, the result, and the seconds."""
    library = ctypes.CDLL(str(BUILD / "libfreeknot.so"))
    library.fk_result_number.restype = ctypes.c_double
    library.fk_last_error.restype = ctypes.c_char_p
    handle, result = ctypes.c_void_p(), ctypes.c_void_p()
    start = time.perf_counter()
    status = library.fk_config_create(json.dumps(config).encode(), ctypes.byref(handle))
    if samples and not status:
        x, y = (column.ctypes for column in samples)
        count = ctypes.c_size_t(len(samples[0]))
        status = library.fk_config_set_samples(handle, 1, count, x, y, None)
    if status or library.fk_solve(handle, ctypes.byref(result)):
        raise RuntimeError(library.fk_last_error().decode())
    yield library, result, time.perf_counter() - start
    library.fk_result_destroy(result)
    library.fk_config_destroy(handle)


def solve(config: Config, samples: tuple[Any, Any] | None = None) -> dict[str, float]:
    """Some columns, and as "wall" the seconds from the config to the result."""
    with solved(config, samples) as (library, result, seconds):
        names = ("dofs", "error", "relative_error", "error_bound", "seconds")
        numbers = {name: library.fk_result_number(result, name.encode()) for name in names}
    return {**numbers, "wall": seconds}


def fit(x: Any, y: Any) -> tuple[Any, float]:
    """The values at x of a fit that chose its own size, and its seconds."""
    values = y.copy()
    with solved({"space": {"cells": "auto"}}, (x, y)) as (library, result, seconds):
        solution = ctypes.c_void_p()
        count = ctypes.c_size_t(len(x))
        failed = library.fk_result_solution(result, ctypes.byref(solution))
        if failed or library.fk_solution_evaluate(solution, count, x.ctypes, values.ctypes, None):
            raise RuntimeError(library.fk_last_error().decode())
        library.fk_solution_destroy(solution)
    return values, seconds


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def cores() -> int:
    return len(os.sched_getaffinity(0))


def print_table(header: str, rows: Iterable[Iterable[object]]) -> None:
    """In Markdown, row by row as they come."""
    print(f"\n| {header} |\n{'| --- ' * (header.count('|') + 1)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
