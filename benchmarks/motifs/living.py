"""The whole product on nurses' shifts, and on taught gestures, by the shared scorer's commands."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.shared import DATA, SHARED


def print_days() -> None:
    """Print how calm 20 hours of each nurse are, and what is found of the recordings planted."""
    _score("days", DATA / "living/nurses")


def print_taught() -> None:
    """Print how well, how soon and how falsely gestures are reported after three examples."""
    for name in ("shapes_spliced", "actions_spliced", "gestures"):
        _score("taught", DATA / "motifs" / name)


def _score(kind: str, folder: Path) -> None:
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    command = [sys.executable, str(SHARED / "living.py"), kind, str(folder), "--each"]
    subprocess.run(command, check=True, env=os.environ | {"PATH": path})
