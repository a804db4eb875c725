"""The routine track: minute totals, then days, then groups of like days with lasting ids."""

from streamer.tracks.routines.day_log import cleaned
from streamer.tracks.routines.results import Day, Minutes, Overview, Routine, Today
from streamer.tracks.routines.track import RoutineTrack

__all__ = ["Day", "Minutes", "Overview", "Routine", "RoutineTrack", "Today", "cleaned"]
