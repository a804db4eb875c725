"""Files of steps and activity counts."""
