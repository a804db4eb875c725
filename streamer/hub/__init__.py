"""The one object through which replay, the daemon and the demo drive their engines."""

from streamer.hub.hub import Hub
from streamer.hub.sinks import JsonLines, Sink

__all__ = ["Hub", "JsonLines", "Sink"]
