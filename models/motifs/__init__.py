"""Motifs: repeated gestures, a few seconds long, after Minnen et al. (2006)."""
