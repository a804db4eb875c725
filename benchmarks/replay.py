"""A whole `wristwise replay`, from start to exit, beside a process that only parses the file."""

import gzip
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.shared import DATA, Row, has_data, print_table

_LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
_REPLAY = "from streamer.cli import main; main()"
_REPEATS = 3
_LONGER = 10
_RATE_HZ, _BETWEEN_DAYS_S = 50, 60.0


@dataclass(frozen=True, order=True)
class _Cost:
    cpu_s: float
    memory_mb: float


def main() -> None:
    """Print the table of docs/benchmarks.md."""
    if not has_data():
        return
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.csv"), Path(folder, "long.csv")
        hours = _join_gym_days(short, 1), _join_gym_days(long, _LONGER)
        # They take turns, so that a busy machine slows them alike. The best leaves out compiling.
        turns = [(_run(_LOADTXT, short), _run(_REPLAY, "replay", short)) for _ in range(_REPEATS)]
        peer, once = map(min, zip(*turns, strict=True))
        longer = _run(_REPLAY, "replay", long)
    print_table(
        ("Process", "CPU, s", "Peak RSS, MB", "CPU, times the row above", "Memory, likewise"),
        [
            _row(f"`numpy.loadtxt`, the gym days joined ({hours[0]:.1f} h)", peer, None),
            _row("`wristwise replay`, the same file", once, peer),
            _row(f"`wristwise replay`, {_LONGER} times as long ({hours[1]:.0f} h)", longer, once),
        ],
    )


def _row(title: str, cost: _Cost, above: _Cost | None) -> Row:
    ratios = (cost.cpu_s / above.cpu_s, cost.memory_mb / above.memory_mb) if above else ("", "")
    return title, cost.cpu_s, round(cost.memory_mb), *ratios


def _join_gym_days(path: Path, times: int) -> float:
    """Write the days one after another, so many `times` over, and return the hours of samples.

    This goes line by line, since a child's peak memory is never less than its parent's.
    """
    start = now = 0.0
    samples = 0
    with path.open("w") as out:
        out.write("time,ax,ay,az,gx,gy,gz\n")
        for file in sorted(DATA.glob("motifs/gym/*.csv.gz")) * times:
            with gzip.open(file, "rt") as lines:
                next(lines)
                for stamp, _, readings in (line.partition(",") for line in lines):
                    now, samples = start + float(stamp), samples + 1
                    out.write(f"{now:.2f},{readings}")
            start = now + _BETWEEN_DAYS_S
    return samples / _RATE_HZ / 3600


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
