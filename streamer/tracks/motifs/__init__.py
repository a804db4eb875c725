"""The motif track: samples to frames to the learner, and its findings to events."""

from streamer.tracks.motifs.motif import Motif
from streamer.tracks.motifs.track import MotifTrack, Taught

__all__ = ["Motif", "MotifTrack", "Taught"]
