"""Counts what could not be used, and warns of it once."""

import logging
from collections import Counter

_logger = logging.getLogger(__name__)


class ReadLog:
    """The skipped rows and the warnings of one recording."""

    def __init__(self) -> None:
        self.skipped_rows = 0
        self.warnings: list[str] = []
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first_lines: dict[tuple[str, str], int | None] = {}

    def warn(self, message: str) -> None:
        """Log a message, unless it has been logged before."""
        if message not in self.warnings:
            self.warnings.append(message)
            _logger.warning("%s", message)

    def count(self, name: str, template: str, count: int, line: int | None = None) -> None:
        """Add to the number that `report` will put into `template` for the file `name`."""
        if count:
            self._counts[name, template] += count
            self._first_lines.setdefault((name, template), line)

    def skip(self, name: str, cause: str, count: int, line: int | None = None) -> None:
        """Count rows that are left out."""
        self.skipped_rows += count
        self.count(name, f"skipped {{count}} row{{s}} {cause}", count, line)

    def report(self) -> None:
        """Warn of all that has been counted."""
        for (name, template), count in self._counts.items():
            line = self._first_lines[name, template]
            place = (
                "" if line is None else f", {'at' if count == 1 else 'the first at'} line {line}"
            )
            self.warn(f"{name}: {template.format(count=count, s='s' * (count > 1))}{place}")
        self._counts.clear()
