"""Memory and time of `wristwise inspect` on a logger's week at 100 Hz, and on 2 GB of XML."""

import json
import os
import struct
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path

from benchmarks.shared import Row, print_table

_START = datetime(2024, 3, 4, tzinfo=UTC)
_WEEK_S = 7 * 86400
# Ten years of a phone and a watch, with a record of steps from each every ten minutes.
_BOUTS, _OTHER_RECORDS = 520_000, 10
# The same file at this share of its length shows what the program itself takes.
_SHORT = 1e-3


def main() -> None:
    """Print each file's peak memory, beside that of a file a thousandth as long."""
    headings = ("File", "MB", "Samples", "CPU, s", "Peak memory, MB", "At a thousandth, MB")
    writers = {".cwa": _cwa, ".gt3x": _gt3x, ".bin": _geneactiv, ".xml": _health}
    print_table(headings, (_measure(suffix, write) for suffix, write in writers.items()))


def _measure(suffix: str, write: Callable[[float], Iterator[bytes]]) -> Row:
    peaks_mb = []
    for share in (_SHORT, 1.0):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"large{suffix}")
            _save(path, write(share))
            program = [sys.executable, "-c", "from streamer.cli import main; main()"]
            words = [*program, "inspect", "--json", "--timezone", "UTC", str(path)]
            with subprocess.Popen(words, stdout=subprocess.PIPE) as child:
                assert child.stdout
                samples = json.load(child.stdout)["samples"]
                usage = os.wait4(child.pid, 0)[2]
            peaks_mb.append(round(usage.ru_maxrss / 1024))
            size_mb = round(path.stat().st_size / 1e6)
    return suffix, size_mb, samples, round(usage.ru_utime + usage.ru_stime), *peaks_mb[::-1]


def _save(path: Path, pieces: Iterator[bytes]) -> None:
    if path.suffix != ".gt3x":
        with path.open("wb") as file:
            file.writelines(pieces)
        return
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("info.txt", "Sample Rate: 100\nAcceleration Scale: 256\n")
        with archive.open("log.bin", "w") as member:
            member.writelines(pieces)


def _cwa(share: float) -> Iterator[bytes]:
    yield b"MD\xfc\x03" + bytes(1020)
    data = struct.pack("<I", 256 << 20) * 120
    data_sum = sum(struct.unpack("<240H", data))
    for block in range(round(_WEEK_S * share / 1.2)):
        second, hundredths = divmod(block * 120, 100)
        at = _START + timedelta(seconds=second)
        stamp = 24 << 26 | at.month << 22 | at.day << 17 | at.hour << 12 | at.minute << 6
        fields = (508, 0, 0, block, stamp | at.second, 0, 0, 10, 0x30, -hundredths, 120)
        head = b"AX" + struct.pack("<HHIIIHIBBhH", *fields)
        yield (
            head + data + struct.pack("<H", -(data_sum + sum(struct.unpack("<15H", head))) % 2**16)
        )


def _gt3x(share: float) -> Iterator[bytes]:
    data = struct.pack("<3h", 0, 0, 256) * 100  # an even number, so it leaves the checksum alone
    for second in range(round(_WEEK_S * share)):
        head = struct.pack("<BBIH", 0x1E, 0x1A, int(_START.timestamp()) + second, len(data))
        yield head + data + bytes([reduce(xor, head, 0xFF)])


def _geneactiv(share: float) -> Iterator[bytes]:
    calibration = "".join(f"{axis} gain:25600\n{axis} offset:0\n" for axis in "xyz")
    yield f"Device Identity\n{calibration}".encode()
    for second in range(0, round(_WEEK_S * share), 3):
        stamp = f"{_START + timedelta(seconds=second):%F %T}:000"
        head = f"Recorded Data\nPage Time:{stamp}\nUnassigned:\nMeasurement Frequency:100.0\n"
        yield head.encode() + b"000000100000" * 300 + b"\n"


def _health(share: float) -> Iterator[bytes]:
    yield b'<?xml version="1.0"?>\n<HealthData>\n'
    device = "&lt;&lt;HKDevice: 0x2800&gt;, name:Watch, manufacturer:Apple Inc., software:10.4&gt;"
    for kind, source, count in (
        ("StepCount", "Phone", 1),
        ("StepCount", "Watch", 1),
        ("HeartRate", "Watch", _OTHER_RECORDS),
    ):
        for bout in range(round(_BOUTS * share)):
            start = f"{_START + timedelta(minutes=10 * bout):%F %H:%M}"
            yield (
                count
                * (
                    f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" '
                    f'device="{device}" unit="count" creationDate="{start}:59 +0000" '
                    f'startDate="{start}:00 +0000" endDate="{start}:50 +0000" value="70"/>\n'
                ).encode()
            )
    yield b"</HealthData>\n"


if __name__ == "__main__":
    main()
