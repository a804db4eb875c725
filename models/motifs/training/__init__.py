"""Training: from a seed to the model of a motif."""
