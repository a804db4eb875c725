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
from contextvars import ContextVar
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
_MOST_MEMBERS, _MOST_ENTRIES = 20_000, 500_000
# A live pipe is understood from what it has sent in this time, if that is a few lines.
_LIVE_HEAD_S = 2.0
_FEWEST_LIVE_LINES = 8

_RECORDING_NAME = re.compile(
    r"(?i)[^.~].*\.(csv|tsv|txt|dat|log|bin|awd|jsonl|cwa|gt3x|xlsx|xls|xml|gz|bz2|xz)|steps.*\.json"
)
_HIDDEN_FOLDER = re.compile(r"(^|/)\.[^/.][^/]*/")
ZIP_MARK = b"PK\x03\x04"
# A zip archive with these members is one file: a workbook, or an ActiGraph's.
_ZIPPED_FORMATS = (
    {"xl/workbook.xml"},
    {"content.xml"},
    {"info.txt", "log.bin"},
    {"info.txt", "activity.bin"},
)
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ZIP_DAMAGE = (*_DAMAGE, RuntimeError, ValueError)

# Is told of each piece that is read. Totals are sorted before any is used, so blocks come late.
progress_listener: ContextVar[Callable[["ByteSource"], None] | None] = ContextVar(
    "progress", default=None
)


@dataclass(eq=False)
class ByteSource:
    """One stream of bytes. `size` and `bytes_read` count them as stored, before unpacking.

    `container` is the folder or archive in which it was found. A pipe can be read once, so its
    `head` is kept for a first look; it `is_live` if even that was slow to come. Of a JSON
    document with several sensors, only the records of that `sensor` are read.
    """

    name: str
    size: int | None
    open: Callable[[], IO[bytes]]
    container: str | None = None
    head: bytes | None = None
    is_live: bool = False
    sensor: str | None = None
    bytes_read: int = field(default=0, init=False)
    damage: str | None = field(default=None, init=False)

    @property
    def is_named(self) -> bool:
        """Whether the user asked for this very file."""
        return self.container is None

    @property
    def stem(self) -> str:
        """The file's name without its folder and extensions."""
        return re.sub(r"(?i)(\.[a-z]\w{1,4})?(\.(gz|bz2|xz))?$", "", PurePath(self.name).name)

    def preview(self) -> "ByteSource":
        """Return a source of the same bytes, or of the first of them, that uses none of them up."""
        if self.head is None:
            return ByteSource(self.name, self.size, self.open, sensor=self.sensor)
        return ByteSource(self.name, None, partial(io.BytesIO, self.head))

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

    def __init__(self, source: ByteSource, stream: Any) -> None:
        self._source = source
        self._head = io.BytesIO(source.head or b"")
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self._source.bytes_read += len(data)
        if listener := progress_listener.get():
            listener(self._source)
        return len(data)


def find_sources(path: str | os.PathLike[str]) -> Iterator[list[ByteSource]]:
    """Yield the stream at `path` ("-" is standard input), or those of a folder or a zip archive.

    A folder's own files come first, and then, if more is asked for, those of the folders below.
    """
    if path == "-":
        yield [_pipe("standard input", io.FileIO(sys.stdin.fileno(), closefd=False))]
        return
    path = Path(path)
    try:
        if path.is_dir():
            yield _folder(path, "*")
            yield _folder(path, "*/**/*")
        elif not path.is_file():
            yield [_pipe(str(path), io.FileIO(path))]
        else:
            with path.open("rb") as file:
                is_zip = file.read(4) in (ZIP_MARK, b"PK\x05\x06")
            yield _archive(path) if is_zip else [_file(path)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; check the path") from None


def open_zip(source: ByteSource) -> zipfile.ZipFile:
    """Return a source that is a zip archive, as workbooks and some loggers' files are."""
    if source.head is not None:
        raise InputError(
            f"{source.name}: a zip archive cannot be read from a stream; give its path"
        )
    try:
        return zipfile.ZipFile(source.open())
    except _ZIP_DAMAGE:
        raise InputError(
            f"{source.name}: the zip archive is cut short or damaged; copy it anew"
        ) from None


def member_of(source: ByteSource, member: str) -> ByteSource:
    """Return a member of such a source, under the source's own name."""
    with open_zip(source) as archive:
        size = archive.getinfo(member).file_size
    _check_expansion(source.name, source.size or 0, size)
    return ByteSource(source.name, size, partial(_open_member, source, member), source.container)


def _file(path: Path, container: str | None = None) -> ByteSource:
    return ByteSource(str(path), path.stat().st_size, partial(io.FileIO, path), container)


def _folder(folder: Path, pattern: str) -> list[ByteSource]:
    paths = islice(folder.glob(pattern), _MOST_ENTRIES)
    names = _recordings_among([str(path.relative_to(folder)) for path in paths], folder)
    return [_file(folder / name, str(folder)) for name in names if (folder / name).is_file()]


def _archive(path: Path) -> list[ByteSource]:
    whole = _file(path)
    with open_zip(whole) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if any(sizes.keys() >= members for members in _ZIPPED_FORMATS):
        return [whole]
    names = _recordings_among(list(sizes), path)
    _check_expansion(str(path), path.stat().st_size, sum(sizes[name] for name in names))
    return [
        ByteSource(f"{path}/{name}", sizes[name], partial(_open_member, whole, name), str(path))
        for name in names
    ]


def _open_member(source: ByteSource, name: str) -> IO[bytes]:
    try:
        with open_zip(source) as archive:
            return archive.open(name)
    except _ZIP_DAMAGE:
        raise InputError(
            f"{source.name}: {name} is encrypted or damaged; unzip the archive"
        ) from None


def _recordings_among(names: list[str], container: Path) -> list[str]:
    """Return the names that recordings have, in the order in which people number files."""
    names = [name for name in names if _RECORDING_NAME.fullmatch(PurePath(name).name)]
    names = [name for name in names if not _HIDDEN_FOLDER.search(name)]
    if len(names) > _MOST_MEMBERS:
        raise InputError(f"{container}: holds over {_MOST_MEMBERS} files; name those to read")
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))


def _pipe(name: str, stream: io.FileIO) -> ByteSource:
    head = bytearray()
    deadline = time.monotonic() + _LIVE_HEAD_S
    while len(head) < CHUNK_BYTES:
        has_lines = max(head.count(b"\n"), head.count(b"\r")) >= _FEWEST_LIVE_LINES
        wait_s = deadline - time.monotonic() if has_lines else None
        if (wait_s or 0) < 0 or not select.select([stream], [], [], wait_s)[0]:
            return ByteSource(name, None, lambda: stream, head=bytes(head), is_live=True)
        if not (data := stream.read(CHUNK_BYTES - len(head))):
            break
        head += data
    return ByteSource(name, None, lambda: stream, head=bytes(head))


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
