"""Text as a table: its encoding, its dialect, its header, its cells and what stands above it."""
