"""The motif track: samples to frames to the learner, and its findings to events."""

from streamer.tracks.motifs.telling import Motif
from streamer.tracks.motifs.track import MotifTrack

__all__ = ["Motif", "MotifTrack"]
