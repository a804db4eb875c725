"""The real daemon's start, CPU and memory, and its load of many wearers. Linux only."""
