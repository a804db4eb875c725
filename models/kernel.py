"""How every numba kernel is compiled."""

import contextlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

from models.kernel_cache import KernelCache

_P = ParamSpec("_P")
_R = TypeVar("_R")


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile with strict arithmetic, so that results do not depend on how a loop is cut."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile with leave to reorder sums, which vectorises them. It must meet no NaN or inf."""
    return _compile(function, fastmath=True)


def _compile(function: Callable[_P, _R], fastmath: bool) -> Callable[_P, _R]:
    # A call could reach any caller's copy of a kernel, whichever was loaded first, and the copies
    # round differently. Inlined, it gives the same bits in every process.
    options = {"nogil": True, "forceinline": True, "fastmath": fastmath, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError):  # a read-only install with no home has no cache
        compiled._cache = KernelCache(function)
    return cast(Callable[_P, _R], compiled)
