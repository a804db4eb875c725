import subprocess
import sys

KERNELS = """
import sys

import numba
import numpy as np

from models.kernel_cache import KernelCache


def kernel(function):
    compiled = numba.njit(function)
    compiled._cache = KernelCache(function)
    return compiled


@kernel
def pair(value):
    values = np.empty(2)
    values[0] = values[1] = value
    return values


@kernel
def total(value):
    return pair(value)[0] + pair(value)[1]


print(pair(1.5).tolist(), "numba.cpython.heapq" in sys.modules)
assert "scipy.linalg" not in sys.modules
if "total" in sys.argv:
    print(total(1.5), len(pair.stats.cache_hits), len(total.stats.cache_hits))
"""


def test_cached_kernels_run_without_the_compiler_and_new_ones_can_call_them(tmp_path):
    (script := tmp_path / "kernels.py").write_text(KERNELS)

    def run(*arguments):
        command = [sys.executable, script, *arguments]
        return subprocess.check_output(command, text=True).splitlines()

    assert run() == ["[1.5, 1.5] True"]
    assert run("total") == ["[1.5, 1.5] False", "3.0 1 0"]
    assert run("total") == ["[1.5, 1.5] False", "3.0 1 1"]
