"""A whole `wristwise replay`, from start to exit, beside a process that only parses the file."""

import gzip
import itertools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.shared import DATA, Row, has_data, print_table

_LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
_REPLAY = "from streamer.cli import main; main()"
_PEER_TRIES, _GYM_TRIES, _NURSE_TRIES = 20, 20, 5
_LONGER = 10
_NURSE = DATA / "living/nurses/nF5.csv.gz"
_BETWEEN_FILES_S = 60.0


class _Cost(NamedTuple):
    cpu_s: float
    memory_mb: float


def main() -> None:
    """Print the table of docs/benchmarks.md."""
    if not has_data():
        return
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode, so the processes get a place to keep theirs.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        print_table(
            ("Process", "CPU, s", "Peak RSS, MB", "CPU, times the row above", "Memory, likewise"),
            itertools.chain(_gym_rows(Path(folder)), _nurse_rows(Path(folder))),
        )


def _gym_rows(folder: Path) -> Iterator[Row]:
    days, short, long = sorted(DATA.glob("motifs/gym/*.csv.gz")), folder / "1.csv", folder / "n.csv"
    samples = _join(days, short)
    _join(days * _LONGER, long)
    peer, once = _beside_loadtxt(short, _GYM_TRIES)
    yield _row(f"`numpy.loadtxt`, the gym days joined ({samples:,} samples)", peer, None)
    yield _row("`wristwise replay`, the same file", once, peer)
    yield _row(f"`wristwise replay`, {_LONGER} times as long", _run(_REPLAY, "replay", long), once)


def _nurse_rows(folder: Path) -> Iterator[Row]:
    """The short file is the recording's first tenth, so that no movement repeats in the long."""
    short, whole = folder / "tenth.csv", folder / "whole.csv"
    with gzip.open(_NURSE, "rt") as lines, whole.open("w") as out:
        samples = sum(1 for _ in map(out.write, lines)) - 1
    with whole.open() as lines, short.open("w") as out:
        out.writelines(itertools.islice(lines, 1 + samples // _LONGER))
    peer, once = _beside_loadtxt(whole, _NURSE_TRIES)
    tenth = _least(_run(_REPLAY, "replay", short) for _ in range(_NURSE_TRIES))
    yield _row(f"`numpy.loadtxt`, a nurse's shifts ({samples:,} samples)", peer, None)
    yield _row("`wristwise replay`, the same file", once, peer)
    yield _row("`wristwise replay`, its first tenth", tenth, None)
    yield _row("`wristwise replay`, all of it", once, tenth)


def _beside_loadtxt(path: Path, tries: int) -> tuple[_Cost, _Cost]:
    """They take turns, and the best of each counts, which leaves out compiling.

    A busy machine can double the time of `loadtxt`, and so flatter us. It never gets fewer tries.
    """
    peer, replay = [], []
    for _ in range(tries):
        peer += [_run(_LOADTXT, path) for _ in range(_PEER_TRIES // tries)]
        replay.append(_run(_REPLAY, "replay", path))
    return _least(peer), _least(replay)


def _least(costs: Iterable[_Cost]) -> _Cost:
    """The quickest run may be the one that compiled a kernel, so memory has its own least."""
    return _Cost(*map(min, zip(*costs, strict=True)))


def _row(title: str, cost: _Cost, above: _Cost | None) -> Row:
    ratios = (cost.cpu_s / above.cpu_s, cost.memory_mb / above.memory_mb) if above else ("", "")
    return title, cost.cpu_s, round(cost.memory_mb), *ratios


def _join(files: list[Path], path: Path) -> int:
    """Write six-axis recordings one after another, and return the number of samples.

    This goes line by line, since a child's peak memory is never less than its parent's.
    """
    start = now = 0.0
    samples = 0
    with path.open("w") as out:
        out.write("time,ax,ay,az,gx,gy,gz\n")
        for file in files:
            with gzip.open(file, "rt") as lines:
                next(lines)
                for stamp, _, readings in (line.partition(",") for line in lines):
                    now, samples = start + float(stamp), samples + 1
                    out.write(f"{now:.2f},{readings}")
            start = now + _BETWEEN_FILES_S
    return samples


def _run(program: str, *arguments: str | Path) -> _Cost:
    """Run Python, and return what it and all its children used."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return _Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


if __name__ == "__main__":
    main()
