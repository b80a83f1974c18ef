"""Time and DOFs to an accuracy: `target_error` against NGSolve's adaptive high-order elements.

freeknot has its default settings, and stops on its bound. NGSolve gets its best of five degrees,
for DOFs and for time, and stops on the true error. Each side of a case is a process of its own.
"""

import argparse
import ctypes
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import BUILD, print_table, solved
from fem_cases import CASES, Case

Attempt = dict[str, Any]

HEADER = (
    "problem | target | DOFs | patches | bound | MB | s"
    " | NGSolve, DOFs | s | its degrees | DOF ratio | time ratio"
)
REPEATS = 3  # of a run so short that a first call's costs would show; NGSolve has its degrees
SHORT_SECONDS = 0.3
PICTURE = BUILD.parent / "docs/patches.png"
PICTURE_COLOURS = 128
PICTURE_BYTES = 150_000


def megabytes(field: str) -> float:
    """Linux starts these anew for each program, unlike those of getrusage."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def our_attempts(case: Case) -> Iterator[Attempt]:
    ctypes.CDLL(str(BUILD / "libfreeknot.so"))
    idle = megabytes("VmRSS")
    for _ in range(REPEATS):
        try:
            with solved(case.config(), None) as (library, result, seconds):
                names = ("dofs", "patches", "relative_bound", "relative_error")
                row = {name: library.fk_result_number(result, name.encode()) for name in names}
        except RuntimeError as error:
            print(f"freeknot: {error}", file=sys.stderr)
            yield {"refused": True}
            return

        met = row["relative_bound"] <= case.target and row["relative_error"] <= case.target
        yield {**row, "wall": seconds, "megabytes": megabytes("VmHWM") - idle, "met": met}
        if seconds > SHORT_SECONDS:
            return


def work(side: str, case: Case) -> None:
    if side == "ngsolve":
        from fem_ngsolve import attempts  # only here, since it is slow to load and large

        lines = attempts(case)
    else:
        lines = our_attempts(case)
    for attempt in lines:
        print(json.dumps(attempt), flush=True)


def attempts_within(seconds: float, side: str, name: str) -> list[Attempt]:
    command = [sys.executable, "-B", __file__, "--side", side, name]
    try:
        output = subprocess.run(command, stdout=subprocess.PIPE, timeout=seconds, check=True).stdout
    except subprocess.TimeoutExpired as stopped:
        output = stopped.stdout or b""
    except subprocess.CalledProcessError as failed:
        print(f"{name}: {side} ended with status {failed.returncode}", file=sys.stderr)
        output = failed.stdout + b'\n{"refused": true}'
    return [json.loads(line) for line in output.splitlines() if re.fullmatch(rb"{.*}", line)]


def our_cells(attempts: list[Attempt], seconds: float) -> list[str]:
    if not attempts:
        return ["", "", "", "", f"> {seconds:.0f}"]
    if "refused" in attempts[0]:
        return ["no answer", "", "", "", ""]

    first = attempts[0]
    return [
        f"{first['dofs']:,.0f}",
        f"{first['patches']:,.0f}",
        f"{first['relative_bound']:.1e}" + ("" if first["met"] else ", missed"),
        f"{first['megabytes']:.0f}",
        f"{min(attempt['wall'] for attempt in attempts if 'wall' in attempt):.3g}",
    ]


def their_cells(attempts: list[Attempt]) -> list[str]:
    """If no degree got there in time, how far the first came."""
    meshes = [attempt for attempt in attempts if "refused" not in attempt]
    if finished := [mesh for mesh in meshes if mesh["met"]]:
        dofs, wall = (min(mesh[key] for mesh in finished) for key in ("dofs", "wall"))
        degrees = sorted(mesh["degree"] for mesh in finished)
        return [f"{dofs:,}", f"{wall:.3g}", ", ".join(map(str, degrees))]
    if meshes:
        return [f"> {meshes[-1]['dofs']:,}", f"> {meshes[-1]['wall']:.3g}", "none"]
    return ["", "", "none"]


def ratio(theirs: list[Attempt], ours: list[Attempt], key: str) -> str:
    """Above 1, freeknot wins."""
    our_values = [attempt[key] for attempt in ours if attempt.get("met")]
    finished = [attempt[key] for attempt in theirs if attempt.get("met")]
    reached = [attempt[key] for attempt in theirs if key in attempt]
    if not our_values or not reached:
        return ""
    value = (min(finished) if finished else reached[-1]) / min(our_values)
    return ("" if finished else "> ") + (f"{value:.0f}" if value >= 10 else f"{value:.2g}")


def rows(names: list[str], limit: float) -> Iterator[list[str]]:
    end = time.monotonic() + limit
    for index, name in enumerate(names):
        sides_left = 2 * (len(names) - index)
        seconds = (end - time.monotonic()) / sides_left
        ours = attempts_within(seconds, "freeknot", name)
        theirs = attempts_within((end - time.monotonic()) / (sides_left - 1), "ngsolve", name)
        yield [
            name,
            f"{CASES[name].target:.0e}",
            *our_cells(ours, seconds),
            *their_cells(theirs),
            *(ratio(theirs, ours, key) for key in ("dofs", "wall")),
        ]


def draw_picture(limit: float) -> None:
    """The report's figure of the patches, in few enough colours to make a small file."""
    from PIL import Image

    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        config.write_text(json.dumps(CASES["peaks-2d-40"].config()))
        command = str(BUILD / "freeknot")
        for words in (["run", str(config), "--out", folder, "--quiet"], ["report", folder]):
            subprocess.run([command, *words], stdout=subprocess.DEVNULL, timeout=limit, check=True)

        figure = Path(folder, "figures/boxes.png")
        if not figure.exists():
            sys.exit("growth added no patches, so there is nothing to draw")
        picture = Image.open(figure).convert("RGB")
        picture.quantize(PICTURE_COLOURS, Image.Quantize.MAXCOVERAGE).save(figure, optimize=True)
        if figure.stat().st_size >= PICTURE_BYTES:
            sys.exit(f"the picture has {figure.stat().st_size} bytes, not under {PICTURE_BYTES}")
        PICTURE.write_bytes(figure.read_bytes())
    print(PICTURE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(CASES)}")
    parser.add_argument(
        "--limit",
        type=float,
        default=1800,
        help="seconds for the whole run; each side of a case gets an even share of what is left",
    )
    parser.add_argument("--picture", action="store_true", help="only write docs/patches.png")
    parser.add_argument("--side", choices=["freeknot", "ngsolve"], help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in CASES]:
        parser.error(f"no case {unknown[0]}; there are {', '.join(CASES)}")
    if not 0 < arguments.limit < float("inf"):
        parser.error("--limit must be a positive number of seconds")

    if arguments.side:
        work(arguments.side, CASES[arguments.names[0]])
    elif arguments.picture:
        draw_picture(arguments.limit)
    else:
        print_table(HEADER, rows(arguments.names or list(CASES), arguments.limit))


if __name__ == "__main__":
    main()
