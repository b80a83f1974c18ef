"""Counts one Adam step of the CUDA kernels by running their PTX. Nothing is measured on a GPU.

It needs a build with the tests and nvcc. docs/performance.md explains the counts.
"""

import argparse
import csv
import itertools
import json
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from common import BUILD, Config, print_table

# Assumed, for an A100 that never waits for memory.
INSTRUCTION_MICROSECONDS = 4 / 1410
LAUNCH_MICROSECONDS = 5
LANES = 32
# By this step of Adam the solves start warm, and the tables are on the device.
TYPICAL_STEP = 3
# A case's learning rate, in cells; and the share by which the rates of a batch spread.
RATE_IN_CELLS = 0.01
RATE_SPREAD = 0.1

Line = dict[str, str]


@dataclass(frozen=True)
class Case:
    dimension: int
    cells: int
    degree: int = 3
    layout: int = 1
    decoupled: bool = False
    runs: int = 1

    def config(self) -> Config:
        """A Poisson problem with a layer across each axis."""
        factors = (f"(1 - {x}^2)*tanh(20*{x})" for x in "xyz"[: self.dimension])
        space = {"decoupled": True} if self.decoupled else {"layout": self.layout}
        rate = RATE_IN_CELLS * 2 / (self.cells * self.layout)
        rates = [rate * (1 + RATE_SPREAD * run / self.runs) for run in range(self.runs)]
        return {
            "problem": {"domain": [[-1, 1]] * self.dimension, "exact": "*".join(factors)},
            "space": {"degree": self.degree, "cells": self.cells, **space},
            "optimizer": {"method": "adam", "max_steps": 2 * TYPICAL_STEP, "tolerance": 0},
            "sweep": {"optimizer.learning_rate": rates},
        }


CASES = {
    "line-20": Case(dimension=1, cells=20),
    "patches-4": Case(dimension=2, cells=10, layout=2),
    "line-5000": Case(dimension=1, cells=5000),
    "patches-100": Case(dimension=2, cells=10, layout=10),
    "decoupled-4096": Case(dimension=2, cells=64, degree=2, decoupled=True),
    "cube-50": Case(dimension=3, cells=50),
}
CASES |= {f"{name}x64": replace(CASES[name], runs=64) for name in ("line-20", "patches-4")}


def split_steps(lines: Iterable[Line]) -> Iterator[list[Line]]:
    """The launches and waits of each, and last its own line."""
    step: list[Line] = []
    for line in lines:
        step.append(line)
        if line["kind"] == "step":
            yield step
            step = []


def count_steps(config: Config, runs: int, steps: int) -> list[list[Line]]:
    """The first steps of Adam. Two queues share the runs; these are the fuller one's."""
    environment = os.environ | {
        "FREEKNOT_CUDA_MODULE": str(BUILD / "tests/ptx/libptx.so"),
        "FREEKNOT_PTX_COUNTS": "/dev/stdout",
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        path.write_text(json.dumps(config))
        command = [str(BUILD / "freeknot"), "run", str(path), "--out", folder, "--quiet"]
        command += ["--backend", "cuda", "--threads", "1"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as child:
            assert child.stdout
            wanted = (
                step
                for step in split_steps(csv.DictReader(child.stdout))
                if step[-1]["name"] == "inexact" and 2 * int(step[-1]["blocks"]) >= runs
            )
            found = list(itertools.islice(wanted, steps))
            child.kill()  # the error bound that follows would take far longer
    if len(found) < steps:
        raise RuntimeError(f"the command ended before step {steps} of Adam")
    return found


def count(case: Case) -> list[Line]:
    return count_steps(case.config(), case.runs, TYPICAL_STEP)[-1]


HEADER = (
    "launches | most blocks | path | by warps | barriers | modelled µs | lanes busy"
    " | sectors a request | conflicts a request | kflop | warp instructions"
)


def summarise(lines: list[Line]) -> list[str]:
    launches = [line for line in lines if line["kind"] != "wait"]

    def total(column: str) -> int:
        return sum(int(line[column]) for line in launches)

    def ratio(part: str, whole: str, form: str, scale: float = 1) -> str:
        return format(scale * total(part) / total(whole), form) if total(whole) else ""

    time = total("wave_path") * INSTRUCTION_MICROSECONDS + len(launches) * LAUNCH_MICROSECONDS
    return [
        str(len(launches)),
        f"{max(int(line['blocks']) for line in launches):,}",
        *(f"{total(column):,}" for column in ("wave_path", "warp_path", "barriers")),
        f"{time:,.0f}",
        ratio("lane_instructions", "warp_instructions", ".1%", 1 / LANES),
        ratio("sectors", "global_requests", ".1f"),
        ratio("bank_conflicts", "shared_requests", ".2f"),
        f"{total('flops') / 1000:,.0f}",
        f"{total('warp_instructions'):,}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"default: {' '.join(CASES)}")
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"unknown cases: {' '.join(sorted(unknown))}")

    totals = []
    for name in names:
        *step, end = count(CASES[name])
        kernels = defaultdict(list)
        for line in step:
            kernels[line["name"]].append(line)
        waits = len(kernels.pop("", []))
        rows = ([kernel, *summarise(lines)] for kernel, lines in kernels.items())
        print_table(f"{name} | {HEADER}", rows)
        totals.append([name, end["blocks"], *summarise(step), str(waits)])
    print_table(f"a step of | runs | {HEADER} | waits", totals)


if __name__ == "__main__":
    main()
