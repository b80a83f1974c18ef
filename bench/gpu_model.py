"""A model of the CUDA back end's throughput. Nothing here is measured on a GPU.

Operations and bytes are counted from the kernels' loops, for the Poisson cases of `freeknot bench`.
The host's share of a step is measured on this machine by that command.
"""

import csv
import io
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass

from common import BUILD, print_table

# Peak double-precision flop/s without tensor cores, and bytes/s of memory and of PCIe 4.0 x16.
CARDS = {"A100": (9.7e12, 1.55e12), "RTX 4090": (1.29e12, 1.0e12)}
LINK = 25e9
# Assumed: blocks this small idle most of their threads and wait on barriers.
SHARE_OF_PEAK = 0.05
SHARE_OF_BANDWIDTH = 0.3
HOST_THREADS = 4
JOB_BYTES = 332 + 32  # the descriptor that goes up, and the verdict that comes down


@dataclass
class Case:
    dimension: int
    layout: int
    size: float  # functions of a patch along an axis
    iterations: float  # of CG, as on the CPU
    rank: int
    pieces: int  # of a load's table
    degree: int = 3


CASES = {
    "1d-cubic-20": Case(1, 1, 21, 1, 1, 24),
    "2d-cubic-20x20": Case(2, 1, 21, 1, 2, 28),
    "2d-cubic-2x2-10x10": Case(2, 2, 10.5, 28, 2, 28),
}


def count(case: Case) -> tuple[float, float, float]:
    """Flops, bytes of device memory and bytes over the link, for one run's step. Every pair of
    patches is taken to overlap in full."""
    d, n, order = case.dimension, case.size, case.degree + 1
    patches = case.layout**d
    knots = patches * d * (n + order)
    dofs = patches * n**d
    tests = 3 * order - 2  # functions on a cell
    merged_cells = knots * (2 * patches - 1)
    chunks = patches * d * (n + case.pieces / case.layout)
    lines = knots * 4 * order**3
    loads = chunks * d * case.rank * 12 * (36 + 2 * order)
    elements = merged_cells * d * (5 * order**3 + 2 * tests * order**2)
    apply = patches * dofs * d * d * 4 * order
    precondition = dofs * (4 * order + 4 * n * (d - 1))
    eigenproblems = patches * (d - 1) * 60 * n**3 / (4 if patches > 1 else 1)
    products = case.iterations + (patches > 1) + 2 * d
    flops = (
        lines + loads + elements + eigenproblems + products * apply + case.iterations * precondition
    )
    blocks = patches**2 * d * d * n * min(2 * n + order, 6 * order)
    memory = 8 * (3 * knots * order * tests + (3 + products) * blocks + 12 * products * dofs)
    return flops, memory, 3 * 8 * knots + JOB_BYTES


def rows() -> Iterator[list[object]]:
    command = [str(BUILD / "freeknot"), "bench", "--backend", "cpu", "--largest", "1"]
    for row in csv.DictReader(io.StringIO(subprocess.check_output(command, text=True))):
        if row["case"] not in CASES:
            continue
        phases = sum(
            float(row[f"us_{name}"]) for name in ("assemble", "factor", "solve", "gradient")
        )
        host = 1e-6 * (float(row["us_per_step"]) - phases)
        flops, memory, link = count(CASES[row["case"]])
        cells: list[object] = [
            row["case"],
            f"{flops / 1e3:.0f}",
            f"{memory / 1e3:.0f}",
            f"{link / 1e3:.1f}",
            f"{1e6 * host:.1f}",
        ]
        for peak, bandwidth in CARDS.values():
            device = (
                flops / (SHARE_OF_PEAK * peak)
                + memory / (SHARE_OF_BANDWIDTH * bandwidth)
                + link / LINK
            )
            limit = "host" if host / HOST_THREADS > device else "device"
            cells.append(f"{1 / max(device, host / HOST_THREADS):.0e} ({limit})")
        yield cells


if __name__ == "__main__":
    cards = " | ".join(f"{card}, modelled steps/s" for card in CARDS)
    print_table(f"case | kflop | kB on the device | kB over PCIe | host us | {cards}", rows())
