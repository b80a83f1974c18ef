"""Runs clang-tidy once on each C file, as the first of the given builds that has it compiles it."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("src", "tests", "bench", "examples")
FOREIGN_FLAGS = ("-fvect-cost-model", "-fpeel-loops", "-fsanitize", "-fno-sanitize", "-Wno-maybe-")
# The states that the analyser explores from one function. Numerical loops exhaust any number, so
# its time is in proportion; clang's own default is 225000.
ANALYSER_STATES = os.environ.get("ANALYSER_STATES", "50000")
# Its graph of states is large, and huge pages spare it faults.
ENVIRONMENT = {
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216",
    **os.environ,
}


def compile_flags(builds: list[str]) -> dict[Path, list[str]]:
    """The .cu files count as the C that the stand-in compiles."""
    flags: dict[Path, list[str]] = {}
    for build in builds:
        for entry in json.loads((ROOT / build / "compile_commands.json").read_text()):
            compiler, *words = shlex.split(entry["command"])
            source = Path(entry["file"]).resolve()
            if "nvcc" not in compiler and source.relative_to(ROOT).parts[0] in FOLDERS:
                own = words[: words.index("-o")]
                flags.setdefault(source, [w for w in own if not w.startswith(FOREIGN_FLAGS)])
    return flags


def check(source: Path, flags: list[str]) -> bool:
    depth = ["-Xclang", "-analyzer-config", "-Xclang", f"max-nodes={ANALYSER_STATES}"]
    command = ["clang-tidy", "--quiet", str(source), "--", *flags, *depth]
    result = subprocess.run(command, capture_output=True, text=True, check=False, env=ENVIRONMENT)
    if result.returncode:
        print(result.stdout or result.stderr)
    return result.returncode == 0


def main() -> int:
    flags = compile_flags(sys.argv[1:])
    for folder in FOLDERS:
        for source in sorted(set((ROOT / folder).rglob("*.c")) - set(flags)):
            print(f"not compiled here, and so not checked: {source.relative_to(ROOT)}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return int(not all(list(pool.map(check, flags, flags.values()))))


if __name__ == "__main__":
    sys.exit(main())
