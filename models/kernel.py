"""How every numba kernel is compiled."""

import contextlib
import importlib
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

_P = ParamSpec("_P")
_R = TypeVar("_R")
_BLAS = "scipy.linalg.cython_blas"


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile with strict arithmetic, so that results do not depend on how a loop is cut."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile with leave to reorder sums, which vectorises them. It must meet no NaN or inf."""
    return _compile(function, fastmath=True)


def _compile(function: Callable[_P, _R], fastmath: bool) -> Callable[_P, _R]:
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install with no home has nowhere to keep a cache
        compiled = numba.njit(**options)(function)
    return cast(Callable[_P, _R], compiled)


def _spare_scipy() -> None:
    """Keep numba from loading scipy.linalg, 13 MB, only to see whether `np.convolve` may use it."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        with contextlib.suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[_BLAS]


_spare_scipy()
