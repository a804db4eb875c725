"""Run the benchmarks that are named, or all, each in a process of its own."""

import argparse
import subprocess
import sys
from pathlib import Path

# The quick ones come first. Each prints tables of a page under docs/.
_PAGES = {
    "replay": "benchmarks",
    "reading": "recordings",
    "pages": "pages",
    "dtw": "routines",
    "routines": "routines",
    "cohort": "routines",
    "activities": "activities",
    "motifs": "motifs",
    "writes": "state",
    "soak": "state",
    "daemon": "pi",
}


def main() -> None:
    """Go on after a benchmark that fails, and name it at the end."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=", ".join(_PAGES))
    names = parser.parse_args().names or list(_PAGES)
    if unknown := [name for name in names if name not in _PAGES]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(_PAGES)}")
    if failed := [name for name in names if not _run(name)]:
        sys.exit(f"Failed: {', '.join(failed)}.")


def _run(name: str) -> bool:
    print(f"## {name} (docs/{_PAGES[name]}.md)\n", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    return subprocess.run(command, cwd=Path(__file__).parents[1]).returncode == 0


if __name__ == "__main__":
    main()
