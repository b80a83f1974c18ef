"""A result store as the figures need it. The library reads and ranks it."""

from __future__ import annotations

import ctypes
import json
import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, view
from .._errors import InputError
from .._library import (
    FrameCallback,
    Handle,
    HandleCallback,
    NumbersCallback,
    decode,
    encode,
    library,
)
from .._runs import read_columns, read_text
from .._solution import Solution
from .._worker import collect, collect_texts, read_stored_result
from .spline import Spline

HASH_DIGITS = 16  # of a problem's id; a revision may follow them
CONSTANTS = "problem.constants."
Run = dict[str, Any]  # by column, with None for an empty one


@dataclass
class Frame:
    step: int
    energy: float
    knots: Array  # on [-1, 1]; empty unless the space is small and in 1D


@dataclass
class Problem:
    id: str
    settings: dict[str, Any]
    lifting: Spline | None
    samples: Array | None  # flat rows of coordinates and a value
    runs: list[Run]  # the best first, and the failed last
    outdated: list[str]  # why the runs are; they all are, or none is
    left_out: int  # outdated runs that are not among them

    @property
    def poisson(self) -> bool:
        return bool(self.settings["problem.equation"] == "poisson")

    @property
    def finished(self) -> list[Run]:
        return [run for run in self.runs if run["status"] != "failed"]

    def best_runs(self) -> list[Run]:
        """One for each architecture, the best first."""
        best: dict[str, Run] = {}
        for run in self.finished:
            best.setdefault(run["architecture"], run)
        return list(best.values())

    def featured_run(self, several_patches: bool = False) -> Run:
        """The one that gained most on its uniform start, or else the best."""
        runs = self.best_runs()
        runs = [run for run in runs if several_patches and run["patches"] > 1] or runs
        return max(runs, key=lambda run: run["error_uniform"] / run["error"] if run["error"] else 0)

    def sample_grid(self, dimension: int) -> tuple[list[Array], Array] | None:
        if self.samples is None:
            return None
        rows = self.samples.reshape(-1, dimension + 1)
        axes = [np.unique(rows[:, axis]) for axis in range(dimension)]
        return axes, rows[:, -1].reshape([len(x) for x in axes])

    def exact(self, axes: list[Array]) -> Array | None:
        text = self.settings.get("problem.exact") or self.settings.get("problem.target")
        constants = {
            key.removeprefix(CONSTANTS): float(value)
            for key, value in self.settings.items()
            if key.startswith(CONSTANTS)
        }
        try:
            return evaluate(text, constants, axes) if text else None
        except InputError:
            return None


def evaluate(formula: str, constants: dict[str, float], axes: list[Array]) -> Array:
    """At every combination of the positions."""
    positions = [np.ascontiguousarray(x, np.float64) for x in axes]
    values = np.empty([len(x) for x in axes])
    library.fk_formula_evaluate(
        formula.encode(),
        len(constants),
        (ctypes.c_char_p * len(constants))(*map(encode, constants)),
        (ctypes.c_double * len(constants))(*constants.values()),
        len(axes),
        (ctypes.c_size_t * len(axes))(*values.shape),
        (ctypes.c_void_p * len(axes))(*(x.ctypes.data for x in positions)),
        values.ctypes.data,
    )
    return values


def error_of(run: Run) -> float:
    """The true error, or else its estimate."""
    error = run["error_estimate"] if run["error"] is None else run["error"]
    return math.nan if error is None else float(error)


def read_part(result: Handle, name: bytes) -> Spline | None:
    handle = Handle(library.fk_solution_destroy, library.fk_result_part, result, name)
    if not handle:
        return None
    part = Solution(handle, {})
    return Spline(part.domain, list(part.patches))


def copy_numbers(count: int, address: int | None) -> Array:
    return view(address, count).copy()


def read_frame(step: int, energy: float, count: int, knots: int | None) -> Frame:
    return Frame(step, energy, copy_numbers(count, knots))


class Store:
    """The runs of the last job's problems. Their splines are read when they are asked for."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.path = encode(directory)
        self.settings: dict[str, dict[str, Any]] = {}  # by a problem's id
        self.results: dict[str, Handle] = {}  # by a run's id

        # The ranking comes first, since a job may be adding runs.
        ranking = collect_texts(library.fk_store_ranking, self.path)
        runs = collect(library.fk_store_runs, self.path, kind=HandleCallback, convert=self.read_run)
        by_id = {run["id"]: run for run in runs}
        self.ranked: dict[str, list[Run]] = defaultdict(list)  # by a problem's hash
        for run in (by_id[decode(text)] for text in ranking):
            self.ranked[run["problem"][:HASH_DIGITS]].append(run)

    def read_run(self, result: int) -> Run:
        run: Run = {
            column: None if isinstance(value, float) and math.isnan(value) else value
            for column, value in read_columns(result).items()
        }
        run.update(hardware=read_text(result, b"hardware"), version=read_text(result, b"version"))
        if run["problem"] not in self.settings:
            self.settings[run["problem"]] = json.loads(read_text(result, b"problem_settings") or "")
        return run

    def result(self, run: Run) -> Handle:
        if run["id"] not in self.results:
            self.results[run["id"]] = read_stored_result(self.path, encode(run["id"]))
        return self.results[run["id"]]

    def output_names(self) -> list[str]:
        return [decode(name) for name in collect_texts(library.fk_store_outputs, self.path)]

    def problem_ids(self) -> list[str]:
        """Each once, and without its revision."""
        return list(self.ranked)

    def outline(self, key: str) -> Problem:
        """With its current runs, or if it has none, with outdated ones; but with no lifting or
        samples. Each revision has its own lifting, so only the last that has runs is used."""
        revision = max((run["problem"] for run in self.ranked[key]), key=lambda id: (len(id), id))
        runs = [run for run in self.ranked[key] if run["problem"] == revision]
        runs = [run for run in runs if not run["outdated"]] or runs
        return Problem(
            id=revision,
            settings=self.settings[revision],
            lifting=None,
            samples=None,
            runs=runs,
            outdated=sorted({run["outdated"] for run in runs if run["outdated"]}),
            left_out=len(self.ranked[key]) - len(runs),
        )

    def problem(self, key: str) -> Problem:
        """With all that its figures need."""
        problem = self.outline(key)
        problem.lifting = read_part(self.result(problem.runs[0]), b"lifting")
        place = self.path, encode(problem.id)
        found = collect(
            library.fk_store_samples, *place, kind=NumbersCallback, convert=copy_numbers
        )
        problem.samples = found[0] if found else None
        return problem

    def splines(self, run: Run) -> tuple[Spline, Spline]:
        """The start and the solution, both without the lifting."""
        start, solution = (read_part(self.result(run), name) for name in (b"start", b"solution"))
        if start is None or solution is None:
            raise InputError(f"run {run['id']} has no solution")
        return start, solution

    def history(self, run: Run) -> list[Frame]:
        result = self.result(run)
        return collect(library.fk_result_history, result, kind=FrameCallback, convert=read_frame)
