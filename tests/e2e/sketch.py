"""Stands in for the Python of `freeknot report`. It makes every figure, but lays out and draws only
the files whose names match SKETCH_DRAWN, since that is nine tenths of a report's time."""

import gc
import importlib
import os
import re
import runpy
import sys
from pathlib import Path


def is_drawn(path):
    return re.fullmatch(os.environ["SKETCH_DRAWN"], Path(path).name)


def spare(figure, stem):
    save = figure.savefig
    figure.savefig = lambda path, **how: save(path, **how) if is_drawn(path) else Path(path).touch()
    if not is_drawn(f"{stem}.png"):
        figure.set_layout_engine("none")
    return figure


def main(launcher, *words):
    gc.disable()
    launch = runpy.run_path(launcher)
    launch["import_own_package"]()
    page = importlib.import_module("freeknot.report.page")
    embed = page.embed
    page.embed = lambda figure, stem, caption: embed(spare(figure, stem), stem, caption)
    return launch["main"](*words)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[2:]))  # after -B
