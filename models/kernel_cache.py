"""numba's cache of compiled kernels, made to load them without setting up the compiler.

To load one kernel, numba imports all that it can compile and compiles its own runtime, and it then
parses and keeps each kernel's LLVM module. That is a fifth of the daemon's memory, it slows
the start, and running a kernel needs none of it. If a kernel is not in the cache, the compiler
still sets itself up.

numba compiles a kernel again only when its own file changes. A kernel holds copies of the kernels
and constants that it uses from other files, so here any change to its package counts.

This leans on numba's private parts, so pyproject.toml caps its version.
"""

import contextlib
import functools
import hashlib
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from numba.core.caching import FunctionCache
from numba.core.runtime import _nrt_python

_BLAS = "scipy.linalg.cython_blas"


class KernelCache(FunctionCache):  # type: ignore[misc]
    """It takes the place of a dispatcher's `_cache`, and reads and writes the same files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._impl.reduce = _without_callees
        if depth := function.__module__.count("."):
            package = Path(function.__code__.co_filename).parents[depth - 1]
            self._cache_file._source_stamp = (self._cache_file._source_stamp, _digest(package))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel for these types of argument, or None."""
        _declare_runtime()
        with self._guard_against_spurious_io_errors():
            if saved := self._cache_file.load(self._index_key(signature, context.codegen())):
                return self._rebuild(context, *saved)
        _spare_scipy()
        return None

    def _rebuild(self, context: Any, library: Any, description: Any, *others: Any) -> Any:
        """Load the machine code alone. The module is needed only to compile a caller."""
        name, kind, (code, bitcode) = library
        # numba would read this from the module.
        context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
        bare = name, kind, (code, llvm.parse_assembly("").as_bitcode())
        compiled = self._impl.rebuild(context, (bare, description, *others))
        compiled.library._get_module_for_linking = functools.partial(llvm.parse_bitcode, bitcode)
        return compiled


def _without_callees(compiled: Any) -> tuple[Any, ...]:
    """Return what to save. Its callees' environments would import the compiler's modules.

    Only a call from Python reads an environment, and then its own.
    """
    return *compiled._reduce()[:-1], ()


@functools.cache
def _digest(package: Path) -> bytes:
    sources = sorted(path for path in package.rglob("*.py") if path.is_file())
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).digest()


@functools.cache
def _declare_runtime() -> None:
    """Tell LLVM where numba's allocator is. Each kernel brings the rest of the runtime with it."""
    for name, address in _nrt_python.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _spare_scipy() -> None:
    """Keep the compiler from loading scipy.linalg, 13 MB, to see if `np.convolve` may use it."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        with contextlib.suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[_BLAS]
