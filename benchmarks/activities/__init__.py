"""Activities: quality on set tasks and real days, and speed."""

import sys

from benchmarks.activities.days import days_table
from benchmarks.activities.quality import defaults_table, variants_table
from benchmarks.activities.speed import speed_table
from benchmarks.shared import has_data

TABLES = {
    "defaults": defaults_table,
    "days": days_table,
    "variants": variants_table,
    "speed": speed_table,
}
# The variants take three minutes more.
_UNASKED = ("defaults", "days", "speed")


def main() -> None:
    """Print the tables named on the command line, or else the quick ones."""
    if has_data():
        for title in [word for word in sys.argv[1:] if word in TABLES] or _UNASKED:
            TABLES[title]()
