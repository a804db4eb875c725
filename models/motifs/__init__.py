"""Motifs: repeated gestures. Frames become `features`, and then pass through four stages.

- `seeds` guesses where movement recurs: in a row, or now and then.
- `training` grows a seed into a model.
- `identity` says whether that is a known motif, a new one, or chance.
- `detection` finds the known motifs' occurrences in the stream.

`learner` drives them, and `reporter` turns what they find into `findings`.
"""
