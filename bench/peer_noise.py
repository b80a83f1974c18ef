"""Fits that choose their own size, against the truth behind noisy samples."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_smoothing_spline, make_splrep
from scipy.linalg import solveh_banded

from common import fit, print_table, timed

Array = NDArray[np.float64]
DATA_SETS = 30


def doppler(x: Array) -> Any:
    return np.sqrt(x * (1 - x)) * np.sin(2.1 * np.pi / (x + 0.05))


def heavisine(x: Array) -> Any:
    return 4 * np.sin(4 * np.pi * x) - np.sign(x - 0.3) - np.sign(0.72 - x)


# Each with its number of samples and its noise.
TRUTHS: dict[str, tuple[Callable[[Array], Any], int, float]] = {
    "smooth: sin 6x, few": (lambda x: np.sin(6 * x), 30, 0.1),
    "smooth: sin 6x": (lambda x: np.sin(6 * x), 200, 0.1),
    "smooth: exp 2x": (lambda x: np.exp(2 * x), 400, 0.1),
    "kinked": (lambda x: 3 * np.abs(x - 0.37), 400, 0.1),
    "front": (lambda x: np.tanh(80 * (x - 0.3)) + x, 400, 0.1),
    "peaked": (lambda x: 2 / (1 + 4000 * (x - 0.6) ** 2), 1000, 0.1),
    "jumping": (lambda x: x + (x > 0.45), 1000, 0.1),
    "jumping: HeaviSine": (heavisine, 2048, 1),
    "chirping": (lambda x: np.sin(2 / (x + 0.05)), 1000, 0.1),
    "chirping: Doppler": (lambda x: 24 * doppler(x), 2048, 1),
}


def rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def smoothing_spline(x: Array, y: Array, penalty: float) -> Any:
    """Its values at even x, by Reinsch's band system, which is far quicker than SciPy's."""
    h = x[1] - x[0]
    stiff = penalty / h**2
    bands = np.outer([stiff, h / 6 - 4 * stiff, 2 * h / 3 + 6 * stiff], np.ones(len(x) - 2))
    curvatures = solveh_banded(bands, np.diff(y, 2) / h)
    return y - penalty / h * np.diff(np.pad(curvatures, 2), 2)


def best_smoothing(x: Array, y: Array, truth: Array) -> float:
    """The error with the parameter that only the truth can tell."""
    return min(rms(smoothing_spline(x, y, penalty) - truth) for penalty in np.logspace(-11, 1, 121))


def measure(x: Array, y: Array, truth: Array, noise: float) -> list[float]:
    """Three errors, and two times."""
    told, its_seconds = timed(make_splrep, x, y, s=len(x) * noise**2)
    values, seconds = fit(x, y)
    errors = [best_smoothing(x, y, truth), rms(told(x) - truth), rms(values - truth)]
    return [*errors, its_seconds, seconds]


def comparison() -> Iterator[list[object]]:
    ratios = []
    for name, (function, count, noise) in TRUTHS.items():
        x = np.linspace(0, 1, count)
        sets = function(x) + np.random.default_rng(0).normal(0, noise, (DATA_SETS, count))
        scipys = make_smoothing_spline(x, sets[0], lam=1e-4)(x)
        np.testing.assert_allclose(smoothing_spline(x, sets[0], 1e-4), scipys, atol=1e-5)

        figures = np.array([measure(x, y, function(x), noise) for y in sets]).T
        errors = [rms(column) for column in figures[:3]]
        ratios.append(errors[2] / errors[0])
        seconds = [timed(make_smoothing_spline, x, sets[0])[1], *np.median(figures[3:], axis=1)]
        times = [f"{1e3 * each:.0f}" for each in seconds]
        yield [name, count, noise, *(f"{e:.2g}" for e in errors), f"{ratios[-1]:.2f}", *times]
    yield ["**geometric mean**", *[""] * 5, f"**{np.exp(np.mean(np.log(ratios))):.2f}**", *[""] * 3]


def large_fits() -> Iterator[list[object]]:
    x = np.linspace(0, 1, 1_000_000)
    for name in ("front", "chirping: Doppler"):
        function, _, noise = TRUTHS[name]
        values, seconds = fit(x, function(x) + np.random.default_rng(0).normal(0, noise, len(x)))
        yield [name, f"{rms(values - function(x)):.2g}", f"{seconds:.1f}"]


def main() -> None:
    errors = "best smoothing spline | `make_splrep` | freeknot | ratio"
    times = "GCV spline, ms | `make_splrep` | freeknot"
    print_table(f"truth | samples | noise | {errors} | {times}", comparison())
    print_table("a million samples of | RMS error | seconds", large_fits())


if __name__ == "__main__":
    main()
