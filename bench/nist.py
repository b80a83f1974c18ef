"""The problems of W. F. Mitchell, NISTIR 7668, to 1 % and 0.1 % by the bound, beside Hermes.

Where the source is admissible it is given, so the known solution yields only the boundary data and
the error. Hermes's DOFs are those of hpfem/hermes-examples, by its own estimate.
"""

import argparse
import csv
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import BUILD, Config, print_table

CONFIGS = BUILD.parent / "configs/nist"
SQUARE = [[0, 1], [0, 1]]
WIDE = [[-1, 1], [-1, 1]]
ANGLE = "(pi + atan2(-y, -x))"  # from 0 to 2 pi


def analytic() -> Config:
    power = "({0}*(1 - {0}))^{1}".format
    bend = {v: f"(90*{power(v, 8)}*(1 - 2*{v})^2 - 20*{power(v, 9)})" for v in "xy"}
    return {
        "exact": f"2^40*{power('x', 10)}*{power('y', 10)}",
        "source": f"-2^40*({bend['x']}*{power('y', 10)} + {power('x', 10)}*{bend['y']})",
    }


def peak(x: str, y: str) -> Config:
    square = f"((x - {x})^2 + (y - {y})^2)"
    return {"exact": f"exp(-1000*{square})", "source": f"(4000 - 4e6*{square})*exp(-1000*{square})"}


def oscillation() -> Config:
    s = "(1/(1/(10*pi) + hypot(x, y)))"
    return {
        "exact": f"sin({s})",
        "source": f"{s}^4*sin({s}) - 2*{s}^3*cos({s}) + {s}^2*cos({s})/hypot(x, y)",
    }


def front(steepness: int, x: float, y: float, radius: float) -> Config:
    r = f"hypot(x - {x}, y - ({y}))"
    q = f"({steepness}*({r} - {radius}))"
    return {
        "exact": f"atan({q})",
        "source": f"2*{steepness}^2*{q}/(1 + {q}^2)^2 - {steepness}/((1 + {q}^2)*{r})",
    }


def kellogg() -> Config:
    """No table can hold the gradient of r^0.1, so the solution is given on the walls alone."""
    quadrants = {
        "step(x)*step(y)": ("pi/2 - s", "- pi/2 + p"),
        "step(-x)*step(y)": ("p", "- pi + s"),
        "step(-x)*step(-y)": ("s", "- pi - p"),
        "step(x)*step(-y)": ("pi/2 - p", "- 3*pi/2 - s"),
    }
    terms = (f"{where}*cos(({a})*t)*cos(({ANGLE} {b})*t)" for where, (a, b) in quadrants.items())
    wall = {"dirichlet": f"hypot(x, y)^t*({' + '.join(terms)})"}
    return {
        "domain": WIDE,
        "constants": {"t": 0.1, "p": "pi/4", "s": -14.92256510455152},
        "diffusion": "1 + 160.4476387975881*step(x*y)",
        "source": 0,
        "boundary": dict.fromkeys(("x_min", "x_max", "y_min", "y_max"), wall),
    }


def multiple() -> Config:
    parts = [
        {"exact": f"hypot(x, y)^(2/3)*sin(2/3*{ANGLE})", "source": "0"},
        front(200, 0, -0.75, 0.75),
        peak("(-sqrt(5)/4)", "(-1/4)"),
        {"exact": "exp(-100*(1 + y))", "source": "(-1e4)*exp(-100*(1 + y))"},
    ]
    sums = {key: " + ".join(part[key] for part in parts) for key in ("exact", "source")}
    return {"domain": WIDE, "holes": [{"box": [[0, 1], [-1, 0]]}], **sums}


LINE = {
    "domain": WIDE,
    "exact": "cos(pi*y/2) + max(x, 0)^2.01",
    "source": "pi^2/4*cos(pi*y/2) - 2.01*1.01*max(x, 0)^0.01",
}
PROBLEMS: dict[str, tuple[Config | Path, str]] = {
    "1 analytic": (analytic(), "273; 577"),
    "2 corner": (CONFIGS / "corner.yaml", "163; 577"),
    "2 slit": (CONFIGS / "slit.yaml", ""),
    "4 peak": (peak("0.5", "0.5"), "385; 745"),
    "5 battery": (CONFIGS / "battery.yaml", "639; 2,395"),
    "7 boundary singularity": ({"exact": "x^0.6"}, "357 for 1.43 %"),
    "8 oscillatory": (oscillation(), "486; 1,112"),
    "9 well": (front(50, 0.5, 0.5, 0.25), "1,501"),
    "10 line singularity": (LINE, "12; 20"),
    "11 Kellogg": (kellogg(), "525 for 5 %"),
    "12 multiple": (multiple(), "4,383"),
}


def percent(text: str) -> str:
    return f"{100 * float(text):.2g}" if text else "none"


def attempt(problem: Config | Path, target: float, limit: float) -> list[str]:
    """A run that is stopped at the limit gives its best solution so far."""
    with tempfile.TemporaryDirectory() as folder:
        config = problem if isinstance(problem, Path) else Path(folder, "config.yaml")
        if not isinstance(problem, Path):
            config.write_text(json.dumps({"problem": {"domain": SQUARE, **problem}}))
        command = ["timeout", str(limit), str(BUILD / "freeknot"), "run", str(config), "--quiet"]
        command += ["--out", folder, "--set", "sweep=", "--set", f"optimizer.target_error={target}"]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=False)

        table = Path(folder, "results.csv")
        rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
    if not rows:
        return ["", "no answer", ""]

    errors = f"{percent(rows[0]['relative_error'])}, {percent(rows[0]['relative_bound'])}"
    return [f"{int(rows[0]['dofs']):,}", errors, f"{float(rows[0]['seconds']):.2g}"]


def rows(numbers: list[str], limit: float) -> Iterator[list[str]]:
    for name, (problem, hermes) in PROBLEMS.items():
        if not numbers or name.split()[0] in numbers:
            yield [name, *attempt(problem, 1e-2, limit), *attempt(problem, 1e-3, limit), hermes]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", help="of the problems; by default all")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one run")
    arguments = parser.parse_args()
    columns = "DOFs | error, bound in % | s"
    print_table(
        f"problem | 1 %: {columns} | 0.1 %: {columns} | Hermes",
        rows(arguments.numbers, arguments.limit),
    )
