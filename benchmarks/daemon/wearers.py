"""Wearers whose catalogues are full, and real movement for them to go on with."""

import contextlib
import functools
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.real_day import NURSES, RATE_HZ, real_day
from benchmarks.shared import DATA
from devices.recordings import read
from devices.samples import ImuBlock
from models.activities.catalogue import MOST_CLUSTERS
from models.arrays import Floats
from models.motifs.identity.catalogue import MOST_MOTIFS
from streamer.hub import Hub
from streamer.store import Store
from streamer.store.checkpoint import Checkpoint
from streamer.store.parts import encode

_VARIED = ("activities/wisdm_watch", "motifs/workout", "activities/dsads_arm")
_PAUSE_S = 60.0
# All that a wearer has learned from lies before what is then played to them.
_LEARNED_AGO_S = 7 * 86_400.0
_GYM_HZ, _SHIFT_H = 50, 4


class FullCatalogues:
    """One engine gets many people's recordings, and all that it finds is named, so that it stays.

    `summary` says what it came to hold.
    """

    def __init__(self) -> None:
        with Hub(store := Store.temporary(), strict=True) as hub:
            engine = hub.engine("me")
            for path in (p for name in _VARIED for p in sorted(DATA.glob(f"{name}/*.csv.gz"))):
                start = max(engine.now + _PAUSE_S, time.time() - _LEARNED_AGO_S)
                for block in _moved(path, start):
                    hub.feed("me", block)
                for item in [item.id for item in engine.motifs] + [a.id for a in engine.activities]:
                    engine.name(item, f"name of {item}")
                if len(engine.motifs) >= MOST_MOTIFS and len(engine.activities) >= MOST_CLUSTERS:
                    break
            else:
                raise RuntimeError("the recordings do not fill the catalogues")
            hub.commit(bulky=True)
            self.summary = f"{len(engine.motifs)} motifs and {len(engine.activities)} activities"
            self._parts = store.parts("me")

    def save(self, state: Path, wearers: Iterable[str]) -> None:
        """Make a state in which each of the wearers has them."""
        parts: dict[str, bytes | None] = {key: encode(part) for key, part in self._parts.items()}
        with contextlib.closing(Store(state)) as store:
            store.save([Checkpoint(wearer, "UTC", [], parts, [], bulky=True) for wearer in wearers])


@functools.cache
def gym_days(rate_hz: int) -> ImuBlock:
    """Return one person's gym days end to end, with the gyroscope, from time 0."""
    blocks = [b for path in sorted(DATA.glob("motifs/gym/*.csv.gz")) for b in _moved(path, 0.0)]
    values = np.vstack([np.hstack((b.acc, b.gyro)) for b in blocks if b.gyro is not None])
    return _interpolated(values, _GYM_HZ, rate_hz)


@functools.cache
def nurses_work(rate_hz: int) -> ImuBlock:
    """Return some hours of a nurse's work, which has no gyroscope, from time 0."""
    return _interpolated(real_day(NURSES[0]).acc[: _SHIFT_H * 3600 * RATE_HZ], RATE_HZ, rate_hz)


def _moved(path: Path, start: float) -> Iterator[ImuBlock]:
    blocks = [block for block in read(path) if isinstance(block, ImuBlock)]
    return (replace(block, times=block.times - blocks[0].times[0] + start) for block in blocks)


def _interpolated(values: Floats, from_hz: int, to_hz: int) -> ImuBlock:
    known = np.arange(len(values)) / from_hz
    times = np.arange(int(known[-1] * to_hz)) / to_hz
    table = np.column_stack([np.interp(times, known, each) for each in values.T]).astype(np.float32)
    return ImuBlock(times, table[:, :3], table[:, 3:] if table.shape[1] > 3 else None)
