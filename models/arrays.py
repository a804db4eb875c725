"""Short names for the array types that the models pass around, and joining tables of them."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Columns = TypeVar("_Columns")


def concatenated(parts: Sequence[_Columns]) -> _Columns:
    """Put one or more dataclasses whose fields are all arrays end to end."""
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return type(parts[0])(*map(np.concatenate, columns))
