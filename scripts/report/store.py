"""Reads a result store. docs/results.md describes its tables."""

import csv
import json
import math
import sqlite3
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from formula import evaluate
from spline import Array, Spline, unpack

VERSION = 2
HASH_DIGITS = 16  # of a problem's id; a revision may follow them
COLUMNS = (
    "id, status, degree, layout, cells, patches, dofs, method, learning_rate, steps, energy, "
    "error_uniform, error, relative_error, error_estimate, seconds, architecture, backend, "
    "hardware, version, note"
)
COLUMNS_OF_FORMAT_2 = ["error_bound", "relative_bound"]
Run = sqlite3.Row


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
    samples: bytes | None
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
        if not self.samples:
            return None
        rows = np.frombuffer(self.samples, "<f8").reshape(-1, dimension + 1)
        axes = [np.unique(rows[:, axis]) for axis in range(dimension)]
        return axes, rows[:, -1].reshape([len(x) for x in axes])

    def exact(self, axes: list[Array]) -> Array | None:
        text = self.settings.get("problem.exact") or self.settings.get("problem.target")
        prefix = "problem.constants."
        names: dict[str, Any] = {
            key.removeprefix(prefix): float(value)
            for key, value in self.settings.items()
            if key.startswith(prefix)
        }
        names.update(zip("xyz", np.meshgrid(*axes, indexing="ij", sparse=True)))
        try:
            return np.zeros([len(x) for x in axes]) + evaluate(text, names) if text else None
        except ValueError:
            return None


def error_of(run: Run) -> float:
    """The true error, or else its estimate."""
    error = run["error_estimate"] if run["error"] is None else run["error"]
    return math.nan if error is None else float(error)


def read_outdated(directory: Path) -> dict[str, str]:
    """The reason for each outdated run, by its id. Only the library knows the corrections, so this
    comes from results.csv, which `freeknot report` has just written."""
    with (directory / "results.csv").open(encoding="utf-8", errors="replace", newline="") as file:
        rows = csv.DictReader(file)
        if "outdated" not in (rows.fieldnames or []):
            raise ValueError("results.csv is from an earlier release; `freeknot report` renews it")
        return {row["id"]: row["outdated"] for row in rows if row["outdated"]}


class Store:
    def __init__(self, directory: Path) -> None:
        address = (directory / "results.sqlite").resolve().as_uri()
        self.database = sqlite3.connect(f"{address}?mode=ro", uri=True, timeout=600)
        self.database.row_factory = sqlite3.Row
        version = self.database.execute("PRAGMA user_version").fetchone()[0]
        if not 1 <= version <= VERSION:
            raise ValueError(f"the store has format version {version}, not 1 to {VERSION}")
        later = [name if version >= 2 else f"NULL AS {name}" for name in COLUMNS_OF_FORMAT_2]
        self.columns = ", ".join([COLUMNS, *later])
        self.outdated = read_outdated(directory)

    def problem_ids(self) -> list[str]:
        """Those of the last job, each once and without its revision."""
        query = "SELECT id FROM problems WHERE job = (SELECT max(job) FROM problems) ORDER BY rowid"
        return list(dict.fromkeys(row[0][:HASH_DIGITS] for row in self.database.execute(query)))

    def problem(self, key: str) -> Problem:
        """With its current runs, or if it has none, with outdated ones."""
        revisions = self.database.execute(
            "SELECT * FROM problems WHERE id GLOB ? ORDER BY length(id) DESC, id DESC", [f"{key}*"]
        ).fetchall()
        runs_of = {row["id"]: self.runs(row["id"]) for row in revisions}

        # Each revision has its own lifting, so only the last that has runs is used.
        row = next((row for row in revisions if runs_of[row["id"]]), revisions[0])
        runs = runs_of[row["id"]]
        runs = [run for run in runs if run["id"] not in self.outdated] or runs

        return Problem(
            id=row["id"],
            settings=json.loads(row["settings"]),
            lifting=unpack(row["lifting"]) if row["lifting"] else None,
            samples=row["samples"],
            runs=runs,
            outdated=sorted(
                {self.outdated[run["id"]] for run in runs if run["id"] in self.outdated}
            ),
            left_out=sum(map(len, runs_of.values())) - len(runs),
        )

    def runs(self, problem_id: str) -> list[Run]:
        return self.database.execute(
            f"SELECT {self.columns} FROM runs WHERE problem = ? "
            "ORDER BY status = 'failed', status = 'unfinished', coalesce(error, energy), sequence",
            [problem_id],
        ).fetchall()

    def blobs(self, run: Run) -> Run:
        query = "SELECT solution, start, history FROM runs WHERE id = ?"
        row: Run = self.database.execute(query, [run["id"]]).fetchone()
        return row

    def splines(self, run: Run) -> tuple[Spline, Spline]:
        """The start and the solution, both without the lifting."""
        row = self.blobs(run)
        return unpack(row["start"] or row["solution"]), unpack(row["solution"])

    def history(self, run: Run) -> list[Frame]:
        blob = self.blobs(run)["history"] or b""
        header = struct.Struct("<iid")
        frames = []
        offset = 0
        while offset + header.size <= len(blob):
            step, count, energy = header.unpack_from(blob, offset)
            knots = np.frombuffer(blob, "<f4", count, offset + header.size)
            frames.append(Frame(step, energy, knots))
            offset += header.size + knots.nbytes
        return frames
