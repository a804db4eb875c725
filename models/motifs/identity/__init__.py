"""Identity: which movements are the same, and which deserve an id."""
