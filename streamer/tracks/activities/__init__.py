"""The activity track: samples to windows to the learner, and its findings to events."""

from streamer.tracks.activities.activity import Activity
from streamer.tracks.activities.settings import CLUSTERERS, EMBEDDINGS, ActivitySettings
from streamer.tracks.activities.track import ActivityTrack

__all__ = ["CLUSTERERS", "EMBEDDINGS", "Activity", "ActivitySettings", "ActivityTrack"]
