"""One track per time scale: each turns what its model finds into events, ids and state."""
