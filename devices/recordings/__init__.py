"""Recordings as people's apps and devices write them, read as blocks of samples.

A file is understood from its head, and then streamed:

    sources -> text -> table, header -> columns -> timing -> motion or steps -> wearer
    bytes      lines   cells, names     meaning    a clock   units, mending     one stream
"""

from devices.recordings.people import Person, read_people
from devices.recordings.recording import Recording, read

__all__ = ["Person", "Recording", "read", "read_people"]
