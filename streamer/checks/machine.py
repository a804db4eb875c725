"""Whether this machine can run the daemon: its kernels, its speed and its memory."""

import itertools
import os
import re
import resource
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import llvmlite.binding as llvm

from devices import simulator
from streamer.checks import Verdict
from streamer.daemon.warmup import are_kernels_compiled, compile_kernels
from streamer.engine import Engine

# Long enough for discovery to run. The daemon feeds blocks about this long.
_TRIAL_S, _BLOCK_S = 300.0, 0.2
# Everyday movement costs several times as much as the simulation's, and decoding comes on top.
_LEAST_SPEED = 20.0
# The daemon holds a long history and its connections, and compiling needs a second process.
_SPARE_MB = 100.0


def check_machine(say: Callable[[str], None]) -> Iterator[Verdict]:
    """Compile the kernels if need be, and run the engine. `say` is told of a long wait."""
    yield _check_kernels(say)
    yield judge_speed(_measure_speed())
    yield judge_memory(_peak_mb(), _available_mb())


def _check_kernels(say: Callable[[str], None]) -> Verdict:
    processor = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    if are_kernels_compiled():
        return Verdict("ok", "kernels", f"compiled for this processor ({processor})")
    say("compiling the kernels for this processor, which takes minutes on a Pi")
    compile_kernels(keep_waiting=lambda: True)
    if are_kernels_compiled():
        return Verdict("ok", "kernels", f"compiled just now for this processor ({processor})")
    cure = "unless memory ran out, set NUMBA_CACHE_DIR to a folder that this user may write"
    return Verdict("warning", "kernels", f"were not kept, so every start compiles them; {cure}")


def _measure_speed() -> float:
    """Return how many seconds of one wearer's samples take a second of one core."""
    count = round(_TRIAL_S / _BLOCK_S)
    blocks = list(itertools.islice(simulator.endless(block_s=_BLOCK_S), count))
    for _ in range(2):  # the first round loads the kernels
        engine, began = Engine(timezone="UTC"), time.process_time()
        for block in blocks:
            engine.feed(block)
    return _TRIAL_S / (time.process_time() - began)


def judge_speed(speed: float) -> Verdict:
    """Judge a speed, in multiples of real time."""
    text = f"{speed:,.0f} times real time, for one simulated wearer on one core"
    if speed >= _LEAST_SPEED:
        return Verdict("ok", "speed", text)
    cure = "a busy day may be too much; check the power supply and cooling, or use a faster machine"
    return Verdict("warning" if speed >= _LEAST_SPEED / 4 else "failed", "speed", f"{text}: {cure}")


def judge_memory(used_mb: float, available_mb: float | None) -> Verdict:
    """Judge the memory that is left while an engine runs."""
    text = f"the engine took {used_mb:,.0f} MB"
    if available_mb is None:
        return Verdict("ok", "memory", f"{text}; this system does not say how much is left")
    text += f", and {available_mb:,.0f} MB more is available"
    if available_mb >= _SPARE_MB:
        return Verdict("ok", "memory", text)
    cure = "stop other programs, a running daemon included, or use Raspberry Pi OS Lite"
    return Verdict("warning", "memory", f"{text}: leave {_SPARE_MB:.0f} MB; {cure}")


def _peak_mb() -> float:
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def _available_mb() -> float | None:
    report = Path("/proc/meminfo")
    found = re.search(r"MemAvailable:\s*(\d+) kB", report.read_text()) if report.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else None
