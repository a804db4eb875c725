"""Measure the daemon, on a machine that is otherwise idle."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.daemon import load, one_wearer
from benchmarks.shared import has_data
from streamer.daemon.warmup import compile_kernels

_PARTS = {
    "first": one_wearer.first_start,
    "steady": one_wearer.steady,
    "day": one_wearer.real_day,
    "load": load.many_wearers,
    "flood": load.flood,
}


def main() -> None:
    """Run the parts that are named, or all."""
    parser = argparse.ArgumentParser("python -m benchmarks.daemon", description=__doc__)
    parser.add_argument("parts", metavar="PART", nargs="*", help=", ".join(_PARTS))
    parts = parser.parse_args().parts or list(_PARTS)
    if unknown := [part for part in parts if part not in _PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(_PARTS)}")
    for part in parts if has_data() else ():
        if part != "first":  # which has a cache of its own
            compile_kernels(keep_waiting=lambda: True)
        with tempfile.TemporaryDirectory() as folder:
            _PARTS[part](Path(folder))


if __name__ == "__main__":
    main()
