"""Writes the samples that the engines take into files that `replay` reads."""

import errno
import gzip
import hashlib
import itertools
import logging
import os
import re
import tempfile
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.samples import Block, ImuBlock

_log = logging.getLogger(__name__)

_ACC_HEADER = "time,ax (g),ay (g),az (g)"
_GYRO_HEADER = ",gx (rad/s),gy (rad/s),gz (rad/s)"
# A file of each kind holds this much of the stream.
_FILE_S = {"imu": 3600, "steps": 86400}
# Only files with such a name are ever deleted.
_OURS = re.compile(r"(imu|steps)-\d{8}T\d{6}Z(-\d+)?\.csv\.gz")
# Each write is a whole gzip member, so a crash costs only what is waiting.
_WRITE_EVERY_S = 10.0
_MOST_WAITING_BYTES = 2**18


@dataclass
class _File:
    path: Path
    period: int
    header: str
    waiting: bytearray = field(default_factory=bytearray)


class Recorder:
    """Keeps a folder for each wearer, and deletes the oldest files beyond `most_bytes` in all."""

    def __init__(self, directory: Path, most_bytes: float) -> None:
        self._directory = directory
        self._most_bytes = most_bytes
        self._files: dict[tuple[str, str], _File] = {}
        self._written_at = time.monotonic()
        self._is_failing = False
        try:
            directory.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=directory):
                self._size = sum(path.stat().st_size for path in self._oldest_first())
        except OSError as error:
            raise InputError(f"{directory}: cannot record there ({error.strerror})") from None

    def add_block(self, wearer: str, block: Block) -> None:
        """Take a wearer's next samples."""
        if isinstance(block, ImuBlock):
            kind, header = "imu", _ACC_HEADER + (_GYRO_HEADER if block.gyro is not None else "")
            columns = [block.acc] if block.gyro is None else [block.acc, block.gyro]
            table = np.column_stack((block.times, *columns))
        else:
            kind, header = "steps", f"time,{block.unit}"
            table = np.column_stack((block.times, block.values))
        row = "%.6f" + ",%.7g" * (table.shape[1] - 1) + "\n"
        periods = block.times // _FILE_S[kind]
        for rows in np.split(table, np.flatnonzero(np.diff(periods) > 0) + 1):
            file = self._file(wearer, kind, header, rows[0, 0])
            file.waiting += (row * len(rows) % tuple(rows.ravel().tolist())).encode()
            if len(file.waiting) > _MOST_WAITING_BYTES:
                self._write(file)

    def tick(self) -> None:
        """Write what has waited long enough."""
        if time.monotonic() - self._written_at > _WRITE_EVERY_S:
            self.flush()

    def flush(self) -> None:
        """Write all that is waiting."""
        self._written_at = time.monotonic()
        for file in self._files.values():
            self._write(file)

    def _file(self, wearer: str, kind: str, header: str, first: float) -> _File:
        period = int(first // _FILE_S[kind])
        file = self._files.get((wearer, kind))
        if file and period <= file.period and header == file.header:
            return file
        if file:
            self._write(file)
        stem = f"{kind}-{datetime.fromtimestamp(first, UTC):%Y%m%dT%H%M%SZ}"
        folder = self._directory / _folder_name(wearer)
        names = (f"{stem}{f'-{n}' if n else ''}.csv.gz" for n in itertools.count())
        path = next(folder / name for name in names if not os.path.exists(folder / name))  # noqa: PTH110
        self._files[wearer, kind] = _File(path, period, header)
        return self._files[wearer, kind]

    def _write(self, file: _File) -> None:
        if not file.waiting:
            return
        text, file.waiting = bytes(file.waiting), bytearray()
        try:
            self._size += _append(file, text)
            if self._size > self._most_bytes:
                self._prune()
        except OSError as error:
            if not self._is_failing:
                _log.error("%s: samples are not being recorded (%s)", file.path, error.strerror)
            self._is_failing = True
            return
        if self._is_failing:
            _log.warning("%s: samples are being recorded again", file.path)
        self._is_failing = False

    def _prune(self) -> None:
        sizes = {path: path.stat().st_size for path in self._oldest_first()}
        self._size = sum(sizes.values())
        for path, size in sizes.items():
            if self._size <= self._most_bytes:
                return
            _log.info("%s: deleted, to keep within limits.record_mb", path)
            path.unlink()
            self._size -= size

    def _oldest_first(self) -> list[Path]:
        paths = (path for path in self._directory.glob("*/*.gz") if _OURS.fullmatch(path.name))
        return sorted(paths, key=lambda path: (path.stat().st_mtime, path.name))


def _append(file: _File, text: bytes) -> int:
    """Add a gzip member, whole or not at all, and return its size."""
    file.path.parent.mkdir(parents=True, exist_ok=True)
    with file.path.open("ab", buffering=0) as stream:
        size = stream.tell()
        member = gzip.compress(text if size else f"{file.header}\n".encode() + text, 3)
        try:
            if stream.write(member) < len(member):
                raise OSError(errno.ENOSPC, "the disk is full")
        except OSError:
            if size:
                stream.truncate(size)
            else:
                file.path.unlink()
            raise
    return len(member)


def _folder_name(wearer: str) -> str:
    """A wearer's name may come from a topic, and must never act as a path."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", wearer)
    if plain == wearer:
        return plain
    return f"{plain}~{hashlib.blake2b(wearer.encode(), digest_size=4).hexdigest()}"
