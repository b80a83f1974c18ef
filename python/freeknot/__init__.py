"""Fits data, approximates functions and solves elliptic problems with free-knot B-splines.

>>> u = freeknot.fit(x, y)
>>> u = freeknot.approximate("exp(-x) * sin(9*x)", domain=[(0, 1)], target_error=1e-8)
>>> u = freeknot.solve(domain=[(0, 1), (0, 1)], source="1", target_error=1e-6)
>>> u(0.5, 0.5), u.gradient(0.5, 0.5), u.error_bound
"""

from ._calls import approximate, fit, load, load_runs, run, solve
from ._errors import (
    BackendError,
    Error,
    FileError,
    InputError,
    OutOfMemoryError,
    RunError,
    RunWarning,
    TargetMissedWarning,
)
from ._library import library as _native
from ._patch import Patch
from ._progress import Progress
from ._runs import Run
from ._solution import Solution

__version__: str = _native.fk_version().decode()
__all__ = [
    "BackendError",
    "Error",
    "FileError",
    "InputError",
    "OutOfMemoryError",
    "Patch",
    "Progress",
    "Run",
    "RunError",
    "RunWarning",
    "Solution",
    "TargetMissedWarning",
    "approximate",
    "fit",
    "load",
    "load_runs",
    "run",
    "solve",
]

# Tracebacks and pickles then have the public names, which outlast those of the private modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
