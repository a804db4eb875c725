"""`wristwise run`: ports and topics in, through the hub, for months on end."""

from streamer.daemon.daemon import Daemon
from streamer.daemon.settings import Settings

__all__ = ["Daemon", "Settings"]
