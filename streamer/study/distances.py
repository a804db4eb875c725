"""All-pairs DTW in blocks, spread over this machine's threads or a Dask cluster."""

import logging
import os
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Never

import numpy as np
from tqdm import tqdm

from devices.errors import InputError
from models.arrays import Doubles
from models.routines.dtw import block_distances

_log = logging.getLogger(__name__)

# A block of 64 x 64 days is between a millisecond and a second of work.
_BLOCK_ROWS = 64
# Enough to keep a cluster busy, without queueing a copy of the cohort for every block.
_MOST_PENDING_BLOCKS = 256
_CONNECT_TIMEOUT_S = 10


@contextmanager
def workers(scheduler: str | None = None, threads: int | None = None) -> Iterator[Executor]:
    """Yield the Dask cluster at that address, or else threads: by default one for each core."""
    if scheduler is not None:
        with _cluster(scheduler) as cluster:
            yield cluster
        return
    pool = ThreadPoolExecutor(threads or os.cpu_count())
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def spread_distances(series: Doubles, band: int, executor: Executor) -> Doubles:
    """Return what `all_distances` does, and show progress on standard error if it takes long."""
    count, rows = len(series), series.astype(np.float32)
    distances = np.empty((count, count))
    pending: deque[tuple[slice, slice, Future[Doubles]]] = deque()
    with _progress(count**2) as bar:

        def collect() -> None:
            these, those, future = pending.popleft()
            block = future.result()
            distances[these, those], distances[those, these] = block, block.T
            bar.update(block.size * (1 if these == those else 2))

        for these, those in _blocks(count):
            others = None if these == those else rows[those]
            pending.append(
                (these, those, executor.submit(block_distances, rows[these], others, band))
            )
            if len(pending) > _MOST_PENDING_BLOCKS:
                collect()
        while pending:
            collect()
    return distances


def _blocks(count: int) -> Iterator[tuple[slice, slice]]:
    for top in range(0, count, _BLOCK_ROWS):
        for left in range(top, count, _BLOCK_ROWS):
            yield slice(top, top + _BLOCK_ROWS), slice(left, left + _BLOCK_ROWS)


def _progress(total: int) -> "tqdm[Never]":
    """A log file gets an update every few seconds, and a terminal a smooth bar."""
    is_terminal = sys.stderr.isatty()
    return tqdm(
        desc="comparing days",
        total=total,
        bar_format="{l_bar}{bar}| {elapsed} gone, {remaining} left",
        delay=1.0,
        mininterval=0.2 if is_terminal else 3.0,
        leave=not is_terminal,
    )


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'wristwise[dask]'") from None
    if ":" not in address:
        raise InputError(f"--scheduler {address!r} is no address; write it as tcp://HOST:8786")
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            _log.warning("the scheduler at %s has no workers yet; waiting for one", address)
        try:
            yield client.get_executor(pure=False)
        except (ImportError, KilledWorker) as error:
            raise InputError(
                f"a worker of {address} failed ({error}); install this wristwise on each"
            ) from None
