"""This build beside the released one, in turns: release.py [sweeps] [campaign]."""

import statistics
import subprocess
import sys
from collections.abc import Iterator

from common import BUILD, LAYER, RATES, TANH, Config, Sweep, cores, print_table, sweep

RELEASE = "8ad27b8"
ROOT = BUILD.parent
RELEASED = ROOT / "build-release"
TURNS = 3
# A name, the problem, patches and cells along an axis, and rates: a 1D run takes milliseconds.
SPACES: list[tuple[str, Config, int, int, list[float]]] = [
    ("1D, 20 cells", LAYER, 1, 20, [0.1 * 0.96**k for k in range(128)]),
    ("2D, 20 x 20", TANH, 1, 20, RATES),
    ("2D, 4 patches of 10 x 10", TANH, 2, 10, RATES),
    ("2D, 9 patches of 6 x 6", TANH, 3, 6, RATES),
]
DEGREES = [2, 3, 4, 5]


def build_release() -> None:
    source = RELEASED / "source"
    source.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "--extract"], input=archive, cwd=source, check=True)
    build = [source / "scripts/build", RELEASED, "-DFREEKNOT_CUDA=OFF"]
    subprocess.run(list(map(str, build)), check=True)


def best_errors(result: Sweep) -> dict[tuple[str, ...], float]:
    """Of each space, over its rates."""
    best: dict[tuple[str, ...], float] = {}
    for row in result.rows:
        space = tuple(row[key] for key in ("degree", "layout", "cells", "architecture"))
        if row["error"]:
            best[space] = min(best.get(space, float("inf")), float(row["error"]))
    return best


def error_ratios(theirs: Sweep, ours: Sweep) -> list[float]:
    released, present = best_errors(theirs), best_errors(ours)
    return [present[space] / error for space, error in released.items()]


def compare_sweep(config: Config) -> str:
    """By the processor time of the whole command, on one thread."""
    turns = [(sweep(config, 1, build=RELEASED), sweep(config, 1)) for _ in range(TURNS)]
    theirs, ours = (min(side, key=lambda result: result.busy) for side in zip(*turns, strict=True))
    microseconds = 1e6 * ours.busy / ours.total("steps")
    ratio = 1e6 * theirs.busy / theirs.total("steps") / microseconds
    return f"{ratio:.2f}x; {microseconds:.3g} µs; {error_ratios(theirs, ours)[0]:.2f}"


def sweeps() -> None:
    def rows() -> Iterator[list[str]]:
        for name, problem, layout, cells, rates in SPACES:
            configs = (
                {
                    "problem": problem,
                    "space": {"degree": degree, "layout": layout, "cells": cells},
                    "optimizer": {"method": "adam", "tolerance": 0},
                    "sweep": {"optimizer.learning_rate": rates},
                }
                for degree in DEGREES
            )
            yield [name, *map(compare_sweep, configs)]

    degrees = " | ".join(f"degree {degree}" for degree in DEGREES)
    print_table(f"speed-up; our step; ratio of errors | {degrees}", rows())


def campaign() -> None:
    def row(name: str, runs: int, theirs: float, ours: float, errors: list[float]) -> list[object]:
        mean = statistics.geometric_mean(errors)
        return [name, runs, f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs:.2f}", f"{mean:.3f}"]

    def rows() -> Iterator[list[object]]:
        runs, their_seconds, our_seconds, all_errors = 0, 0.0, 0.0, []
        for config in sorted((ROOT / "configs/paper").glob("*.yaml")):
            theirs, ours = sweep(config, cores(), build=RELEASED), sweep(config, cores())
            errors = error_ratios(theirs, ours)
            yield row(config.stem, len(ours.rows), theirs.seconds, ours.seconds, errors)
            runs += len(ours.rows)
            their_seconds += theirs.seconds
            our_seconds += ours.seconds
            all_errors += errors
        yield row("all", runs, their_seconds, our_seconds, all_errors)

    print_table("problem | runs | released, s | ours, s | ratio | ratio of errors", rows())


def main() -> None:
    build_release()
    tables = {"sweeps": sweeps, "campaign": campaign}
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
