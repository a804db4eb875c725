"""The report: one HTML file that holds all it needs."""

import os
from collections.abc import Sequence
from pathlib import Path

from devices.errors import InputError
from streamer.pages import document
from streamer.pages.observer import Observer
from streamer.pages.view import View, study_view

__all__ = ["Observer", "check_destination", "study_view", "write_report"]


def check_destination(path: Path) -> None:
    """Refuse a path that the report cannot or should not be written to, before the long work."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file, such as {path / 'report.html'}")
    if path.is_file() and path.suffix.lower() not in (".html", ".htm") and not _is_page(path):
        raise InputError(f"{path} exists and is no report; give a name that ends in .html")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or not (nearest == path or nearest.is_dir()):
        raise InputError(f"cannot write the report to {path}; give a place that you can write to")


def write_report(path: Path, views: Sequence[View], notice: str | None = None) -> None:
    """Write the views, one for each wearer, under a `notice` if there is one."""
    page = document.build("report.js", {"views": list(views), "notice": notice})
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page.html, encoding="utf-8")


def _is_page(path: Path) -> bool:
    """`--report` followed by a recording is an easy slip, and must not cost the recording."""
    with path.open("rb") as file:
        return file.read(15) in (b"", b"<!doctype html>")
