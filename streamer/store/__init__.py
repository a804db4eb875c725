"""The state directory: one SQLite file, with one writer (`Store`) and any `StateReader`s."""

from streamer.store.database import default_directory
from streamer.store.reader import StateReader
from streamer.store.store import Store

__all__ = ["StateReader", "Store", "default_directory"]
