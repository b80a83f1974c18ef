"""Arguments, limits, reports and exports."""

import os
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkDataSetReader

from harness import ROOT, capped, freeknot, report, run, solve, write_config

sanitized = pytest.mark.sanitized
COMMANDS = ["run", "show", "export", "eval", "report", "merge", "bench", "selftest", "info"]
LINE = {"domain": [[0, 1]], "target": "sin(9*x)"}


@sanitized
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rnu"], "no command"),
        (["run"], "usage"),
        (["run", "missing.yaml"], "missing.yaml: cannot read it"),
        (["run", "good.yaml", "--thread", "2"], "no option --thread"),
        (["run", "good.yaml", "--threads=0"], "threads: '0'"),
        (["run", "good.yaml", "--backend", "gpu"], "none of auto, cpu and cuda"),
        (
            ["run", "good.yaml", "--set", "space.cell=3"],
            "--set: unknown key 'space.cell' (did you mean 'space.cells'?)",
        ),
        (["run", "good.yaml", "--set", "space.cells"], "KEY=VALUE"),
        (["show", "nowhere"], "holds no results"),
    ],
)
def test_bad_arguments_exit_2_before_any_work(words, message):
    write_config({"problem": LINE}).rename("good.yaml")
    result = freeknot(*words, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert os.listdir() == ["good.yaml"]


def test_the_docs_keep_step_with_the_command():
    manual = (ROOT / "docs/freeknot.1").read_text().replace("\\-", "-")
    for name in COMMANDS:
        assert name in freeknot("--help").stdout
        for word in [name, *re.findall(r"^  (--\S+)", freeknot(name, "--help").stdout, re.M)]:
            assert word in manual
    reference = (ROOT / "docs/reference.md").read_text()
    assert freeknot("info", "--keys").stdout in reference
    assert (ROOT / "examples/solve.c").read_text() in reference


def test_every_config_in_the_docs_runs():
    Path("measurements.csv").write_text("".join(f"{x},{x % 7}\n" for x in range(30)))
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    texts = [
        text for page in pages for text in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.S)
    ]
    assert len(texts) > 5
    for text in texts:
        Path("example.yaml").write_text(text)
        rows = run(Path("example.yaml"), sets={"optimizer.max_steps": 40})
        for row in rows:
            notes = ("nan", f"noise level {row['noise']:.3g}")  # None, or what a fit found.
            assert row["status"] == "done", text
            assert str(row["note"]) in notes, text


def test_every_shipped_config_passes_a_dry_run():
    counts = {
        path: int(freeknot("run", path, "--dry-run").stdout.split()[0])
        for path in (ROOT / "configs").rglob("*.yaml")
    }
    assert all(counts.values())
    assert 3000 < sum(count for path, count in counts.items() if path.parent.name == "paper") < 3100
    assert not os.listdir()


@pytest.mark.parametrize(
    "text",
    [
        "#" * 20_000_000,
        "a: " + "[" * 100_000,
        "problem: {domain: [[0, 1]], target: " + "x+" * 300_000 + "x}",
        "problem: {domain: [[0, 1]], target: sin(1e7*x)}",
        "problem: {domain: [[0, 1], [0, 1]], target: abs(x - y)}",
        "problem: {domain: [[0, 1], [0, 1]], target: x}\nspace: {cells: 100000}",
        "problem: {domain: [[0, 1], [0, 1]], target: x}\nspace: {cells: 1000, decoupled: true}",
    ],
    ids=["file", "nesting", "formula", "table", "rank", "cells", "patches"],
)
def test_input_past_a_limit_is_refused_under_caps(text):
    Path("big.yaml").write_text(text)
    assert "limit" in freeknot("run", "big.yaml", status=2, **capped()).stderr


def test_bench_and_selftest():
    table = [
        line.split(",")
        for line in freeknot("bench", "--backend", "cpu", "--largest", 1).stdout.splitlines()
    ]
    column = table[0].index("us_per_step")
    assert len(table) == 5
    assert all(
        sum(map(float, row[column + 1 : column + 5])) < float(row[column]) for row in table[1:]
    )
    assert freeknot("selftest").stdout.count("\nok ") > 60


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(("dimension", "own"), [(1, ["knots"]), (2, ["patches"]), (3, [])])
def test_a_report_is_self_contained(dimension, own):
    problem = {
        "domain": [[0, 1]] * dimension,
        "constants": {"lambda": 9},
        "exact": "atan(lambda*x)" + "*cos(y)" * (dimension > 1),
    }
    sweep = {"space.cells": [2, 3], "optimizer.learning_rate": [0.1, 0.01]}
    space = {"layout": [2, 1, 1][:dimension]}
    config = {"problem": problem, "space": space, "optimizer": {"max_steps": 30}, "sweep": sweep}
    rows = run(config, out="out")
    report(
        "out",
        drawn=[".*png", "solution.*|(boxes|patches).png", "(solution|boxes).png"][dimension - 1],
    )
    page = Page("out/report.html")
    names = {"convergence", "solution", "boxes", "rates", "history", *own}
    assert set(os.listdir("out/figures")) == {
        f"{name}.{kind}" for name in names for kind in ("pdf", "png")
    }
    assert len(page.addresses) == len(names)
    assert all(address.startswith("data:image/png") for address in page.addresses)
    assert all(row["id"] in page.text for row in rows)


@pytest.mark.parametrize("dimension", [1, 3])
def test_the_report_of_a_fit_has_its_residuals(dimension):
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * dimension), -1).reshape(-1, dimension)
    np.savetxt("data.csv", np.c_[points, np.sin(3 * points.sum(1))], delimiter=",")
    freeknot("fit", "data.csv", "--out", "out")
    report("out", drawn="solution.png")
    assert "The samples, the fit and the residuals" in Page("out/report.html").text
    assert Path("out/figures/solution.pdf").exists()


def test_users_text_stays_text():
    name = "=1+1,'); DROP TABLE runs; --\"<script>.csv"
    Path(name).write_text("0,1\n1,3\n2,2\n3,5\n")
    (row,) = run(
        {"space": {"degree": 1, "cells": 2}, "sweep": {"problem.data": [name]}}, out="<b>out"
    )
    assert row["problem.data"] == f"'{name}"
    report("<b>out")
    page = Page("<b>out/report.html")
    assert name in page.text
    assert not page.tags & {"script", "b"}


@pytest.mark.parametrize("dimension", [*(pytest.param(d, marks=sanitized) for d in (1, 2)), 3])
def test_vtk_reads_an_export(dimension):
    formula = " + ".join(["x^2", "2*y", "3*x*z"][:dimension])
    row = solve(
        {"domain": [[0, 1], [1, 3], [-1, 0]][:dimension], "target": formula},
        {"cells": 2},
        method="none",
    )
    Path("u.vtk").write_text(freeknot("export", row["directory"], "--format", "vtk").stdout)
    reader = vtkDataSetReader()
    reader.SetFileName("u.vtk")
    reader.Update()
    grid = reader.GetOutput()
    picks = np.arange(0, grid.GetNumberOfPoints(), 37)
    x, y, z = np.array([grid.GetPoint(i) for i in picks]).T
    assert vtk_to_numpy(grid.GetPointData().GetArray("u"))[picks] == pytest.approx(
        x**2 + 2 * y + 3 * x * z, abs=1e-9
    )
    assert vtk_to_numpy(grid.GetPointData().GetArray("gradient"))[picks, 0] == pytest.approx(
        2 * x + 3 * z, abs=1e-7
    )
