"""Draws a results directory as one HTML page. It needs matplotlib."""

from __future__ import annotations

from pathlib import Path

import matplotlib

from .._library import PathLike
from .page import write_report
from .store import Store
from .style import SETTINGS

__all__ = ["write"]


def write(directory: PathLike, out: PathLike | None = None) -> Path:
    """Writes report.html and figures/ to `out`, by default the directory, and gives the page."""
    store = Store(Path(directory))
    with matplotlib.rc_context(SETTINGS):
        return write_report(store, Path(directory if out is None else out))
