"""Run the benchmarks that are named, or all, each in a process of its own."""

import argparse
import subprocess
import sys
from pathlib import Path

# The quick ones come first. Their figures are in docs/benchmarks.md.
_NAMES = (
    "replay",
    "reading",
    "pages",
    "dtw",
    "routines",
    "steps",
    "sleep",
    "papers",
    "activities",
    "motifs",
    "large_files",
    "writes",
    "kills",
    "soak",
    "daemon",
)


def main() -> None:
    """Go on after a benchmark that fails, and name it at the end."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=", ".join(_NAMES))
    names = parser.parse_args().names or list(_NAMES)
    if unknown := [name for name in names if name not in _NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(_NAMES)}")
    if failed := [name for name in names if not _run(name)]:
        sys.exit(f"Failed: {', '.join(failed)}.")


def _run(name: str) -> bool:
    print(f"## {name}\n", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    return subprocess.run(command, cwd=Path(__file__).parents[1]).returncode == 0


if __name__ == "__main__":
    main()
