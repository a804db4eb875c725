"""What the tests of the store, the hub and MQTT share: a short workout, and ways into a state."""

import contextlib
import functools
import json
import sqlite3
from dataclasses import replace

from devices import simulator
from streamer.store.checkpoint import Checkpoint, EventRow
from streamer.store.parts import encode

NOON = 1_741_003_200.0  # 2025-03-03T12:00Z


@functools.cache
def workout(seed=0, start=NOON):
    """Two sets each of two exercises, in about three minutes."""
    return simulator.workout(seed, exercises=2, sets=2, rest_s=12, start=start)


def checkpoint(events=(), parts=None, *, wearer="ada", minutes=(), bulky=False):
    rows = [EventRow.of(replace(event, wearer=wearer)) for event in events]
    encoded = {key: encode(part) for key, part in (parts or {}).items()}
    return Checkpoint(wearer, "Europe/Berlin", rows, encoded, list(minutes), bulky)


def stored_events(directory):
    """Return the committed events in order, read as docs/state.md says that anyone may."""
    uri = f"file:{directory}/wristwise.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        database.row_factory = sqlite3.Row
        query = "SELECT type, id, wearer, at, fields FROM events ORDER BY seq"
        rows = [dict(row) for row in database.execute(query)]
    return [json.loads(row.pop("fields")) | row for row in rows]


def of_type(events, kind):
    return [event for event in events if event["type"] == kind]


class ManualClock:
    """A hub's clock that the test moves."""

    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


def play(hub, simulation, wearer="ada", clock=None):
    for block in simulation.blocks(200):
        hub.feed(wearer, block)
        if clock:
            clock.now += block.times[-1] - block.times[0]
        hub.tick()


@contextlib.contextmanager
def full_disk(store):
    """SQLite may not grow the file, and so gives the very error that a full disk gives."""
    store._database.execute("VACUUM")
    store._database.execute("PRAGMA max_page_count = 1")
    yield
    store._database.execute("PRAGMA max_page_count = 1000000")
