"""The earlier name of `day_log`."""

from streamer.tracks.routines.day_log import cleaned

__all__ = ["cleaned"]
