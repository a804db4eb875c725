"""Timed readings on their way from a file to a block."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Series:
    """`values` (n, channels) at `times` (n,)."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return Series(self.times[rows], self.values[rows])


def concatenate(*pieces: Series | None) -> Series:
    """Return the pieces as one. At least one of them is a series."""
    present = [piece for piece in pieces if piece is not None]
    filled = [piece for piece in present if len(piece)] or present
    if len(filled) == 1:
        return filled[0]
    return Series(
        np.concatenate([piece.times for piece in filled]),
        np.concatenate([piece.values for piece in filled]),
    )
