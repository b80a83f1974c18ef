"""How often a solve calls a NumPy function, and on how many points."""

import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from common import BUILD, print_table

sys.path.insert(0, str(BUILD / "python"))
os.environ["FREEKNOT_LIBRARY"] = str(BUILD / "libfreeknot.so")
import freeknot

# Each with its dimension.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "tanh(50*(x - 0.3))": (lambda x: np.tanh(50 * (x - 0.3)), 1),
    "atan(5*x*y)": (lambda x, y: np.arctan(5 * x * y), 2),
    "tanh(20*(x^2 + y^2 - 0.5))": (lambda x, y: np.tanh(20 * (x**2 + y**2 - 0.5)), 2),
}
CASES = [
    ("target", "tanh(50*(x - 0.3))", 1e-8),
    ("target", "atan(5*x*y)", 1e-8),
    ("target", "tanh(20*(x^2 + y^2 - 0.5))", 1e-4),
    ("exact", "tanh(50*(x - 0.3))", 1e-8),
    ("exact", "atan(5*x*y)", 1e-6),
]


def count(key: str, name: str, target: float) -> list[object]:
    function, dimension = FUNCTIONS[name]
    sizes = []

    def counted(*axes: Any) -> Any:
        sizes.append(np.size(axes[0]))
        return function(*axes)

    given: dict[str, Any] = {key: counted}
    freeknot.solve(domain=[(0, 1)] * dimension, target_error=target, threads=1, **given)
    return [f"`{key}`", f"`{name}`", f"{target:.0e}", len(sizes), f"{sum(sizes):,}"]


if __name__ == "__main__":
    print_table("problem | function | `target_error` | calls | points", (count(*c) for c in CASES))
