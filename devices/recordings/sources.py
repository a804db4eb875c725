"""Paths as streams of bytes: files, folders, zip archives and pipes, compressed or not."""

import bz2
import gzip
import io
import lzma
import os
import re
import select
import sys
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from typing import IO, Any

from devices.errors import InputError

# Large enough that numpy's cost per call vanishes. A file is understood from its first chunk.
CHUNK_BYTES = 1 << 19
# Recordings shrink at most about 30 times; only deflate's limit, 1000, is an explosion.
_MOST_EXPANSION = 250
_ALWAYS_ALLOWED_BYTES = 32 << 20
_MOST_MEMBERS = 20_000
# A live pipe is understood from what it has sent in this time, if that is a few lines.
_LIVE_HEAD_S = 2.0
_FEWEST_LIVE_LINES = 8

_RECORDING_NAME = re.compile(
    r"(?i)[^.].*\.(csv|tsv|txt|dat|log|bin|awd|jsonl|gz|bz2|xz)|steps.*\.json"
)
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ZIP_DAMAGE = (*_DAMAGE, RuntimeError, ValueError)


@dataclass(eq=False)
class Source:
    """One stream of bytes. `size` and `bytes_read` count them as stored, before unpacking.

    `is_named` is false for what was only found in a folder or an archive. A pipe can be read once,
    so its `head` is kept for a first look; it `is_live` if even that was slow to come.
    """

    name: str
    size: int | None
    open: Callable[[], IO[bytes]]
    is_named: bool = True
    head: bytes | None = None
    is_live: bool = False
    bytes_read: int = field(default=0, init=False)
    damage: str | None = field(default=None, init=False)

    @property
    def stem(self) -> str:
        """The file's name without its folder and extensions."""
        return re.sub(r"(?i)(\.[a-z]\w{1,4})?(\.(gz|bz2|xz))?$", "", PurePath(self.name).name)

    def preview(self) -> "Source":
        """Return a source of the same bytes, or of the first of them, that uses none of them up."""
        if self.head is None:
            return Source(self.name, self.size, self.open)
        return Source(self.name, None, partial(io.BytesIO, self.head))

    def chunks(self) -> Iterator[bytes]:
        """Yield the unpacked bytes. If they end early, `damage` says why."""
        pieces: list[bytes] = []
        waiting = 0
        for piece in self._pieces():
            pieces.append(piece)
            waiting += len(piece)
            if waiting >= CHUNK_BYTES or self.head is not None:
                yield b"".join(pieces)
                pieces, waiting = [], 0
        if pieces:
            yield b"".join(pieces)

    def _pieces(self) -> Iterator[bytes]:
        unpacked = 0
        with self.open() as stored:
            try:
                stream = _unpack(io.BufferedReader(_Meter(self, stored)))
                while piece := stream.read1(CHUNK_BYTES):
                    unpacked += len(piece)
                    _check_expansion(self.name, self.bytes_read, unpacked)
                    yield piece
            except _DAMAGE as error:
                self.damage = "is cut short" if isinstance(error, EOFError) else "is damaged"


class _Meter(io.RawIOBase):
    """Serves a pipe's head and then the stream, without waiting to fill a buffer, and counts."""

    def __init__(self, source: Source, stream: Any) -> None:
        self._source = source
        self._head = io.BytesIO(source.head or b"")
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self._source.bytes_read += len(data)
        return len(data)


def find_sources(path: str | os.PathLike[str]) -> list[Source]:
    """Return the stream at `path`, or those of a folder or a zip archive. "-" is standard input."""
    if path == "-":
        return [_pipe("standard input", io.FileIO(sys.stdin.fileno(), closefd=False))]
    path = Path(path)
    try:
        if path.is_dir():
            return _folder(path)
        if not path.is_file():
            return [_pipe(str(path), io.FileIO(path))]
        with path.open("rb") as file:
            is_zip = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
        return _archive(path) if is_zip else [_file(path, is_named=True)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; check the path") from None


def _file(path: Path, is_named: bool) -> Source:
    return Source(str(path), path.stat().st_size, partial(io.FileIO, path), is_named)


def _folder(folder: Path) -> list[Source]:
    """Return a folder's files, or those of its folders if it holds nothing else."""
    files = [path for path in folder.iterdir() if _RECORDING_NAME.fullmatch(path.name)]
    files = files or list(islice(folder.glob("*/*"), _MOST_MEMBERS + 1))
    names = _recordings_among([str(path) for path in files if path.is_file()], folder)
    return [_file(Path(name), is_named=False) for name in names]


def _archive(path: Path) -> list[Source]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member for member in archive.infolist()}
    except _ZIP_DAMAGE:
        raise InputError(f"{path}: the zip archive is cut short or damaged; copy it anew") from None
    if "log.bin" in members and "info.txt" in members:
        raise InputError(f"{path}: an ActiGraph .gt3x file; export it from ActiLife as CSV")
    if "xl/workbook.xml" in members or "content.xml" in members:
        raise InputError(f"{path}: a spreadsheet's workbook; save the sheet as CSV")
    names = _recordings_among(list(members), path)
    _check_expansion(str(path), path.stat().st_size, sum(members[n].file_size for n in names))
    return [
        Source(f"{path}/{name}", members[name].file_size, partial(_open_member, path, name), False)
        for name in names
    ]


def _open_member(path: Path, name: str) -> IO[bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.open(name)
    except _ZIP_DAMAGE:
        raise InputError(f"{path}: {name} is encrypted or damaged; unzip the archive") from None


def _recordings_among(names: list[str], container: Path) -> list[str]:
    """Return the names that recordings have, in the order in which people number files."""
    if len(names) > _MOST_MEMBERS:
        raise InputError(f"{container}: holds over {_MOST_MEMBERS} files; name those to read")
    names = [name for name in names if _RECORDING_NAME.fullmatch(PurePath(name).name)]
    if not names:
        raise InputError(f"{container}: holds no .csv, .txt or like file; name the file to read")
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))


def _pipe(name: str, stream: io.FileIO) -> Source:
    head = bytearray()
    deadline = time.monotonic() + _LIVE_HEAD_S
    while len(head) < CHUNK_BYTES:
        has_lines = max(head.count(b"\n"), head.count(b"\r")) >= _FEWEST_LIVE_LINES
        wait_s = deadline - time.monotonic() if has_lines else None
        if (wait_s or 0) < 0 or not select.select([stream], [], [], wait_s)[0]:
            return Source(name, None, lambda: stream, head=bytes(head), is_live=True)
        if not (data := stream.read(CHUNK_BYTES - len(head))):
            break
        head += data
    return Source(name, None, lambda: stream, head=bytes(head))


def _unpack(stream: Any) -> Any:
    first = stream.peek(8)
    for magic, unpacker in _UNPACKERS.items():
        if first.startswith(magic):
            return unpacker(stream)
    return stream


def _check_expansion(name: str, stored_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > _ALWAYS_ALLOWED_BYTES + _MOST_EXPANSION * stored_bytes:
        raise InputError(
            f"{name}: unpacks to over {_MOST_EXPANSION} times its size, as no recording does; "
            "if it is one, unpack it first"
        )
