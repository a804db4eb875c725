"""A part of an engine's state as bytes: a line of JSON, then its arrays, raw and little-endian."""

import io
import json
import math
import zlib
from typing import Any

import numpy as np

Part = dict[str, Any]

_ARRAY = "$array"
# SQLite rewrites only the changed pages of a row that keeps its size. Padding the JSON keeps the
# size, and the arrays' places, while a counter gains a digit or a time loses one.
_PADDED_TO_BYTES = 64


def encode(part: Part) -> bytes:
    """Return the bytes of a dict of JSON values and numeric arrays."""
    arrays = bytearray()

    def place(value: object) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise TypeError(f"state holds JSON values and numeric arrays, not {value!r}")
        dtype, offset = value.dtype.newbyteorder("<"), len(arrays)
        arrays.extend(value.astype(dtype, copy=False).tobytes())
        return {_ARRAY: [dtype.str, value.shape, offset]}

    head = json.dumps(part, separators=(",", ":"), default=place).encode()
    return head + b" " * (-(len(head) + 1) % _PADDED_TO_BYTES) + b"\n" + arrays


def decode(data: bytes) -> Part:
    """Return the part that `encode` was given. Tuples come back as lists."""
    head, _, arrays = data.partition(b"\n")

    def fetch(value: dict[str, Any]) -> Any:
        if _ARRAY not in value:
            return value
        dtype, shape, offset = value[_ARRAY]
        return np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape).copy()

    part: Part = json.loads(head, object_hook=fetch)
    return part


def pack(encoded: dict[str, bytes]) -> bytes:
    """Return encoded parts as one zlib stream: a line of JSON with their sizes, then each."""
    sizes = json.dumps({key: len(data) for key, data in encoded.items()}, separators=(",", ":"))
    return zlib.compress(b"".join([sizes.encode(), b"\n", *encoded.values()]))


def unpack(packed: bytes) -> dict[str, bytes]:
    """Return what `pack` was given. Bytes after the end of the stream are ignored."""
    stream = io.BytesIO(zlib.decompress(packed))
    return {key: stream.read(size) for key, size in json.loads(stream.readline()).items()}
