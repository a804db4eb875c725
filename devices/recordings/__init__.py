"""Recordings as people's apps and devices write them, read as blocks of samples.

A file is understood from its head, and then streamed:

    sources -> tables -> columns -> clocks -> motion or steps -> recording
    bytes      cells     meaning    time      units, repairs     one stream
"""

from devices.recordings.people import Person, read_people
from devices.recordings.recording import Recording, read

__all__ = ["Person", "Recording", "read", "read_people"]
