"""From a live sensor's raw readings to blocks in the engine's units, at times that only rise.

Nothing here reads a clock or does I/O: a reading comes with the moment of its arrival.
"""
