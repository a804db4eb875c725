"""The one object through which replay, the daemon and the demo drive their engines."""

from streamer.hub.hub import Hub
from streamer.hub.outlets import JsonLines, Outlet

__all__ = ["Hub", "JsonLines", "Outlet"]
