"""`python -m benchmarks.papers [minnen] [yuruten] [guo] [sheng]`"""

import argparse
from itertools import chain

from threadpoolctl import threadpool_limits

from benchmarks.papers import guo, minnen, sheng, yuruten
from benchmarks.shared import has_data, print_table

_PAPERS = {"minnen": minnen.rows, "yuruten": yuruten.rows, "guo": guo.rows, "sheng": sheng.rows}


def main() -> None:
    """Print the rows of the papers that are named, or of all."""
    parser = argparse.ArgumentParser("python -m benchmarks.papers")
    parser.add_argument("names", metavar="PAPER", nargs="*", help=", ".join(_PAPERS))
    names = parser.parse_args().names or list(_PAPERS)
    if unknown := [name for name in names if name not in _PAPERS]:
        parser.error(f"there is no paper {unknown[0]!r}; choose from {', '.join(_PAPERS)}")
    if has_data():
        # On a busy machine, the threads of k-means spend their time waiting for each other.
        with threadpool_limits(1):
            rows = chain.from_iterable(_PAPERS[name]() for name in names)
            print_table(("Method", "Test", "Paper", "Wristwise"), rows)


if __name__ == "__main__":
    main()
