"""Measurements of quality, speed and memory, beside peers."""
