"""The shape of the CUDA kernels' work, by the counts of their PTX. Nothing here is timed."""

import sys
from collections import defaultdict

import pytest

from harness import ROOT

sys.path.insert(0, str(ROOT / "bench"))
from gpu_counts import LANES, Case, count, count_steps

pytestmark = pytest.mark.skipif(
    not (ROOT / "build/tests/ptx/libptx.so").exists(), reason="the PTX needs nvcc"
)
HOT_SHARE = 0.1  # of a step's instructions


def launches(step):
    return [line for line in step if line["kind"] == "kernel"]


def total(lines, column):
    return sum(int(line[column]) for line in lines)


@pytest.mark.parametrize(
    "case", [Case(dimension=1, cells=20, runs=32), Case(dimension=2, cells=10, layout=2, runs=4)]
)
def test_small_runs_keep_lanes_busy_and_read_together(case):
    step = launches(count(case))
    instructions = total(step, "warp_instructions")
    assert total(step, "lane_instructions") >= 0.6 * LANES * instructions

    kernels = defaultdict(list)
    for line in step:
        kernels[line["name"]].append(line)
    for name, lines in kernels.items():
        if total(lines, "warp_instructions") >= HOT_SHARE * instructions:
            assert total(lines, "sectors") <= 10 * total(lines, "global_requests"), name


def iteration(layout):
    """The launches from one step of CG up to the next, which the first step of Adam shows."""
    case = Case(dimension=2, cells=3, degree=1, layout=layout)
    step = launches(*count_steps(case.config(), case.runs, steps=1))
    first, second, *_ = (index for index, line in enumerate(step) if line["name"] == "step")
    return step[first:second]


def test_more_patches_give_an_iteration_more_blocks_and_nothing_else():
    few, many = iteration(6), iteration(12)
    assert [line["name"] for line in many] == [line["name"] for line in few]
    assert 0 < total(many, "barriers") <= total(few, "barriers")
    assert total(many, "blocks") == 4 * total(few, "blocks")
