"""Compiles the kernels before the first sample needs them, by playing a short simulation.

The compiler keeps some 50 MB for as long as its process lives, so where there is a cache to leave
the kernels in, a process of its own does the work.
"""

import contextlib
import hashlib
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

import models
from devices import simulator
from models.kernel import kernel
from streamer.engine import Engine

_log = logging.getLogger(__name__)

_POLL_S = 0.25
_DAYS_TO_CLUSTER = 16


def are_kernels_compiled() -> bool:
    """Say whether the cache holds all of this version's kernels, for this processor."""
    stamp = _find_stamp()
    return stamp is not None and stamp.exists()


def compile_kernels(keep_waiting: Callable[[], bool]) -> None:
    """Make sure that the kernels are compiled. `keep_waiting` is asked a few times a second."""
    stamp = _find_stamp()
    if stamp and stamp.exists():
        return
    _log.info("compiling kernels, which takes a while; samples are kept meanwhile")
    if stamp is None:
        _log.warning("with nowhere to keep them, that is done at every start; set NUMBA_CACHE_DIR")
        warm_up()
        return
    # A session of its own keeps Ctrl-C from it: it is ended from here.
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=environment, start_new_session=True
    ) as child:
        while child.poll() is None and keep_waiting():
            time.sleep(_POLL_S)
        child.kill()
    if child.returncode == 0:
        with contextlib.suppress(OSError):
            stamp.touch()


def warm_up() -> None:
    """Run every kind of work once."""
    engine = Engine(timezone="UTC")
    workout = simulator.workout(0, exercises=2, sets=2)
    scenes: list[simulator.Simulation | simulator.StepSimulation] = [
        workout,
        simulator.gestures(0, kinds=2, each=10, start=workout.end + 60),
        simulator.everyday(0, activities=3, visits=2, stretch_s=60, start=workout.end + 600),
        simulator.weeks(0, days=_DAYS_TO_CLUSTER, odd_days=()),
    ]
    for scene in scenes:
        for block in scene.blocks():
            engine.feed(block)
        engine.finish()


def _find_stamp() -> Path | None:
    """Return the file in numba's cache which says that this version's kernels are all there."""
    probe: Any = kernel(_find_stamp)  # never compiled: it only shows where the cache is
    if probe.stats.cache_path is None:
        return None
    sources = sorted(Path(models.__file__).parent.rglob("*.py"))
    version = [numba.__version__, sys.version, *(path.stat().st_mtime for path in sources)]
    # numba keys its cache by processor too, and a card may move from one Pi to another.
    version += [llvm.get_process_triple(), llvm.get_host_cpu_name(), _cpu_features()]
    version += [
        os.environ.get(f"NUMBA_{key}") for key in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
    ]
    digest = hashlib.blake2b(repr(version).encode(), digest_size=8).hexdigest()
    return Path(probe.stats.cache_path) / f"compiled-{digest}"


def _cpu_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system
        return ""


if __name__ == "__main__":
    warm_up()
