"""One line that tells how far a job is."""

from __future__ import annotations

import sys
import time
from typing import NamedTuple

PATIENCE_SECONDS = 1.0  # shorter work shows nothing
LINE_WIDTH = 79  # a line that wrapped could not be erased


class Progress(NamedTuple):
    """How far a job is."""

    finished: int
    runs: int
    seconds: float
    activity: str

    def __str__(self) -> str:
        counts = f"{self.finished}/{self.runs} runs" if self.runs > 1 else ""
        return f"{self.seconds:.0f} s: " + "; ".join(filter(None, [counts, self.activity]))


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    if "ipykernel" in sys.modules:
        return True
    return hasattr(sys.stderr, "isatty") and not sys.stderr.closed and sys.stderr.isatty()


class ProgressLine:
    """It is erased with spaces, as notebooks know no other way."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.width = 0

    def show(self, progress: Progress, notices: list[str]) -> None:
        """Takes the notices out of their list: one may tell why the work is long."""
        if time.monotonic() - self.start < PATIENCE_SECONDS:
            return
        while notices:
            self.erase()
            print(notices.pop(0), file=sys.stderr)

        line = f"freeknot: {progress}"[:LINE_WIDTH]
        print(f"\r{line:{self.width}}", end="", file=sys.stderr, flush=True)
        self.width = len(line)

    def erase(self) -> None:
        if self.width:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
        self.width = 0
