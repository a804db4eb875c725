"""Detection: the occurrences of known motifs."""
