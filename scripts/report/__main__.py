"""Writes DIR/report.html and DIR/figures from a result store. `freeknot report DIR` runs it."""

import gc
import sqlite3
import sys
from pathlib import Path

# Matplotlib makes objects by the hundred thousand, and by default every 700 start a collection.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: list[str]) -> int:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 1, 1)  # before the imports, which gain most
    from page import write_report
    from store import Store

    directory = Path(arguments[0])
    try:
        print(write_report(Store(directory), directory))
    except (OSError, ValueError, sqlite3.Error) as error:
        print(f"freeknot: {directory}: {error}", file=sys.stderr)
        return 2
    return 0


sys.exit(main(sys.argv[1:]))
