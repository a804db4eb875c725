"""The outline of a signal of any length, in bounded memory, for the timeline."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Two hours keep a bin of 1/8 s, in which single repetitions show; a month has one of a minute.
_MOST_BINS = 65_536
_MOST_PIECES = 256

_Piece = tuple[NDArray[np.int64], NDArray[np.float32], NDArray[np.float32]]


class Envelope:
    """The lowest and highest value in each bin of time. The bins double as the signal grows.

    Empty bins are not kept, so a gap of any length costs nothing.
    """

    def __init__(self, title: str, unit: str, bin_s: float) -> None:
        self.title, self.unit, self.bin_s = title, unit, bin_s
        self._pieces: list[_Piece] = []
        self._bins = 0

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def add(self, times: NDArray[np.float64], values: NDArray[np.floating[Any]]) -> None:
        """Take finite `values`, (n, channels), at `times`, (n,)."""
        if not len(times):
            return
        readings = values.astype(np.float32, copy=False)
        piece = _reduce((times // self.bin_s).astype(np.int64), readings, readings)
        self._pieces.append(piece)
        self._bins += len(piece[0])
        if self._bins > 2 * _MOST_BINS or len(self._pieces) > _MOST_PIECES:
            self._compact()

    def trace(self) -> dict[str, Any]:
        """Return it for the page: each bin's distance from the last, and a byte for each level."""
        bins, lows, highs = self._compact()
        # Rare knocks are clipped, or they would flatten all the rest.
        low = min(0.0, float(np.floor(np.quantile(lows, 0.002))))
        high = max(low + 1, float(np.ceil(np.quantile(highs, 0.998))))
        levels = (np.stack([lows, highs], axis=-1).clip(low, high) - low) * (255 / (high - low))
        return {
            "title": self.title,
            "unit": self.unit,
            "bin_s": self.bin_s,
            "strides": np.diff(bins, prepend=0).tolist(),
            "channels": lows.shape[1],
            "low": low,
            "high": high,
            "levels": base64.b64encode(levels.round().astype(np.uint8).tobytes()).decode(),
        }

    def _compact(self) -> _Piece:
        bins, lows, highs = (np.concatenate(part) for part in zip(*self._pieces, strict=True))
        order = np.argsort(bins, kind="stable")
        bins, lows, highs = _reduce(bins[order], lows[order], highs[order])
        while len(bins) > _MOST_BINS:
            self.bin_s *= 2
            bins, lows, highs = _reduce(bins // 2, lows, highs)
        self._pieces, self._bins = [(bins, lows, highs)], len(bins)
        return self._pieces[0]


def _reduce(
    bins: NDArray[np.int64], lows: NDArray[np.float32], highs: NDArray[np.float32]
) -> _Piece:
    """Join neighbouring rows that lie in the same bin."""
    firsts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
    return bins[firsts], np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)
