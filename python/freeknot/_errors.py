"""What the package raises, and what it warns of."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from typing import Any


class Error(Exception):
    """The base of all that freeknot raises."""


class InputError(Error, ValueError):
    """A config, a formula, samples, a point or the content of a file is refused."""


class FileError(Error, OSError):
    """A file or a store cannot be read or written."""


class UnreadableError(FileError, InputError):
    """A file that the input names is missing, or cannot be read."""


class OutOfMemoryError(Error, MemoryError):
    """The library has run out of memory."""


class BackendError(Error, RuntimeError):
    """The back end that was asked for is missing, or has failed."""


class RunError(Error, RuntimeError):
    """A run has failed. For many curves, `solutions` has the others, and None for each failure."""

    solutions: Sequence[Any] = ()


class RunWarning(UserWarning):
    """Runs have failed, a stored run is outdated or unfinished, or a function seems 0."""


class TargetMissedWarning(RunWarning):
    """A solution is the best that was found, and does not meet `target_error`."""


def warn(message: str, category: type[Warning]) -> None:
    """Points at the first caller outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
