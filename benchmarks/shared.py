"""The recordings and the scorer that lie beside the checkout, and how tables are printed."""

import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"

Row = Sequence[object]


def has_data() -> bool:
    """Say whether the recordings are there, and tell the user if not."""
    if not DATA.is_dir():
        print("Skipped: there is no ../shared/data beside the checkout.\n")
    return DATA.is_dir()


def scorer() -> Any:
    """Return the module ../shared/score.py."""
    if str(SHARED) not in sys.path:
        sys.path.append(str(SHARED))
    return import_module("score")


def print_table(headings: Sequence[str], rows: Iterable[Row]) -> None:
    """Print a Markdown table row by row, with floats to two places."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
