"""Seeds: first guesses at a few occurrences of a motif that is not known yet."""
