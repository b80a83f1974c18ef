"""The `freeknot` command of a wheel. It stands apart from the package, so as to import no NumPy."""

import importlib.util
import os
import signal
import sys


def main() -> None:
    package = importlib.util.find_spec("freeknot")
    folders = (package and package.submodule_search_locations) or []
    commands = [os.path.join(folder, "native", "freeknot") for folder in folders]
    command = next(filter(os.path.exists, commands), None)
    if command is None:
        sys.exit("freeknot: the compiled command is missing from this installation")

    # Python ignores these, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)

    os.environ.setdefault("FREEKNOT_PYTHON", sys.executable)
    os.execv(command, ["freeknot", *sys.argv[1:]])
