"""Carries out a config, while the calling thread stays open to signals and shows the progress."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import Any, Union

from ._config import Config
from ._errors import InputError, RunWarning, warn
from ._functions import CoarserThanAssumedError
from ._library import Handle, HandleCallback, TextCallback, decode, encode, library
from ._progress import Progress, ProgressLine, is_watched
from ._runs import Run, keep_run
from ._worker import Worker, log

ProgressChoice = Union[bool, Callable[[Progress], object], None]

FINISHED = (b"done", b"pruned", b"failed", b"stored")  # the counters of runs that have ended


def create_job(config: Config, options: Mapping[str, Any]) -> Handle:
    job = Handle(library.fk_job_destroy, library.fk_job_create, config.handle)
    for name, value in options.items():
        if value is not None:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            library.fk_job_set(job, encode(name), encode(text))
    return job


def read_progress(job: int) -> Progress:
    finished = sum(library.fk_job_count(job, counter) for counter in FINISHED)
    runs = library.fk_job_count(job, b"runs")
    return Progress(int(finished), int(runs), 0, decode(library.fk_job_activity(job) or b""))


def place_of(run: Run) -> tuple[int, float]:
    return run.get("curve", 0), run._sequence


def run_job(config: Config, options: Mapping[str, Any], progress: ProgressChoice) -> list[Run]:
    job = create_job(config, options)
    worker = Worker(cancel=lambda: library.fk_job_cancel(job), is_held=config.caller.turn.locked)
    worker.failures = config.caller.failures  # so that a function's own exception comes first

    runs: list[Run] = []
    notices: list[str] = []
    latest = [Progress(0, 0, 0, "setting up")]

    def take_notice(text: bytes) -> None:
        notices.append(decode(text))
        log.info("%s", decode(text))

    def take_progress(running: int) -> None:
        latest[0] = read_progress(running)

    callbacks = (
        HandleCallback(worker.guard(lambda result: runs.append(keep_run(result)))),
        HandleCallback(worker.guard(take_progress)),
        TextCallback(worker.guard(take_notice)),
    )

    def call(_borrowed: Config = config) -> None:
        library.fk_job_set_callbacks(job, *callbacks, None)
        library.fk_job_run(job)

    line = ProgressLine()

    def tick() -> None:
        now = latest[0]._replace(seconds=time.monotonic() - line.start)
        if callable(progress):
            progress(now)
        elif progress or (progress is None and is_watched()):
            line.show(now, notices)

    try:
        worker.run(call, tick)
    finally:
        line.erase()
    return sorted(runs, key=place_of)


def carry_out(config: Config, options: Mapping[str, Any], progress: ProgressChoice) -> list[Run]:
    """The runs come curve by curve, and in the order of the sweep."""
    while True:
        try:
            runs = run_job(config, options, progress)
            break
        except CoarserThanAssumedError:
            config.allow_for_precision()
        except InputError as error:
            error.args = (config.reword(str(error)),)
            raise

    for function in config.functions.values():
        if function.seems_zero:
            warn(
                f"{function.label} was zero at every point that was sampled. If it has a narrow "
                "feature, write it as a formula; if it is zero, give 0",
                RunWarning,
            )
    return runs
