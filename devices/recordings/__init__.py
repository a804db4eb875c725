"""Recordings as people's apps and devices write them, read as blocks of samples."""

from devices.recordings.recording import Recording, read

__all__ = ["Recording", "read"]
