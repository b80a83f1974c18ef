"""What the package offers to call."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Union

from numpy.typing import ArrayLike

from ._config import JOB_KEYWORDS, Config, arrange
from ._errors import InputError, RunError, RunWarning, TargetMissedWarning, warn
from ._job import ProgressChoice, carry_out
from ._library import Handle, HandleCallback, PathLike, encode, library
from ._runs import Run, keep_run, make_run
from ._samples import read_samples
from ._solution import Solution
from ._worker import collect, read_stored_result

Formula = Union[str, float, Callable[..., Any]]
Domain = Union[Sequence[Sequence[Union[float, str]]], ArrayLike]
PerAxis = Union[int, Sequence[int]]


def tell_of(runs: list[Run], total: int, what: str) -> str:
    first = runs[0]
    if total == 1:
        return str(first["note"])
    name = f"curve {first['curve']}" if "curve" in first else f"run {first['id']}"
    return f"{len(runs)} of {total} runs {what}; {name}: {first['note']}"


def warn_of_notes(runs: list[Run]) -> None:
    if blurred := [run for run in runs if "rounding blurs" in (run["note"] or "")]:
        warn(tell_of(blurred, len(runs), "have blurred samples"), RunWarning)
    if missed := [run for run in runs if (run["note"] or "").startswith("target missed")]:
        warn(tell_of(missed, len(runs), "missed their target"), TargetMissedWarning)


def failures_among(runs: list[Run]) -> list[Run]:
    return [run for run in runs if run["status"] == "failed"]


def solve_each(sections: dict[str, Any], samples: Any, job: dict[str, Any]) -> list[Solution]:
    """One solution for each curve, or else just one."""
    if "sweep" in sections:
        raise InputError("a sweep has many solutions; give it to freeknot.run")
    config = Config(sections)
    if samples is not None:
        config.set_samples(samples)

    progress = job.pop("progress")
    runs = carry_out(config, job, progress)
    if failed := failures_among(runs):
        error = RunError(tell_of(failed, len(runs), "failed"))
        error.solutions = [None if run["status"] == "failed" else run.solution for run in runs]
        raise error

    warn_of_notes(runs)
    return [run.solution for run in runs]


def take_job_options(keys: dict[str, Any]) -> dict[str, Any]:
    return {name: keys.pop(name, None) for name in JOB_KEYWORDS}


def fit(
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    degree: PerAxis | None = None,
    cells: PerAxis | str | None = None,
    **keys: Any,
) -> Solution | Any:
    """Fits a spline to samples. Without `cells`, its size is chosen from the noise in them.

    `x` is an array, or for a grid a tuple of axes, and then y[i, j] lies at x[0][i], x[1][j].
    `weights` are the factors of the squared residuals. Dates count as days since 1970. A sample
    that is NaN or masked is refused, or with missing="drop" left out.

    If `y` has a row for each of many curves, they are fitted in one batch, and a list of solutions
    comes back. They share `x`, or it has a row for each too; lists of arrays may differ in length.

    Other keywords are as for `solve`.
    """
    job = take_job_options(keys)
    sections = arrange({"degree": degree, "cells": cells, **keys})
    space = sections.get("space", {})
    if not {"cells", "patches"} & set(space):
        sections["space"] = {**space, "cells": "auto"}

    samples = read_samples(x, y, weights)
    if isinstance(samples, list):
        return solve_each(sections, samples, job) if samples else []
    return solve_each(sections, samples, job)[0]


def approximate(
    target: Formula, domain: Domain, *, target_error: float | None = None, **keys: Any
) -> Solution:
    """The best approximation in L2 of a formula, or of a function of NumPy arrays.

    The function gets one array for each axis of `domain`, which is a list of (low, high). The space
    grows until the relative error is below `target_error`; without one it keeps its size.

    Other keywords are as for `solve`.
    """
    return solve(domain, target=target, target_error=target_error, **keys)


def solve(
    domain: Domain | None = None, *, target_error: float | None = None, **keys: Any
) -> Solution:
    """Solves -div(diffusion grad u) + reaction u = source on a box, a list of (low, high).

    A keyword is any key of a config's `problem`, `space` or `optimizer`, such as `source`,
    `boundary`, `holes`, `degree` or `max_dofs`; or a whole section, such as `outputs`; or
    `backend`, `threads` or `progress`, as for `run`. A function of NumPy arrays serves wherever a
    formula does.

    A missed `target_error` gives the best solution found, and a TargetMissedWarning.
    """
    job = take_job_options(keys)
    sections = arrange({"domain": domain, "target_error": target_error, **keys})
    return solve_each(sections, None, job)[0]


def run(
    config: Mapping[str, Any] | PathLike,
    directory: PathLike | None = None,
    *,
    backend: str | None = None,
    threads: int | None = None,
    shard: str | None = None,
    retry: bool = False,
    progress: ProgressChoice = None,
) -> list[Run]:
    """Carries out a config, a dict or the path of a YAML file, and gives a row for each run.

    With a `directory` the runs are stored there, and those that it has are not done again.
    `backend` is "auto", "cpu" or "cuda"; `shard` is "I/N"; `retry` does failed runs again.

    Work of more than a second shows its progress on a terminal or in a notebook. `progress` may be
    True or False instead, or a function that gets a Progress five times a second.
    """
    stored = directory is not None
    options = {
        "directory": os.fspath(directory) if directory is not None else None,
        "replay": stored,
        "backend": backend,
        "threads": threads,
        "shard": shard,
        "retry": bool(retry),
    }
    runs = carry_out(Config(config), options, progress)
    if failed := failures_among(runs):
        warn(tell_of(failed, len(runs), "failed"), RunWarning)
    warn_of_notes(runs)
    return runs


def load(path: PathLike, run: str | None = None) -> Solution:
    """Reads a solution file, or from a results directory the best run or the id `run`."""
    if not os.path.isdir(path):
        if run is not None:
            raise InputError(f"{path} is no directory, and so has no runs to choose from")
        handle = Handle(library.fk_solution_destroy, library.fk_solution_load, encode(path))
        return Solution(handle, {})

    start = None if run is None else encode(run)
    row = make_run(read_stored_result(encode(path), start))
    if row["outdated"]:
        warn(f"this run is outdated and may be wrong: {row['outdated']}", RunWarning)
    if row["status"] == "unfinished":
        warn("this run is unfinished and may miss its target", RunWarning)
    warn_of_notes([row])
    return row.solution


def load_runs(directory: PathLike) -> list[Run]:
    """Every run of a results directory, in the order of its results.csv."""
    return collect(library.fk_store_runs, encode(directory), kind=HandleCallback, convert=keep_run)
