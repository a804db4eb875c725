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


SCALED = """
from models.kernel import kernel
from upgraded.scale import SCALE


@kernel
def scaled(value):
    return SCALE * value
"""


def test_a_kernel_is_compiled_again_when_a_file_that_it_uses_changes(tmp_path):
    (package := tmp_path / "upgraded").mkdir()
    (package / "kernels.py").write_text(SCALED)
    (script := tmp_path / "main.py").write_text(
        "from upgraded.kernels import scaled\nprint(scaled(1), len(scaled.stats.cache_hits))"
    )

    def run(scale):
        (package / "scale.py").write_text(f"SCALE = {scale}")
        return subprocess.check_output([sys.executable, script], text=True).split()

    assert [run(2), run(2), run(30)] == [["2", "0"], ["2", "1"], ["30", "0"]]


NESTED = """
import re

import numpy as np

from models.kernel import vector_kernel
from models.motifs.identity.distance import DESCRIPTOR, distance


@vector_kernel
def there_and_back(one, other):
    return distance(one, other) + distance(other, one)


there_and_back(*np.ones((2, DESCRIPTOR), np.float32))
(code,) = there_and_back.inspect_llvm().values()
print(re.findall(r"call .*@(_ZN6models\\w+)", code), "fmul" in code)
"""


def test_a_kernel_calls_no_other_whose_copy_would_depend_on_the_order_of_loading(tmp_path):
    (script := tmp_path / "nested.py").write_text(NESTED)
    assert subprocess.check_output([sys.executable, script], text=True).strip() == "[] True"
