"""Reading recordings: speed beside numpy.loadtxt, memory, and units found without a header."""

import gzip
import logging
import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.shared import DATA, Row, has_data, print_table
from devices.acceleration import infer_acc_unit
from devices.recordings import read
from devices.rotation import GyroUnitEstimator
from devices.units import DEG_S, METRES_S2, RAD_S, G

# 2.2 hours at 50 Hz.
_ROWS = 400_000
_SHORTER_ROWS = (40_000, 4_000)
_REPEATS = 5
# What each folder's notes say of its units. The gestures' gyroscope is in unknown counts.
_TRUE_UNITS = {
    "motifs/gym": G,
    "motifs/shoulder": G,
    "activities/dsads_arm": METRES_S2,
    "activities/sbhar": METRES_S2,
    "activities/wisdm_watch": METRES_S2,
}
_ROWS_CHECKED = 10_000
# Factors on time, acceleration and rotation, and the seconds that are kept.
_CHANGES = {
    "as recorded": (1.0, 1.0, 1.0, math.inf),
    "first 30 s": (1.0, 1.0, 1.0, 30.0),
    "first 5 s": (1.0, 1.0, 1.0, 5.0),
    "all readings halved": (1.0, 0.5, 0.5, math.inf),
    "clock 1.5 times slower": (1.5, 1.0, 1.0, math.inf),
    "clock 1.5 times faster": (1 / 1.5, 1.0, 1.0, math.inf),
}


def main() -> None:
    """Print the tables of speed and of units."""
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        headings = (f"{_ROWS:,} rows of 7 columns", "CPU, s", "Times `loadtxt`", "Peak memory, MB")
        print_table(headings, _speeds(Path(folder)))
    if has_data():
        _print_units()


def _speeds(folder: Path) -> Iterator[Row]:
    # A sensor that never turns is the slowest case: its gyroscope's unit stays open.
    readings = np.random.default_rng(0).normal([0, 0, 1, 0, 0, 0], 0.1, (_ROWS, 6)).round(3)
    cells = [",".join(map(str, row)) for row in readings.tolist()]
    moments = np.datetime64("2024-03-14T09:00") + np.arange(_ROWS) * np.timedelta64(20, "ms")
    header = "time,ax,ay,az,gx,gy,gz\n"
    clean = header + "".join(f"{n / 50},{row}\n" for n, row in enumerate(cells))
    dated = header + "".join(f"{at},{row}\n" for at, row in zip(moments, cells, strict=True))
    forms = {
        "Clean CSV": clean.encode(),
        "Gzipped": gzip.compress(clean.encode(), 6),
        "Semicolons, decimal commas": clean.replace(",", ";").replace(".", ",").encode(),
        "ISO dates": dated.encode(),
        "One bad row in 5,000": clean.replace("00.0,", "00.0,x").encode(),
    }
    path, plain = folder / "form.csv", folder / "plain.csv"
    plain.write_text(clean)
    peer = partial(np.loadtxt, plain, delimiter=",", skiprows=1)
    yield "`numpy.loadtxt`, clean CSV", *_cpu_s(peer), 1, round(_peak_mb(peer))
    for title, content in forms.items():
        path.write_bytes(content)
        yield _compared(title, partial(_read_through, path), peer)
    for rows in _SHORTER_ROWS:
        plain.write_text("".join(clean.splitlines(keepends=True)[: rows + 1]))
        yield _compared(f"Clean, {rows:,} rows", partial(_read_through, plain), peer)


def _compared(title: str, work: Callable[[], object], peer: Callable[[], object]) -> Row:
    cpu_s, peer_s = _cpu_s(work, peer)
    return title, f"{cpu_s:.3f}", f"{cpu_s / peer_s:.1f}", round(_peak_mb(work))


def _read_through(path: Path) -> int:
    return sum(map(len, read(path, timezone="UTC")))


def _cpu_s(*works: Callable[[], object]) -> list[float]:
    """Return each one's best time. They take turns, so that a busy machine slows them alike."""
    best = [math.inf] * len(works)
    for _ in range(_REPEATS):
        for index, work in enumerate(works):
            before = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - before)
    return best


def _peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _print_units() -> None:
    heads = [
        (unit.name, np.loadtxt(path, delimiter=",", skiprows=1, max_rows=_ROWS_CHECKED))
        for folder, unit in _TRUE_UNITS.items()
        for path in sorted((DATA / folder).glob("*.csv.gz"))
    ]
    print_table(
        (f"Units right, of {len(heads)} recordings", "Acceleration", "rad/s", "Made deg/s"),
        (
            (title, *np.sum([_check_units(name, rows, *change) for name, rows in heads], axis=0))
            for title, change in _CHANGES.items()
        ),
    )


def _check_units(
    acc_unit: str,
    rows: NDArray[np.float64],
    slowing: float,
    acc_gain: float,
    gyro_gain: float,
    seconds: float,
) -> list[bool]:
    rows = rows[rows[:, 0] < seconds]
    times, acc, gyro = rows[:, 0] * slowing, rows[:, 1:4] * acc_gain, rows[:, 4:7] * gyro_gain
    found = infer_acc_unit(acc)
    estimates = [found is not None and found.name == acc_unit]
    for unit in (RAD_S, DEG_S):
        estimator = GyroUnitEstimator()
        estimator.update(times, acc, gyro / unit.scale)
        estimates.append(estimator.unit().name == unit.name)
    return estimates


if __name__ == "__main__":
    main()
