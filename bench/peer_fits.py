"""1D fits of samples at equal size: SciPy's adaptive cubic splines, and pwlf's broken lines."""

from collections.abc import Iterator

import numpy as np
import pwlf
from scipy.interpolate import make_lsq_spline, make_splrep

import peer_noise
from common import print_table, solve, timed

X = np.linspace(0, 1, 2000)
NOISE = np.random.default_rng(0).standard_normal(len(X))
DATA = {
    "front": np.arctan(100 * (X - 0.4)) + X**2,
    "chirp": np.sin(2 / (X + 0.1)),
    "noisy peak": 1 / (1 + 900 * (X - 0.6) ** 2) + 0.01 * NOISE,
}


def row(
    name: str, peer: str, degree: int, cells: int, residual: float, seconds: float
) -> list[object]:
    ours = solve({"space": {"degree": degree, "cells": cells}}, (X, DATA[name]))
    return [
        name,
        peer,
        cells + degree,
        f"{residual:.3g}",
        f"{ours['error']:.3g}",
        f"{1e3 * seconds:.0f}",
        f"{1e3 * ours['wall']:.0f}",
    ]


def rows() -> Iterator[list[object]]:
    make_splrep(X, DATA["front"], s=1)
    for name, y in DATA.items():
        # SciPy picks the size from the residual that it is asked for. Its knots are then given
        # their least-squares coefficients, which is better than the smoothed ones it returns.
        wanted = 1.02e-4 * NOISE @ NOISE if "noisy" in name else 1e-3
        spline, seconds = timed(make_splrep, X, y, s=wanted)
        residual = np.linalg.norm(make_lsq_spline(X, y, spline.t)(X) - y)
        yield row(name, "make_splrep", 3, len(spline.t) - 7, float(residual), seconds)
    for name, y in DATA.items():
        for method in ("fit", "fitfast"):
            model = pwlf.PiecewiseLinFit(X, y, seed=1)
            _, seconds = timed(getattr(model, method), 8)
            yield row(name, f"pwlf {method}", 1, 8, float(np.sqrt(model.ssr)), seconds)


def main() -> None:
    print_table("data | peer | DOFs | its residual | freeknot's | its ms | freeknot's", rows())
    peer_noise.main()


if __name__ == "__main__":
    main()
