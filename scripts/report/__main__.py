"""Writes DIR/report.html and DIR/figures from a result store. `freeknot report DIR` runs it."""

import sqlite3
import sys
from pathlib import Path

from page import write_report
from store import Store


def main(arguments: list[str]) -> int:
    directory = Path(arguments[0])
    try:
        print(write_report(Store(directory), directory))
    except (OSError, ValueError, sqlite3.Error) as error:
        print(f"freeknot: {directory}: {error}", file=sys.stderr)
        return 2
    return 0


sys.exit(main(sys.argv[1:]))
