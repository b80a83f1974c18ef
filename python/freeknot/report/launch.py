"""What `freeknot report` runs. It imports the package around it, whichever other is installed, and
without putting that package's neighbours on the path: they may belong to another Python."""

import gc
import importlib
import importlib.util
import sys
from pathlib import Path

# Matplotlib makes objects by the hundred thousand, and by default every 700 start a collection.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def import_own_package() -> None:
    folder = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != folder]

    spec = importlib.util.spec_from_file_location("freeknot", folder.parent / "__init__.py")
    if not spec or not spec.loader:
        raise ImportError("the package is missing from this installation")
    sys.modules["freeknot"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["freeknot"])


def main(directory: str, out: str) -> int:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 1, 1)  # before the imports, which gain most
    try:
        import_own_package()
        print(importlib.import_module("freeknot.report").write(directory, out))
    except (ImportError, OSError, ValueError) as error:
        print(f"freeknot: {directory}: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
