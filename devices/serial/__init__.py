"""Boards on a serial port: their text and binary formats, and the port itself."""
