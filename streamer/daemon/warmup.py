"""Compiles the kernels before the first sample needs them, by playing a short simulation.

The compiler keeps some 5 MB of each kernel for as long as its process lives. So the work is done by
one child process after another, which leave the kernels in numba's cache. Only they import numba.
"""

import contextlib
import hashlib
import logging
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

import models

_log = logging.getLogger(__name__)

_POLL_S = 0.25
_DAYS_TO_CLUSTER = 16
# A child that has grown by this much leaves the rest to the next, with this exit status. The last
# has no limit, in case the cache does not keep what it is given.
_GROWTH_MB, _UNFINISHED, _MOST_CHILDREN = 45.0, 75, 64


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
    for growth_mb in [*[_GROWTH_MB] * (_MOST_CHILDREN - 1), math.inf]:
        if (status := _run_child(growth_mb, keep_waiting)) != _UNFINISHED:
            break
    if status == 0:
        with contextlib.suppress(OSError):
            stamp.touch()
    elif keep_waiting():
        _log.warning("compiling failed (status %d); is there enough memory?", status)


def warm_up() -> None:
    """Run every kind of work once."""
    from devices import simulator
    from streamer.engine import Engine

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


def _run_child(growth_mb: float, keep_waiting: Callable[[], bool]) -> int:
    command = [sys.executable, "-P", "-m", __name__, str(growth_mb)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    # A process group of its own keeps Ctrl-C from it: it is ended from here.
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=environment, start_new_session=True
    ) as child:
        while child.poll() is None and keep_waiting():
            time.sleep(_POLL_S)
        child.kill()
    return child.returncode


def _exit_on_growth(growth_mb: float) -> None:
    """End this process before a kernel, once it has compiled one and grown by so much."""
    from numba.core import event

    import streamer.engine  # noqa: F401 (what it takes is not growth)

    limit_mb = _private_mb() + growth_mb

    class Limit(event.Listener):  # type: ignore[misc]
        has_compiled = False

        def on_start(self, started: Any) -> None:
            if self.has_compiled and _is_ours(started) and _private_mb() > limit_mb:
                sys.exit(_UNFINISHED)

        def on_end(self, ended: Any) -> None:
            self.has_compiled |= _is_ours(ended)

    event.register("numba:compile", Limit())


def _is_ours(compilation: Any) -> bool:
    """Our kernels are cached one by one, even those that another calls. numba's own are not."""
    return bool(compilation.data["dispatcher"].py_func.__module__.startswith("models."))


def _private_mb() -> float:
    try:
        return int(re.findall(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3
    except (OSError, IndexError):  # only Linux tells
        return 0.0


def _find_stamp() -> Path | None:
    """Return the file in numba's cache which says that this version's kernels are all there."""
    package = Path(models.__file__).parent
    mtimes = [path.stat().st_mtime for path in sorted(package.rglob("*.py"))]
    # numba keys its cache by processor too, and a card may move from one Pi to another.
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name(), _cpu_features()]
    chosen = [os.environ.get(f"NUMBA_{key}") for key in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    key = repr([version("numba"), sys.version, package, mtimes, processor, chosen])
    name = f"compiled-{hashlib.blake2b(key.encode(), digest_size=8).hexdigest()}"
    return next((folder / name for folder in _caches(package) if _is_writable(folder)), None)


def _caches(package: Path) -> list[Path]:
    """Return the places that numba tries, in its order."""
    given = os.environ.get("NUMBA_CACHE_DIR")
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return [
        *([Path(given)] if given else []),
        package / "__pycache__",
        *([users / "numba"] if users.is_absolute() else []),
    ]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _cpu_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system
        return ""


if __name__ == "__main__":
    _exit_on_growth(float(sys.argv[1]))
    warm_up()
