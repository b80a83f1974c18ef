"""A model of the CUDA back end's time, for the cases of `freeknot bench`. It measures no GPU.

The kernels' work is counted by running their PTX, and the host's share is timed on this machine.
With --beside FILE, the times of that benchmark's GPU rows stand next to the model's.
"""

import argparse
import csv
import io
import math
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from common import BUILD, LAYER, TANH, Config, print_table
from gpu_counts import LANES, LAUNCH_MICROSECONDS, Line, count_steps


@dataclass(frozen=True)
class Card:
    """From the maker's data sheet. Rates are for a microsecond."""

    processors: int
    cycles: float
    flops: float  # in double precision, without tensor cores
    bytes: float  # of its memory


CARDS = {
    "A100": Card(processors=108, cycles=1410, flops=9.7e6, bytes=1.55e6),
    "H100": Card(processors=132, cycles=1980, flops=34e6, bytes=3.35e6),
    "RTX 4090": Card(processors=128, cycles=2520, flops=1.29e6, bytes=1.0e6),
}

# Assumed. A multiprocessor holds 16 warps of 128 registers, and issues for 4 of them in a cycle.
RESIDENT_WARPS = 16
SCHEDULERS = 4
CYCLES_PER_INSTRUCTION = 4  # of one warp, whose instructions depend on each other
CYCLES_PER_REQUEST = 100  # of waiting for memory, on average over the caches and what overlaps
MISSING_SHARE = 0.25  # of the sectors, which no cache has
SECTOR_BYTES = 32
LIBRARY_MICROSECONDS = 100  # of a call; the instrument cannot see inside
WAIT_MICROSECONDS = 20  # with its two copies
PACKING_MICROSECONDS = 0.5  # of the host, for a run's job and reply

BATCHES = (1, 64, 512)
STEPS = 12  # that are counted, after the first, which also delivers the tables
RATE = 0.01  # that of the benchmark


@dataclass(frozen=True)
class Case:
    problem: Config
    space: Config
    runs: int = 1  # that are counted together; where a run gets one lane, enough to fill warps

    def config(self) -> Config:
        rates = [RATE * (1 + 0.1 * run / self.runs) for run in range(self.runs)]
        return {
            "problem": self.problem,
            "space": self.space,
            "optimizer": {"method": "adam", "max_steps": 2 * STEPS, "tolerance": 0},
            "sweep": {"optimizer.learning_rate": rates},
        }


CASES = {
    "1d-cubic-20": Case(LAYER, {"degree": 3, "cells": 20}, runs=32),
    "2d-cubic-20x20": Case(TANH, {"degree": 3, "cells": 20}),
    "2d-cubic-2x2-10x10": Case(TANH, {"degree": 3, "layout": 2, "cells": 10}),
    "2d-quintic-3x3-6x6": Case(TANH, {"degree": 5, "layout": 3, "cells": 6}),
}


def kernel_microseconds(launch: Line, scale: float, card: Card) -> float:
    """With `scale` times the counted runs: its latency, or the resource that binds."""
    instructions = int(launch["warp_instructions"])
    warps = scale * int(launch["blocks"]) * int(launch["threads"]) / LANES
    waves = math.ceil(warps / (RESIDENT_WARPS * card.processors))
    waiting = CYCLES_PER_REQUEST * int(launch["global_requests"]) / instructions
    latency = waves * int(launch["warp_path"]) * (CYCLES_PER_INSTRUCTION + waiting) / card.cycles

    issues = instructions + int(launch["bank_conflicts"])
    busy = int(launch["lane_instructions"]) / (LANES * instructions)
    return max(
        latency,
        scale * issues / (SCHEDULERS * card.processors * card.cycles),
        scale * int(launch["flops"]) / busy / card.flops,
        scale * int(launch["sectors"]) * MISSING_SHARE * SECTOR_BYTES / card.bytes,
    )


def step_microseconds(step: list[Line], runs: int, card: Card) -> float:
    *lines, end = step
    scale = runs / int(end["blocks"])
    total = 0.0
    for line in lines:
        if line["kind"] == "kernel":
            total += LAUNCH_MICROSECONDS + kernel_microseconds(line, scale, card)
        else:
            total += WAIT_MICROSECONDS if line["kind"] == "wait" else LIBRARY_MICROSECONDS
    return total


def host_microseconds(row: Line) -> float:
    """Of a run's step: what the CPU back end's phases leave of it."""
    phases = sum(float(row[f"us_{name}"]) for name in ("assemble", "factor", "solve", "gradient"))
    return float(row["us_per_step"]) - phases + PACKING_MICROSECONDS


def rows(benchmark: list[Line]) -> Iterator[list[object]]:
    for name, case in CASES.items():
        own = [row for row in benchmark if row["case"] == name]
        cpu = [row for row in own if not row["backend"].startswith("cuda")][-1]
        measured = {int(row["runs"]): row["us_per_step"] for row in own if row["backend"] == "cuda"}
        steps = count_steps(case.config(), case.runs, STEPS + 1)[1:]

        for runs in BATCHES:
            host = host_microseconds(cpu)
            cells: list[object] = [name, runs, f"{float(cpu['us_per_step']):,.0f}", f"{host:.1f}"]
            for card in CARDS.values():
                device = sum(step_microseconds(step, runs, card) for step in steps) / STEPS
                cells.append(f"{device / runs + host:,.1f}")
            yield [*cells, measured.get(runs, "")] if measured else cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="the output of `freeknot bench`")
    beside = parser.parse_args().beside
    command = [str(BUILD / "freeknot"), "bench", "--backend", "cpu"]
    text = beside.read_text() if beside else subprocess.check_output(command, text=True)
    benchmark = list(csv.DictReader(io.StringIO(text)))

    header = ["µs for a run's step of", "runs", "one core, measured", "host's share, measured"]
    header += [f"{card}, modelled" for card in CARDS]
    header += sorted({row["hardware"] for row in benchmark if row["backend"] == "cuda"})
    print_table(" | ".join(header), rows(benchmark))


if __name__ == "__main__":
    main()
