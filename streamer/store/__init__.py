"""The state directory: one SQLite file, with one writer (`Store`) and any readers (`Archive`)."""

from streamer.store.archive import Archive
from streamer.store.database import default_directory
from streamer.store.store import Store

__all__ = ["Archive", "Store", "default_directory"]
