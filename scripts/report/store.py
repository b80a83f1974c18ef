"""Reads a result store. docs/results.md describes its tables."""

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

VERSION = 1
COLUMNS = (
    "id, status, degree, layout, cells, patches, dofs, method, learning_rate, steps, energy, "
    "error_uniform, error, relative_error, error_estimate, seconds, architecture, backend, "
    "hardware, version, note"
)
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


class Store:
    def __init__(self, directory: Path) -> None:
        address = (directory / "results.sqlite").resolve().as_uri()
        self.database = sqlite3.connect(f"{address}?mode=ro", uri=True, timeout=600)
        self.database.row_factory = sqlite3.Row
        version = self.database.execute("PRAGMA user_version").fetchone()[0]
        if version != VERSION:
            raise ValueError(f"the store has format version {version}, not {VERSION}")

    def problem_ids(self) -> list[str]:
        """Those of the last job."""
        query = "SELECT id FROM problems WHERE job = (SELECT max(job) FROM problems) ORDER BY rowid"
        return [row[0] for row in self.database.execute(query)]

    def problem(self, key: str) -> Problem:
        row = self.database.execute("SELECT * FROM problems WHERE id = ?", [key]).fetchone()
        runs = self.database.execute(
            f"SELECT {COLUMNS} FROM runs WHERE problem = ? "
            "ORDER BY status = 'failed', coalesce(error, energy), sequence",
            [key],
        ).fetchall()
        lifting = unpack(row["lifting"]) if row["lifting"] else None
        return Problem(key, json.loads(row["settings"]), lifting, row["samples"], runs)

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
