"""The algorithms. Arrays in, arrays out; no I/O, clock or thread."""
