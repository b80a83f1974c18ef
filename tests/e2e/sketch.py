"""Stands in for the Python of `freeknot report`. It makes every figure, but lays out and draws only
those whose names match SKETCH_DRAWN, since that is nine tenths of a report's time."""

import gc
import importlib
import os
import re
import runpy
import sys
from pathlib import Path


class Blank:
    def set_dpi(self, dpi):
        pass

    def get_figwidth(self):
        return 1

    def savefig(self, path, **_):
        Path(path).touch()


def main(launcher, *words):
    gc.disable()
    launch = runpy.run_path(launcher)
    launch["import_own_package"]()
    page = importlib.import_module("freeknot.report.page")
    embed, drawn = page.embed, os.environ["SKETCH_DRAWN"]
    page.embed = lambda figure, stem, caption: embed(
        figure if re.fullmatch(drawn, stem.name) else Blank(), stem, caption
    )
    return launch["main"](*words)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[2:]))  # after -B
